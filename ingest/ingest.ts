import { and, eq, isNotNull, lte, or, sql } from "drizzle-orm";
import { insertRows, isAnyOf } from "@/db/bulk.ts";
import { announce } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { ensureEventPartitions } from "@/db/partitions.ts";
import { type EventRow, events } from "@/db/schema/events.ts";
import type { InstanceRow } from "@/db/schema/instances.ts";
import { runs } from "@/db/schema/runs.ts";
import { type ParsedEvent, parseEvent } from "./contract/parse-event.ts";
import { stepIdOf } from "./runs/steps.ts";
import { type Arrival, foldIntoBoots, foldIntoInstance } from "./store/gateway.ts";
import { foldIntoJobs } from "./store/jobs.ts";
import { foldIntoParts } from "./store/parts.ts";
import { type PlacedEvent, placeEvents } from "./store/placement.ts";
import { refreshRuns } from "./store/runs.ts";

export interface Receipt {
  accepted: number;
  duplicates: number;
  rejected: { index: number; reason: string }[];
}

/** Stores a batch and all that follows from it in one transaction. It resolves after the commit. `sentAt` is by the sender's clock. */
export async function ingest(
  db: Database,
  source: Pick<InstanceRow, "id" | "salt">,
  items: readonly unknown[],
  now: number,
  sentAt?: number,
): Promise<Receipt> {
  const rejected: Receipt["rejected"] = [];
  const valid = new Map<string, ParsedEvent>();
  for (const [index, item] of items.entries()) {
    const result = parseEvent(item, source.salt, now);
    if ("reason" in result) rejected.push({ index, reason: result.reason });
    else if (!valid.has(result.event.id)) valid.set(result.event.id, result.event);
  }
  await ensureEventPartitions(
    db,
    [...valid.values()].map(({ ts }) => ts),
  );
  const accepted = await db.transaction(async (tx) => {
    const instance = await lockInstance(tx, source.id);
    const fresh = await withoutStored(tx, instance.id, valid);
    await store(tx, instance, fresh, { now, sentAt });
    return fresh.length;
  });
  return { accepted, duplicates: items.length - rejected.length - accepted, rejected };
}

async function withoutStored(
  tx: Transaction,
  instanceId: string,
  batch: Map<string, ParsedEvent>,
): Promise<ParsedEvent[]> {
  const stored = await tx
    .select({ id: events.id })
    .from(events)
    .where(and(eq(events.instanceId, instanceId), isAnyOf(events.id, batch.keys())));
  const storedIds = new Set(stored.map(({ id }) => id));
  return [...batch.values()].filter(({ id }) => !storedIds.has(id));
}

async function store(
  tx: Transaction,
  before: InstanceRow,
  fresh: readonly ParsedEvent[],
  arrival: Arrival,
): Promise<void> {
  const { now } = arrival;
  const instance = await foldIntoInstance(tx, before, fresh, arrival);
  if (fresh.length === 0) return;
  const placement = await placeEvents(tx, instance.id, fresh);
  await insertRows(
    tx,
    events,
    placement.placed.map((entry) => rowOf(instance.id, entry)),
  );
  await foldIntoBoots(tx, instance.id, fresh);
  const { runIds, successors } = await foldIntoParts(tx, instance.id, placement, now);
  await foldIntoJobs(tx, instance, fresh);
  for (const id of await runsToRejudge(tx, before, instance, fresh)) runIds.add(id);
  await refreshRuns(tx, instance.id, runIds, successors, now);
  if (instance.heartbeatAt !== before.heartbeatAt || before.lastContactAt === null)
    await announce(tx, { topic: "instances" });
}

function rowOf(instanceId: string, { event, partId, session }: PlacedEvent): EventRow {
  const { id, ts, envelope, payload } = event;
  return {
    instanceId,
    id,
    ts,
    seq: envelope.seq ?? 0,
    type: envelope.eventType,
    partId,
    stepId: stepIdOf(event),
    session,
    payload,
  };
}

/** The runs that a batch can change without naming them: by moving time on, by a restart, or by a job's new timeout. */
async function runsToRejudge(
  tx: Transaction,
  before: InstanceRow,
  after: InstanceRow,
  fresh: readonly ParsedEvent[],
): Promise<string[]> {
  const changesGrounds = fresh.some(
    ({ envelope: { eventType, bootId }, ts }) =>
      eventType === "gateway_start" ||
      eventType === "job_changed" ||
      (bootId !== undefined && eventType !== "cron_finished" && ts < (before.completeUpTo ?? 0)),
  );
  if (!changesGrounds && after.completeUpTo === before.completeUpTo) return [];
  const inDoubt = changesGrounds
    ? or(isNotNull(runs.dueAt), sql`${runs.presumed}`)
    : and(eq(runs.sequenced, true), lte(runs.dueAt, after.completeUpTo ?? 0));
  const found = await tx
    .select({ id: runs.id })
    .from(runs)
    .where(and(eq(runs.instanceId, after.id), inDoubt));
  return found.map(({ id }) => id);
}
