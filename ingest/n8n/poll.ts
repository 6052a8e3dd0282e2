import { and, eq, lte, type SQL } from "drizzle-orm";
import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { withOutage } from "@/db/n8n.ts";
import { instances } from "@/db/schema/instances.ts";
import { type N8nConnectionRow, type N8nStatus, n8nConnections } from "@/db/schema/n8n.ts";
import { ingestHistory } from "../history.ts";
import { turnPartId } from "../ids.ts";
import { ingest } from "../ingest.ts";
import { type Changes, readChanges } from "./changes.ts";
import { N8nClient, N8nError } from "./client.ts";

/**
 * Longer than a poll's requests may take, and shorter than the time after which an instance is reported as having
 * stopped sending heartbeats.
 */
const LEASE_MS = 80_000;
const EVENTS_PER_BATCH = 1000;
/** After a shorter outage, which opens no incident, the slots in it are judged as usual. */
const MIN_OUTAGE_MS = 2 * 60_000;

/** Polls each n8n that is due. A lease gives each poll to one server. */
export async function pollDueN8ns(db: Database, now: number, stop?: AbortSignal): Promise<void> {
  const due = await db
    .update(n8nConnections)
    .set({ nextPollAt: now + LEASE_MS })
    .where(lte(n8nConnections.nextPollAt, now))
    .returning();
  const results = await Promise.allSettled(due.map((connection) => poll(db, connection, now, stop)));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

async function poll(db: Database, connection: N8nConnectionRow, now: number, stop?: AbortSignal): Promise<void> {
  const { instanceId, pollSeconds } = connection;
  const result = await readChanges(db, new N8nClient(connection, stop), connection, now).catch((error: unknown) => {
    if (error instanceof N8nError) return error;
    throw error;
  });
  if (stop?.aborted) return void (await db.update(n8nConnections).set({ nextPollAt: now }).where(isLeased(connection)));
  const [source] = await db
    .select({ id: instances.id, salt: instances.salt })
    .from(n8nConnections)
    .innerJoin(instances, eq(instances.id, n8nConnections.instanceId))
    .where(isLeased(connection));
  if (source === undefined) return;
  const changes = result instanceof N8nError ? undefined : result;
  for (const batch of inBatches(changes?.live)) await ingest(db, source, batch, now);
  for (const batch of inBatches(changes?.history)) await ingestHistory(db, source, batch, now);

  await db.transaction(async (tx) => {
    const { n8n: status } = await lockInstance(tx, instanceId);
    const saved = await tx
      .update(n8nConnections)
      .set({ nextPollAt: now + pollSeconds * 1000, progress: changes?.progress })
      .where(isLeased(connection))
      .returning({ instanceId: n8nConnections.instanceId });
    if (saved.length === 0 || status === null) return;
    if (result instanceof N8nError) await recordProblem(tx, instanceId, status, result);
    else await recordSuccess(tx, connection, status, result, now);
    await publishChange(tx, { topic: "instances" });
  });
}

/** Changing a connection ends its lease, so that a poll with the old settings saves nothing. */
function isLeased({ instanceId, nextPollAt }: N8nConnectionRow): SQL | undefined {
  return and(eq(n8nConnections.instanceId, instanceId), eq(n8nConnections.nextPollAt, nextPollAt));
}

function* inBatches(events: readonly object[] = []): Generator<object[]> {
  for (let from = 0; from < events.length; from += EVENTS_PER_BATCH) yield events.slice(from, from + EVENTS_PER_BATCH);
}

async function recordProblem(
  tx: Transaction,
  id: string,
  status: N8nStatus,
  { kind, message }: N8nError,
): Promise<void> {
  await tx
    .update(instances)
    .set({ n8n: { ...status, problem: { kind, message } } })
    .where(eq(instances.id, id));
}

/** A successful poll counts as the instance's heartbeat, so the `silent` rule alerts if polls keep failing. */
async function recordSuccess(
  tx: Transaction,
  { instanceId, progress: before }: N8nConnectionRow,
  status: N8nStatus,
  { progress, lastExecutedAt, isComplete }: Changes,
  now: number,
): Promise<void> {
  const since = before?.polledAt ?? now;
  const hasGap = before !== null && (!isComplete || (status.problem !== null && now - since >= MIN_OUTAGE_MS));
  const n8n: N8nStatus = {
    ...status,
    problem: null,
    lastExecutedAt: Math.max(lastExecutedAt, status.lastExecutedAt ?? 0) || null,
    waitingRunIds: Object.values(progress.open).flatMap(({ runId, hasWaited }) =>
      hasWaited ? turnPartId(instanceId, runId) : [],
    ),
    outages: hasGap ? withOutage(status.outages, [since, now]) : status.outages,
  };
  await tx
    .update(instances)
    .set({ n8n, lastContactAt: now, heartbeatReceivedAt: now, completeUpTo: now })
    .where(eq(instances.id, instanceId));
}
