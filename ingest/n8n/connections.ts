import { asc, eq } from "drizzle-orm";
import { z } from "zod";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable } from "@/db/client.ts";
import { isUniqueViolation } from "@/db/errors.ts";
import { lock, lockInstance } from "@/db/locks.ts";
import { nameSchema } from "@/db/names.ts";
import { RequestError } from "@/db/request-error.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { type N8nConnectionRow, type N8nStatus, n8nConnections } from "@/db/schema/n8n.ts";
import { targetSchema } from "@/outbound/targets.ts";
import { createKeylessInstance, timeZoneSchema } from "../external/jobs.ts";
import { ingest } from "../ingest.ts";
import { N8nClient, N8nError } from "./client.ts";
import { lostEvent } from "./executions.ts";

/* Adds, changes and removes the n8ns that are polled. Each has an instance of its own, whose id identifies it. */

const fields = {
  url: targetSchema
    .refine((url) => !/^\w+:\/\/[^/]*@/.test(url), "Must not contain a user name or a password")
    .transform((url) => url.replace(/[?#].*/, "").replace(/(\/api\/v1(\/.*)?|\/*)$/, "")),
  apiKey: z
    .string()
    .trim()
    .regex(/^[!-~]{1,4000}$/, "Must be an API key from n8n’s settings"),
  timeZone: timeZoneSchema.nullable(),
  pollSeconds: z.number().int().min(1).max(60),
};

export const newN8nSchema = z.strictObject({
  ...fields,
  name: nameSchema.optional(),
  timeZone: fields.timeZone.default(null),
  pollSeconds: fields.pollSeconds.default(30),
});

export const n8nChangeSchema = z.strictObject(fields).partial();

/** A connection without its API key, which is never returned. */
export interface N8nConnection {
  id: string;
  name: string;
  url: string;
  timeZone: string | null;
  /** The n8n's default zone, as read from its executions. */
  detectedTimeZone: string | null;
  pollSeconds: number;
  /** The time of the latest successful poll. */
  polledAt: number | null;
  /** Why the latest poll failed. */
  error: string | null;
  jobCount: number;
}

export async function listN8ns(db: Queryable): Promise<N8nConnection[]> {
  const rows = await db
    .select({ connection: n8nConnections, name: instances.name, status: instances.n8n })
    .from(n8nConnections)
    .innerJoin(instances, eq(instances.id, n8nConnections.instanceId))
    .orderBy(asc(instances.name));
  return rows.map(({ connection: { instanceId, url, timeZone, pollSeconds, progress }, name, status }) => ({
    id: instanceId,
    name,
    url,
    timeZone,
    detectedTimeZone: progress?.defaultZone?.name ?? null,
    pollSeconds,
    polledAt: progress?.polledAt ?? null,
    error: status?.problem?.message ?? null,
    jobCount: Object.keys(progress?.digests ?? {}).length,
  }));
}

export async function requireN8n(db: Queryable, id: string): Promise<N8nConnection> {
  return (await listN8ns(db)).find((connection) => connection.id === id) ?? throwNotFound();
}

/** Returns the instance's id. An n8n that was connected before gets its old instance back, with its runs. */
export async function connectN8n(
  db: Database,
  { name, ...settings }: z.output<typeof newN8nSchema>,
  now: number,
): Promise<string> {
  await verify(settings);
  return db.transaction(async (tx) => {
    await lock(tx, "externalInstance");
    const all = await tx.select().from(instances);
    const earlier = all.find(({ n8n }) => n8n?.url === settings.url);
    if (all.some((instance) => instance.name === name && instance !== earlier))
      throw new RequestError("conflict", "An instance with this name exists already.");
    const { id } = earlier ?? (await createKeylessInstance(tx, name ?? "n8n", now));
    await tx
      .insert(n8nConnections)
      .values({ ...settings, instanceId: id, nextPollAt: now })
      .catch(throwIfConnected);
    const n8n: N8nStatus = {
      url: settings.url,
      isConnected: true,
      problem: null,
      lastExecutedAt: null,
      waitingRunIds: [],
      outages: [],
    };
    await tx
      .update(instances)
      .set({ name, n8n, lastContactAt: now, heartbeatReceivedAt: now })
      .where(eq(instances.id, id));
    await publishChange(tx, { topic: "instances" });
    return id;
  });
}

export async function changeN8n(
  db: Database,
  id: string,
  change: z.output<typeof n8nChangeSchema>,
  now: number,
): Promise<void> {
  const before = await requireRow(db, id);
  const { url = before.url, apiKey } = change;
  // The stored key is sent only to the address that it was given for.
  if (url !== before.url && apiKey === undefined)
    throw new RequestError("invalid_request", "apiKey: Give the API key again to change the address.");
  if (apiKey !== undefined) await verify({ url, apiKey });
  await db.transaction(async (tx) => {
    const { n8n } = await lockInstance(tx, id);
    await tx
      .update(n8nConnections)
      .set({ ...change, nextPollAt: now })
      .where(eq(n8nConnections.instanceId, id))
      .catch(throwIfConnected);
    await tx
      .update(instances)
      .set({ n8n: n8n && { ...n8n, url } })
      .where(eq(instances.id, id));
  });
}

/** Forgets the API key and removes the jobs. The instance and its runs are kept. */
export async function disconnectN8n(db: Database, id: string, now: number): Promise<void> {
  const { progress } = await requireRow(db, id);
  const instance = await db.transaction(async (tx) => {
    const locked = await lockInstance(tx, id);
    await tx.delete(n8nConnections).where(eq(n8nConnections.instanceId, id));
    await tx
      .update(instances)
      .set({ n8n: locked.n8n && { ...locked.n8n, isConnected: false, problem: null }, heartbeatReceivedAt: null })
      .where(eq(instances.id, id));
    return locked;
  });
  const own = await db
    .select({ jobId: jobs.sourceId, removed: jobs.removed })
    .from(jobs)
    .where(eq(jobs.instanceId, id));
  const removals = own.flatMap(({ jobId, removed }) => (removed ? [] : { eventType: "job_removed", ts: now, jobId }));
  const open = Object.values(progress?.open ?? {}).filter(({ hasStarted }) => hasStarted);
  await ingest(db, instance, [...removals, ...open.map((execution) => lostEvent(execution, now))], now);
  await publishChange(db, { topic: "instances" });
}

async function verify(settings: { url: string; apiKey: string }): Promise<void> {
  await new N8nClient(settings).verify().catch((error: unknown) => {
    if (!(error instanceof N8nError)) throw error;
    throw new RequestError("invalid_request", `Tidewatch cannot read this n8n. ${error.message}`);
  });
}

async function requireRow(db: Queryable, id: string): Promise<N8nConnectionRow> {
  return (await db.select().from(n8nConnections).where(eq(n8nConnections.instanceId, id)))[0] ?? throwNotFound();
}

function throwIfConnected(error: unknown): never {
  throw isUniqueViolation(error) ? new RequestError("conflict", "This n8n is connected already.") : error;
}

function throwNotFound(): never {
  throw new RequestError("not_found", "There is no such n8n.");
}
