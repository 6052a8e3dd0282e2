import type { Span } from "@/db/columns.ts";
import { MINUTE } from "../words.ts";
import type { Timetable } from "./timetable.ts";

export interface Firing {
  startedAt: number;
  /** Null while it runs. */
  endedAt: number | null;
  /** How many runs in a row had failed once it ended. */
  failures: number;
}

/** Every time here is by the gateway's clock. */
export interface SlotCase {
  timetable: Timetable;
  /** The earliest due time that has not been judged. */
  slot: number;
  /** Nothing that happened before this is still unknown. */
  completeUpTo: number;
  graceMs: number;
  /** How long before its slot a run may start, if not as long as a gateway's timer may be early. */
  earlyMs?: number;
  /** When an edit gave the job this schedule, if one did. */
  rescheduledAt?: number;
  /** Oldest first, from before `slot`. */
  firings: readonly Firing[];
  /** When the gateway had no room for another run, and when it was down. Each in order. */
  queueFull: readonly Span[];
  outages: readonly Span[];
}

export interface Miss {
  at: number;
  /** A run that starts before this is this slot's, however late. */
  until: number | null;
  duringOutage: boolean;
}

/** A timer may fire a little early. */
const EARLY_MS = 2000;
const BACKOFF_MS = [MINUTE / 2, MINUTE, 5 * MINUTE, 15 * MINUTE, 60 * MINUTE];
/** Bounds one pass over a job. The next pass goes on from there. */
const MAX_SLOTS = 500;

export function judgeSlots(slotCase: SlotCase): { misses: Miss[]; nextSlot: number | null } {
  const { timetable, completeUpTo, graceMs, earlyMs = EARLY_MS, firings, queueFull, outages } = slotCase;
  const waits = [...queueFull, ...outages].sort(([a], [b]) => a - b);
  const misses: Miss[] = [];
  let slot: number | null = slotCase.slot;
  for (let judged = 0; slot !== null && judged < MAX_SLOTS; judged++) {
    const due: number = slot;
    const slack = timetable.slackAt(due);
    if (graceEnd(due + slack, graceMs, waits) > completeUpTo) break;

    const following = timetable.after(due);
    const until = following === null ? null : following - earlyMs;
    // Slots that wait in a full queue are run once for all of them. Slots in an outage are lost, but for the last.
    const lastChance = Math.max(until ?? Number.POSITIVE_INFINITY, graceEnd(due + slack, graceMs, queueFull));
    const latest = firings.findLast(({ startedAt }) => startedAt < lastChance);
    const { everyMs } = timetable;
    if (latest && everyMs !== undefined && latest.startedAt + everyMs > due) {
      slot = latest.startedAt + everyMs;
      continue;
    }
    // A one-shot that was run by hand ahead of its time has done its work.
    const coveredFrom = Math.min(due - slack - earlyMs, following === null ? (slotCase.rescheduledAt ?? 0) : due);
    const isCovered = latest !== undefined && latest.startedAt >= coveredFrom;
    const heldUntil = latest === undefined ? 0 : (latest.endedAt ?? completeUpTo) + backoffAfter(latest.failures);
    if (!isCovered && heldUntil < due) {
      misses.push({ at: due, until, duringOutage: outages.some(([from, to]) => from <= due + graceMs && to >= due) });
    }
    slot = following;
  }
  return { misses, nextSlot: slot };
}

/** The grace period starts again after each wait that begins within it. */
function graceEnd(due: number, graceMs: number, waits: readonly Span[]): number {
  return waits.reduce((end, [from, to]) => (from <= end ? Math.max(end, to + graceMs) : end), due + graceMs);
}

function backoffAfter(failures: number): number {
  return BACKOFF_MS[Math.min(failures, BACKOFF_MS.length) - 1] ?? 0;
}

/** The spans during which at least `count` of these runs were under way. */
export function spansWithAtLeast(count: number, runs: readonly Span[]): Span[] {
  const edges = runs
    .flatMap(
      ([from, to]) =>
        [
          [from, 1],
          [to, -1],
        ] as const,
    )
    .sort(([a, up], [b, down]) => a - b || down - up);
  const spans: Span[] = [];
  let [running, since] = [0, 0];
  for (const [time, change] of edges) {
    running += change;
    if (change === 1 && running === count) since = time;
    if (change === -1 && running === count - 1) spans.push([since, time]);
  }
  return spans;
}
