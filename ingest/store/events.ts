import { eq, type SQL } from "drizzle-orm";
import { insertStatement, whileWriting, writeTogether } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { findStoredIds } from "@/db/packs/read.ts";
import { readTogether } from "@/db/read-together.ts";
import { type EventRow, events } from "@/db/schema/events.ts";
import { type InstanceRow, instances } from "@/db/schema/instances.ts";
import { divideForPacking } from "../packing/on-arrival.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { stepIdOf } from "../runs/steps.ts";
import { jobUpdateOf } from "./jobs.ts";
import { additionsOf, applyToParts, type PartChanges, touchedParts } from "./parts.ts";
import { type PlacedEvent, placeEvents } from "./placement.ts";

export async function withoutStoredEvents(
  tx: Transaction,
  instanceId: string,
  batch: readonly ParsedEvent[],
): Promise<ParsedEvent[]> {
  const storedIds = await findStoredIds(
    tx,
    instanceId,
    batch.map(({ id }) => id),
  );
  return batch.filter(({ id }) => !storedIds.has(id));
}

/**
 * Stores new events, and applies them to their parts and jobs. An event from a time for which retention has already
 * deleted its part's events is treated as a duplicate. The caller must then pass the changes to `refreshRuns`.
 * `otherWrites` are sent with the events, to save statements.
 */
export async function applyEvents(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  now: number,
  otherWrites: readonly (SQL | undefined)[] = [],
): Promise<PartChanges & { stored: ParsedEvent[] }> {
  const placement = await placeEvents(tx, instance.id, newEvents);
  const jobUpdate = jobUpdateOf(tx, instance, newEvents, now);
  const [parts, jobs] = await readTogether(tx, touchedParts(instance.id, placement), jobUpdate.read);
  placement.placed = placement.placed.filter(({ event, partId }) => {
    const { prunedUpTo = 0, superseded } = parts.get(partId ?? "")?.facts ?? {};
    return event.ts > prunedUpTo && !superseded;
  });
  const { rows, toPack } = divideForPacking(placement.placed.map((entry) => rowOf(instance.id, entry)));
  const statements = [insertStatement(events, rows), ...(await jobUpdate.statementsFor(jobs)), ...otherWrites];
  const additions = await whileWriting(writeTogether(tx, statements), () => additionsOf(instance.id, placement));
  const changes = await applyToParts(tx, instance.id, placement, additions, parts, now);
  changes.unsaved.events = toPack;
  if (newEvents.some(({ envelope }) => envelope.imported))
    await tx.update(instances).set({ importedAt: now }).where(eq(instances.id, instance.id));
  return { ...changes, stored: placement.placed.map(({ event }) => event) };
}

export function rowOf(instanceId: string, { event, partId, session }: PlacedEvent): EventRow {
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
