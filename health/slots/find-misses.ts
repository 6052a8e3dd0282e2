import type { Span } from "@/db/columns.ts";
import { MINUTE } from "../words.ts";
import type { Timetable } from "./timetable.ts";

export interface Firing {
  startedAt: number;
  /** Null while the firing is in progress. */
  endedAt: number | null;
  /** The number of consecutive failures when this firing ended. */
  failures: number;
}

/** The input for checking one job's slots. All times use the gateway's clock. */
export interface SlotCheckInput {
  timetable: Timetable;
  /** The earliest due time that has not been checked. */
  slot: number;
  /** All events before this time have been received. */
  completeUpTo: number;
  graceMs: number;
  /** How long before its slot a run may start, if it is not nearer to the slot before. The default is `EARLY_MS`. */
  earlyMs?: number;
  /** When the job was edited to have this schedule, if it was. */
  rescheduledAt?: number;
  /** The job's firings, oldest first, starting before `slot`. */
  firings: readonly Firing[];
  /** The periods when the gateway's queue was full, and when the gateway was down. Each list is sorted by time. */
  queueFull: readonly Span[];
  outages: readonly Span[];
  /** The periods when the gateway's host was asleep or paused. */
  pauses?: readonly Span[];
  /** The periods from which a run would not have been reported. */
  unobserved?: readonly Span[];
}

export interface Miss {
  at: number;
  /** A run that starts before this time belongs to this slot, however late it is. */
  until: number | null;
  duringOutage: boolean;
}

/** A timer may fire a little early. */
const EARLY_MS = 2000;
/** An unobserved period that ended up to this long before a slot may still hide its run, because clocks differ. */
const USUAL_SKEW_MS = MINUTE;
/** How long OpenClaw waits before running a job again after 1, 2, 3, 4, and 5 or more consecutive failures. */
const BACKOFF_MS = [MINUTE / 2, MINUTE, 5 * MINUTE, 15 * MINUTE, 60 * MINUTE];
/** Limits the slots of one job that are checked in one pass. The next pass continues from there. */
const MAX_SLOTS = 500;

/** Checks each slot whose grace period has ended. Returns the missed slots and the first slot not yet checked. */
export function findMisses(slotInput: SlotCheckInput): { misses: Miss[]; nextSlot: number | null } {
  const { timetable, completeUpTo, graceMs, earlyMs = EARLY_MS, firings, queueFull, outages } = slotInput;
  const { pauses = [], unobserved = [] } = slotInput;
  const { everyMs } = timetable;
  const waits = [...queueFull, ...outages, ...pauses].sort(([a], [b]) => a - b);
  const misses: Miss[] = [];
  let slot: number | null = slotInput.slot;
  for (let checked = 0; slot !== null && checked < MAX_SLOTS; checked++) {
    const due: number = slot;
    const toleranceMs = timetable.slackAt(due);
    if (graceEnd(due + toleranceMs, graceMs, waits) > completeUpTo) break;

    const following = timetable.after(due);
    const until = following === null ? null : following - Math.min(earlyMs, Math.floor((following - due) / 2));
    // One run covers all the slots that waited in a full queue. After an outage, only the last slot is run.
    const latestStart = Math.max(until ?? Number.POSITIVE_INFINITY, graceEnd(due + toleranceMs, graceMs, queueFull));
    const started = firings.slice(0, firings.findLastIndex(({ startedAt }) => startedAt < latestStart) + 1);
    const gap = unobserved.findLast(([from, to]) => from <= due + graceMs && to >= due - USUAL_SKEW_MS);
    if (everyMs !== undefined) {
      // An interval also counts from the latest time at which a run could have gone unreported.
      const next = Math.max(
        intervalEnd(timetable, everyMs, started),
        gap ? Math.min(gap[1], due + graceMs) + everyMs : 0,
      );
      if (next > due) {
        slot = next;
        continue;
      }
    }
    const lastStart = started.at(-1)?.startedAt;
    // A one-shot job that was run manually before its scheduled time has not been missed.
    const isCovered =
      lastStart !== undefined &&
      (lastStart >= due - toleranceMs - EARLY_MS ||
        (following === null && lastStart >= (slotInput.rescheduledAt ?? 0)) ||
        isEarlyFor(due, lastStart + toleranceMs, slotInput));
    if (!isCovered && gap === undefined && wouldHaveRun(due, started, slotInput)) {
      misses.push({ at: due, until, duringOutage: outages.some(([from, to]) => from <= due + graceMs && to >= due) });
    }
    slot = following;
  }
  return { misses, nextSlot: slot };
}

/**
 * Returns when an interval job is due after these firings. That is usually one interval after the last start. But after
 * a failure, and after the run that follows one, OpenClaw may instead count whole intervals from the job's anchor (its
 * fixed starting time). That depends on its version and on the error, so the later time is used.
 */
function intervalEnd(timetable: Timetable, everyMs: number, firings: readonly Firing[]): number {
  const latest = firings.at(-1);
  if (latest === undefined) return 0;
  const mayUseAnchor = firings.slice(-2).some(({ failures }) => failures > 0);
  const onAnchor = mayUseAnchor && latest.endedAt !== null ? timetable.after(latest.endedAt) : null;
  return Math.max(latest.startedAt + everyMs, onAnchor ?? 0);
}

/** Whether a run that started before a slot is within `earlyMs` of it, and is no nearer to an earlier slot. */
function isEarlyFor(due: number, startedAt: number, { timetable, earlyMs = EARLY_MS }: SlotCheckInput): boolean {
  const lead = due - startedAt;
  return lead <= earlyMs && (timetable.after(startedAt - lead) ?? due) >= due;
}

/** Whether the scheduler, after these firings, was free to start a run at `due` and had not planned to pass over it. */
function wouldHaveRun(due: number, firings: readonly Firing[], { timetable, completeUpTo }: SlotCheckInput): boolean {
  const latest = firings.at(-1);
  if (latest === undefined) return true;
  const endedAt = latest.endedAt ?? completeUpTo;
  // A manual run does not move the next run, so even one that succeeds leaves an earlier backoff in place.
  const isBackingOff = firings.some(
    (firing) => firing.failures > 0 && (firing.endedAt ?? firing.startedAt) + backoffAfter(firing.failures) >= due,
  );
  if (endedAt >= due || isBackingOff) return false;
  // OpenClaw computes the next time when a run ends, and the result can depend on when that is.
  return timetable.everyMs !== undefined || (timetable.after(endedAt) ?? Number.POSITIVE_INFINITY) <= due;
}

/** The grace period starts again after each wait that begins within it. */
function graceEnd(due: number, graceMs: number, waits: readonly Span[]): number {
  return waits.reduce((end, [from, to]) => (from <= end ? Math.max(end, to + graceMs) : end), due + graceMs);
}

function backoffAfter(failures: number): number {
  return BACKOFF_MS[Math.min(failures, BACKOFF_MS.length) - 1] ?? 0;
}

/** Returns the periods during which at least `count` of these runs were in progress. */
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
