import { createHash, randomBytes } from "node:crypto";
import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import type { Database, Queryable } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import { jobRules } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { settings } from "@/db/schema/server.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { jobIdOf } from "../ids.ts";
import { ingest } from "../ingest.ts";
import { definitionEvent, type ExternalJob, externalInstance, requireExternalJob } from "./jobs.ts";

/*
 * Slug URLs, as in https://healthchecks.io/docs/slug_urls/, name a job after one ping key that all jobs share. That key
 * is stored as it is, because an operator needs it for each new crontab line.
 */

const SETTING = "pingKey";
const storedSchema = z.object({ key: z.string() });
const SLUG = /^[a-z0-9_-]{1,100}$/;
const SOURCE_PREFIX = "slug:";
export const MAX_CREATED_JOBS = 500;
/** A job that a ping creates gets the same interval and grace period as it would on healthchecks.io. */
const PERIOD_MS = 86_400_000;
const GRACE_MINUTES = 60;

const newKey = (): string => randomBytes(16).toString("base64url");

/** A job's own key is a UUID, which is longer. */
export const looksLikeSharedKey = (key: string): boolean => /^[\w-]{22}$/.test(key);

/** Creates the key when it is first needed. */
export async function readSharedPingKey(db: Queryable): Promise<string> {
  const stored = storedSchema.safeParse(await readSetting(db, SETTING)).data;
  if (stored) return stored.key;
  await db
    .insert(settings)
    .values({ name: SETTING, value: { key: newKey() } })
    .onConflictDoNothing();
  return storedSchema.parse(await readSetting(db, SETTING)).key;
}

/** The previous key stops working immediately. */
export async function rotateSharedPingKey(db: Queryable): Promise<string> {
  const key = newKey();
  await writeSetting(db, SETTING, { key });
  return key;
}

/** Returns the one of these keys that is the shared key. Hashes are compared, so that the time taken reveals nothing. */
export async function findSharedPingKey(db: Queryable, keys: Iterable<string>): Promise<string | undefined> {
  const candidates = [...keys].filter(looksLikeSharedKey);
  const stored = candidates.length > 0 ? storedSchema.safeParse(await readSetting(db, SETTING)).data : undefined;
  const hashOf = (key: string): string => createHash("sha256").update(key).digest("hex");
  const hash = stored && hashOf(stored.key);
  return candidates.find((key) => hashOf(key) === hash);
}

export function slugOf(name: string): string {
  return name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\w\s-]/g, "")
    .replace(/[\s-]+/g, "-")
    .replace(/^-|-$/g, "");
}

/** Finds the job that a ping created under this slug, or else the job whose name gives this slug. */
export async function findJobBySlug(
  db: Database,
  slug: string,
  mayCreate: boolean,
  now: number,
): Promise<ExternalJob & { isNew: boolean }> {
  if (!SLUG.test(slug))
    throw new RequestError("invalid_request", "After the ping key comes a slug of up to 100 of a-z, 0-9, - and _.");
  const all = await db
    .select({ id: jobs.id, sourceId: jobs.sourceId, name: jobs.name, removed: jobs.removed, removedAt: jobs.removedAt })
    .from(jobs)
    .innerJoin(instances, eq(instances.id, jobs.instanceId))
    .where(and(eq(instances.isExternal, true), isNull(instances.n8n)));
  const sourceId = SOURCE_PREFIX + slug;
  const own = all.find((job) => job.sourceId === sourceId);
  const current = all.filter(({ removed }) => !removed);
  const [match, another] = own && !own.removed ? [own] : current.filter(({ name }) => slugOf(name) === slug);
  if (another) throw new RequestError("conflict", "Several jobs have this slug. Rename one of them.");
  if (match) return { ...(await requireExternalJob(db, match.id)), isNew: false };
  if (!mayCreate) throw new RequestError("not_found", "No job has this slug. Add ?create=1 to create it.");
  if (current.filter((job) => job.sourceId.startsWith(SOURCE_PREFIX)).length >= MAX_CREATED_JOBS)
    throw new RequestError(
      "forbidden",
      `Pings have created ${MAX_CREATED_JOBS} jobs, which is the limit. Remove some.`,
    );
  return createJob(db, slug, own?.removedAt ?? 0, now);
}

/** Simultaneous first pings store an event with the same id, so only one of them creates the job. */
async function createJob(
  db: Database,
  slug: string,
  removedAt: number,
  now: number,
): Promise<ExternalJob & { isNew: boolean }> {
  const [source, sourceId] = [await externalInstance(db, now), SOURCE_PREFIX + slug];
  const jobId = jobIdOf(source.id, sourceId);
  const schedule = { kind: "every", everyMs: PERIOD_MS } as const;
  const defaults = { name: slug, enabled: true, schedule, timeoutSeconds: GRACE_MINUTES * 60 };
  const event = {
    ...definitionEvent(sourceId, defaults, Math.max(now, removedAt + 1)),
    id: `${sourceId}:${removedAt}`,
  };
  await db
    .insert(jobRules)
    .values({ jobId, rules: { graceMinutes: GRACE_MINUTES } })
    .onConflictDoNothing();
  const { accepted } = await ingest(db, source, [event], now);
  return { ...(await requireExternalJob(db, jobId)), isNew: accepted > 0 };
}
