import { randomUUID } from "node:crypto";
import type { EventType } from "@/contract/events.ts";

/** A full spool drops these events first, because a run's outcome, counts and tokens are known without them. */
const DETAIL_TYPES: readonly EventType[] = [
  "tool_start",
  "tool_call",
  "model_start",
  "model_call",
  "model_result",
  "heartbeat",
];

/** `eventType` is written first on every line. */
const DETAIL_LINE = new RegExp(`^\\{"eventType":"(?:${DETAIL_TYPES.join("|")})"`);
const DROP_NOTICE = /^\{"eventType":"spool_dropped","count":(\d+)(?:,"lostUpTo":(\d+))?/;
const EVENT_TIME = /"ts":(\d+)/;

export function dropDetail(lines: string[]): string[] {
  const kept = lines.filter((line) => !DETAIL_LINE.test(line));
  return kept.length === lines.length ? lines : [...kept, spoolDroppedLine(lines.length - kept.length)];
}

/** Replaces all the lines with one `spool_dropped` event, which includes the counts of earlier such events. */
export function dropAll(lines: string[]): string[] {
  let [count, lostUpTo] = [0, 0];
  for (const line of lines) {
    const notice = DROP_NOTICE.exec(line);
    count += Number(notice?.[1] ?? 1);
    lostUpTo = Math.max(lostUpTo, Number((notice ? notice[2] : EVENT_TIME.exec(line)?.[1]) ?? 0));
  }
  return [spoolDroppedLine(count, lostUpTo)];
}

/**
 * Builds the event that replaces dropped events, so that their count survives a restart. It has no boot id because it
 * is written out of order, and must not advance the time up to which the server considers the gateway's events
 * complete.
 */
export function spoolDroppedLine(count: number, lostUpTo?: number): string {
  return JSON.stringify({ eventType: "spool_dropped", count, lostUpTo, id: randomUUID(), ts: Date.now() });
}
