import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { ensureEventPartitions } from "@/db/partitions.ts";
import type { InstanceRow } from "@/db/schema/instances.ts";
import { traced } from "@/db/traced.ts";
import { type ParsedEvent, parseEvent } from "./parsing/parse-event.ts";
import { applyEvents, withoutStoredEvents } from "./store/events.ts";
import { type Arrival, applyToInstance, bootsStatement } from "./store/gateway.ts";
import { refreshRuns, runsToReevaluate } from "./store/runs.ts";
import { mapYielding } from "./yielding.ts";

/** The instance that sent the events. `salt` is its key for hashing unredacted input. */
export type Source = Pick<InstanceRow, "id" | "salt">;

export interface IngestResult {
  accepted: number;
  duplicates: number;
  rejected: { index: number; reason: string }[];
}

export interface Batch {
  /** Maps each event to the index of the first item with that id. */
  events: Map<ParsedEvent, number>;
  rejected: IngestResult["rejected"];
}

/**
 * Stores a batch and everything derived from it in one transaction, and resolves after the commit. `sentAt` is measured
 * by the sender's clock.
 */
export async function ingest(
  db: Database,
  source: Source,
  items: readonly unknown[],
  now: number,
  sentAt?: number,
): Promise<IngestResult> {
  const { events, rejected } = await traced("Parsing events", () => prepareBatch(db, source, items, now), {
    events: items.length,
  });
  const accepted = await db.transaction(async (tx) => {
    const instance = await traced("Locking the instance", () => lockInstance(tx, source.id));
    const newEvents = await traced("Dropping stored events", () =>
      withoutStoredEvents(tx, instance.id, [...events.keys()]),
    );
    return store(tx, instance, newEvents, { now, sentAt });
  });
  return { accepted, duplicates: items.length - rejected.length - accepted, rejected };
}

/**
 * Does the work that does not need the instance lock: parsing, removing duplicates, and creating the monthly partitions
 * of the events table.
 */
export async function prepareBatch(
  db: Database,
  source: Source,
  items: readonly unknown[],
  now: number,
): Promise<Batch> {
  const batch: Batch = { events: new Map(), rejected: [] };
  const ids = new Set<string>();
  await mapYielding(items.entries(), ([index, item]) => {
    const result = parseEvent(item, source.salt, now);
    if ("reason" in result) batch.rejected.push({ index, reason: result.reason });
    else if (!ids.has(result.event.id)) {
      ids.add(result.event.id);
      batch.events.set(result.event, index);
    }
  });
  await ensureEventPartitions(
    db,
    [...batch.events.keys()].map(({ ts }) => ts),
  );
  return batch;
}

/** Returns the number of events stored. */
async function store(
  tx: Transaction,
  before: InstanceRow,
  newEvents: readonly ParsedEvent[],
  arrival: Arrival,
): Promise<number> {
  // Imported events say nothing about the gateway's present state.
  const live = newEvents.filter(({ envelope }) => !envelope.imported);
  const { instance, statement } = await applyToInstance(tx, before, live, arrival);
  if (newEvents.length === 0) {
    await tx.execute(statement);
    return 0;
  }
  const { stored, ...changes } = await traced("Merging events", () =>
    applyEvents(tx, instance, newEvents, arrival.now, [statement, bootsStatement(instance.id, live)]),
  );
  for (const id of await runsToReevaluate(tx, before, instance, live)) changes.runIds.add(id);
  await traced("Deriving runs", () => refreshRuns(tx, instance.id, changes, arrival.now), {
    runs: changes.runIds.size,
  });
  if (instance.heartbeatAt !== before.heartbeatAt || before.lastContactAt === null)
    await publishChange(tx, { topic: "instances" });
  return stored.length;
}
