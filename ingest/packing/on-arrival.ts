import type { EventRow } from "@/db/schema/events.ts";

/** A gateway that is up to date sends a few events at a time. A batch of this size is part of a backlog. */
const MIN_BATCH_EVENTS = 100;
/** Packs are never merged, so a part that has not ended is packed only if the batch has this many of its events. */
const MIN_OPEN_PART_EVENTS = 20;
const END_TYPES = new Set(["turn_end", "agent_end", "cron_finished"]);

/**
 * Divides a batch into the events that are stored as rows, and those that are packed at once. A backlog has most parts
 * whole, and one pack is quicker to write than a row and two index entries for each of its events. Compactions, and
 * events that are placed by their session, start as rows because they are searched by their columns.
 */
export function divideForPacking(batch: EventRow[]): { rows: EventRow[]; toPack: EventRow[] } {
  if (batch.length < MIN_BATCH_EVENTS) return { rows: batch, toPack: [] };
  const isPackable = ({ partId, session, type }: EventRow): boolean =>
    partId !== null && session === null && type !== "compaction";
  const counts = new Map<string | null, number>();
  for (const { partId } of batch.filter(isPackable)) counts.set(partId, (counts.get(partId) ?? 0) + 1);
  const endedIds = new Set(batch.filter(({ type }) => END_TYPES.has(type)).map(({ partId }) => partId));
  const isPacked = (event: EventRow): boolean =>
    isPackable(event) && (counts.get(event.partId) ?? 0) >= (endedIds.has(event.partId) ? 2 : MIN_OPEN_PART_EVENTS);
  return { rows: batch.filter((event) => !isPacked(event)), toPack: batch.filter(isPacked) };
}
