import { eq } from "drizzle-orm";
import { insertRows, whileWriting } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { findStoredIds } from "@/db/packs/read.ts";
import { type EventRow, events } from "@/db/schema/events.ts";
import { type InstanceRow, instances } from "@/db/schema/instances.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { stepIdOf } from "../runs/steps.ts";
import { applyToJobs } from "./jobs.ts";
import { additionsOf, applyToParts, loadTouchedParts, type PartChanges } from "./parts.ts";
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
 */
export async function applyEvents(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  now: number,
): Promise<PartChanges & { stored: ParsedEvent[] }> {
  const placement = await placeEvents(tx, instance.id, newEvents);
  const parts = await loadTouchedParts(tx, instance.id, placement);
  placement.placed = placement.placed.filter(({ event, partId }) => {
    const { prunedUpTo = 0, superseded } = parts.get(partId ?? "")?.facts ?? {};
    return event.ts > prunedUpTo && !superseded;
  });
  const rows = placement.placed.map((entry) => rowOf(instance.id, entry));
  const additions = await whileWriting(insertRows(tx, events, rows), () => additionsOf(instance.id, placement));
  const changes = await applyToParts(tx, instance.id, placement, additions, parts, now);
  await applyToJobs(tx, instance, newEvents, now);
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
