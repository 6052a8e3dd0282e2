import { createHash, randomUUID } from "node:crypto";
import { Cron } from "croner";
import { and, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { nameSchema } from "@/db/names.ts";
import { newId } from "@/db/random-id.ts";
import { RequestError } from "@/db/request-error.ts";
import { instances } from "@/db/schema/instances.ts";
import { type JobRow, jobs, pingKeys } from "@/db/schema/jobs.ts";
import { derivedId, jobIdOf } from "../ids.ts";
import { ingest, type Source } from "../ingest.ts";

/*
 * Manages jobs that a scheduler other than OpenClaw runs. They are defined by the same events as a gateway's jobs, and
 * belong to a separate instance.
 */

const NOT_A_ZONE = 'Must be a time zone, such as "Europe/Berlin"';

export const timeZoneSchema = z
  .string()
  .trim()
  .max(100)
  .refine((zone) => hasNextRun("0 0 * * *", zone), NOT_A_ZONE);

const scheduleSchema = z.discriminatedUnion("kind", [
  z
    .strictObject({
      kind: z.literal("cron"),
      expr: z.string().trim().max(100),
      tz: z.string().trim().max(100).default("UTC"),
    })
    .refine(({ tz }) => hasNextRun("0 0 * * *", tz), {
      path: ["tz"],
      message: NOT_A_ZONE,
    })
    .refine(({ expr, tz }) => /^(@[a-z]+|\S+(\s+\S+){4})$/.test(expr) && hasNextRun(expr, tz), {
      path: ["expr"],
      message: 'Must be a cron expression with five fields and a future run time, such as "0 3 * * *"',
    }),
  z.strictObject({
    kind: z.literal("every"),
    everyMs: z
      .number()
      .int()
      .min(60_000)
      .max(366 * 86_400_000),
  }),
]);

const fields = {
  name: nameSchema,
  schedule: scheduleSchema,
  /** How long a run may take between its `/start` ping and its final ping. */
  timeoutSeconds: z
    .number()
    .int()
    .min(1)
    .max(7 * 86_400),
  enabled: z.boolean(),
};

export const newExternalJobSchema = z.strictObject({
  ...fields,
  kind: z.literal("external").optional(),
  timeoutSeconds: fields.timeoutSeconds.default(3600),
  enabled: fields.enabled.default(true),
});

export const externalJobChangeSchema = z.strictObject(fields).partial();

export type ExternalJobSettings = z.output<z.ZodObject<typeof fields>>;

export interface ExternalJob {
  job: JobRow;
  source: Source;
}

export async function createExternalJob(db: Database, settings: ExternalJobSettings, now: number): Promise<string> {
  const [source, sourceId] = [await externalInstance(db, now), newId()];
  await ingestJobEvent(db, source, definitionEvent(sourceId, settings, now), now);
  return jobIdOf(source.id, sourceId);
}

export async function changeExternalJob(
  db: Database,
  id: string,
  change: Partial<ExternalJobSettings>,
  now: number,
): Promise<{ before: ExternalJobSettings; after: ExternalJobSettings }> {
  const { job, source } = await requireExternalJob(db, id);
  const before = settingsOf(job);
  const after = { ...before, ...change };
  await ingestJobEvent(db, source, definitionEvent(job.sourceId, after, afterLastEdit(job, now)), now);
  return { before, after };
}

/** Removes the job and its ping key, and returns the settings that it had. The job's runs are kept. */
export async function removeExternalJob(db: Database, id: string, now: number): Promise<ExternalJobSettings> {
  const { job, source } = await requireExternalJob(db, id);
  await ingestJobEvent(db, source, { eventType: "job_removed", ts: afterLastEdit(job, now), jobId: job.sourceId }, now);
  await db.delete(pingKeys).where(eq(pingKeys.jobId, id));
  return settingsOf(job);
}

/** Creates a ping key and stores only its hash. The previous key stops working immediately. */
export async function issuePingKey(db: Queryable, id: string): Promise<string> {
  await requireExternalJob(db, id);
  const key = randomUUID();
  await upsertRows(db, pingKeys, [{ jobId: id, keyHash: hashOf(key) }]);
  return key;
}

/** Returns those of the keys that belong to a job. */
export async function filterPingKeys(db: Queryable, keys: ReadonlySet<string>): Promise<Set<string>> {
  const hashed = [...keys].map((key) => ({ key, hash: hashOf(key) }));
  const hashes = hashed.map(({ hash }) => hash);
  const rows = await db.select().from(pingKeys).where(isAnyOf(pingKeys.keyHash, hashes));
  const found = new Set(rows.map(({ keyHash }) => keyHash));
  return new Set(hashed.flatMap(({ key, hash }) => (found.has(hash) ? key : [])));
}

export async function findPingedJob(db: Queryable, key: string): Promise<ExternalJob | undefined> {
  const [found] = await db
    .select({ jobId: pingKeys.jobId })
    .from(pingKeys)
    .where(eq(pingKeys.keyHash, hashOf(key)));
  return found && requireExternalJob(db, found.jobId);
}

export function settingsOf({
  name,
  enabled,
  definition,
}: Pick<JobRow, "name" | "enabled" | "definition">): ExternalJobSettings {
  const { schedule, payload } = definition as Pick<ExternalJobSettings, "schedule"> & {
    payload: { timeoutSeconds: number };
  };
  const publicSchedule =
    schedule.kind === "cron" ? { kind: schedule.kind, expr: schedule.expr, tz: schedule.tz } : schedule;
  return { name, enabled, schedule: publicSchedule, timeoutSeconds: payload.timeoutSeconds };
}

const hashOf = (key: string): string => createHash("sha256").update(key.toLowerCase()).digest("hex");

/** Edits are ordered by time, so two edits in the same millisecond need different timestamps. */
const afterLastEdit = ({ definedAt }: JobRow, now: number): number => Math.max(now, (definedAt ?? 0) + 1);

function hasNextRun(expression: string, timezone: string): boolean {
  try {
    return timezone !== "" && new Cron(expression, { timezone }).nextRun() !== null;
  } catch {
    return false;
  }
}

export function definitionEvent(
  jobId: string,
  { name, enabled, schedule, timeoutSeconds }: ExternalJobSettings,
  ts: number,
): object {
  const definition = {
    name,
    enabled,
    // OpenClaw delays the jobs that are due on the hour to spread the load, but other schedulers do not.
    schedule: schedule.kind === "cron" ? { ...schedule, staggerMs: 0 } : schedule,
    payload: { kind: "external", timeoutSeconds },
  };
  return { eventType: "job_changed", ts, jobId, definition, digest: derivedId(JSON.stringify(definition)) };
}

async function ingestJobEvent(db: Database, source: Source, event: object, now: number): Promise<void> {
  const [rejection] = (await ingest(db, source, [event], now)).rejected;
  if (rejection) throw new RequestError("invalid_request", rejection.reason);
  await publishChange(db, { topic: "runs", instanceId: source.id });
}

export async function requireExternalJob(db: Queryable, id: string): Promise<ExternalJob> {
  const [found] = await db
    .select({
      job: jobs,
      source: { id: instances.id, salt: instances.salt },
      isExternal: instances.isExternal,
      n8n: instances.n8n,
    })
    .from(jobs)
    .innerJoin(instances, eq(instances.id, jobs.instanceId))
    .where(and(eq(jobs.id, id), eq(jobs.removed, false)));
  if (found === undefined) throw new RequestError("not_found", "There is no such job.");
  if (found.n8n) throw new RequestError("conflict", "This job is an n8n workflow, and can be changed only in n8n.");
  if (!found.isExternal)
    throw new RequestError("conflict", "This job belongs to a gateway, and can be changed only there.");
  return found;
}

/** Returns the instance of the jobs that report by pinging, and creates it when it is first needed. */
export function externalInstance(db: Database, now: number): Promise<Source> {
  return db.transaction(async (tx) => {
    await lock(tx, "externalInstance");
    const [existing] = await tx
      .select()
      .from(instances)
      .where(and(eq(instances.isExternal, true), isNull(instances.n8n)));
    return existing ?? createKeylessInstance(tx, "external", now);
  });
}

/** Creates an instance that is not a gateway and has no ingest key. If the name is taken, it gets a suffix. */
export async function createKeylessInstance(db: Queryable, wantedName: string, now: number): Promise<Source> {
  const [id, salt] = [newId(), newId() + newId()];
  const isTaken = (await db.$count(instances, eq(instances.name, wantedName))) > 0;
  const name = isTaken ? `${wantedName}-${id.slice(0, 6)}` : wantedName;
  // The id is not the hash of any key, so nobody can authenticate as this instance.
  await db
    .insert(instances)
    .values({ id, name, isExternal: true, keyHash: id, keyIssuedAt: now, salt, createdAt: now });
  return { id, salt };
}
