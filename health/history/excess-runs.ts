import type { Timetable } from "../slots/timetable.ts";
import { DAY, MINUTE } from "../words.ts";
import { endOf, isSuspect, type PastRun } from "./past-run.ts";
import type { Excess } from "./summary.ts";

/*
 * Decides whether a job runs more often than its schedule says. Older gateways and plugins do not say which runs were
 * manual, so a pattern counts only if a person is unlikely to have produced it.
 */

/** All times use the gateway's clock. */
export interface ExcessInput {
  /** The job's settled runs, newest first. */
  runs: readonly PastRun[];
  timetable: Timetable;
  /** When the job got its schedule. Earlier runs are ignored. */
  scheduledSince: number;
  gatewayStarts: readonly number[];
  /** The runs that the gateway reported as manual. */
  manualRunIds: ReadonlySet<string>;
  /** When the gateway took each of Tidewatch's requests to run the job. */
  requestTimes: readonly number[];
}

/** A gateway runs its overdue jobs within this time after it starts. */
export const CATCH_UP_MS = 5 * MINUTE;
/** A requested run can wait this long in the gateway's queue. */
export const REQUEST_WAIT_MS = 15 * MINUTE;
/** A timer may fire a little early, and the gateway's clock offset is known only roughly. */
const EARLY_MS = 2000;
const RUNS_PER_SLOT = 4;
const MIN_EVEN_RUNS = 10;
const MIN_UNEVEN_RUNS = 20;
/** A scheduler repeats only a job that has been due, so runs this long after the last slot were started by hand. */
const RECENTLY_DUE_MS = 32 * DAY;
const ON_TIME_MS = 5 * MINUTE;
/** Nobody reads a result and starts the job again within this time. */
const IMMEDIATE_MS = 10_000;

export function findExcessRuns(input: ExcessInput): Excess | undefined {
  const fired = input.runs
    .filter(({ status, imported, startedAt }) => status !== "missed" && !imported && startedAt >= input.scheduledSince)
    .sort((a, b) => b.startedAt - a.startedAt);
  const explained = explainedRuns(fired, input);
  const scheduled = fired.filter((run) => !explained.has(run));
  const { timetable } = input;
  const [latest, second, third] = scheduled;
  if (latest === undefined || second === undefined) return undefined;
  const wasDue = dueCount(timetable, second.startedAt, latest.startedAt, 1) > 0;
  if (wasDue) {
    // A slot came due between the last two runs, which is normal. That also happens now and then to a job that runs too
    // often, but not after an unusually long gap, and not in two gaps in a row.
    if (third === undefined || latest.startedAt - second.startedAt > 3 * (second.startedAt - third.startedAt) + MINUTE)
      return undefined;
    if (dueCount(timetable, third.startedAt, second.startedAt, 1) > 0) return undefined;
  }
  return farMoreOften(scheduled, timetable) ?? twiceForOneSlot(scheduled, timetable);
}

/** Returns the manual runs, the retries, and the first run after each restart. */
function explainedRuns(
  fired: readonly PastRun[],
  { gatewayStarts, manualRunIds, requestTimes }: ExcessInput,
): Set<PastRun> {
  const firstWithin = (from: number, waitMs: number): PastRun[] =>
    fired.filter(({ startedAt }) => startedAt >= from && startedAt <= from + waitMs).slice(-1);
  const explained = new Set([
    ...fired.filter(({ id }, index) => manualRunIds.has(id) || mayBeRetried(fired[index + 1])),
    ...gatewayStarts.flatMap((at) => firstWithin(at, CATCH_UP_MS)),
  ]);
  const requested = new Set<PastRun>();
  for (const at of requestTimes) {
    const run = fired.findLast(
      (one) => !requested.has(one) && one.startedAt >= at - EARLY_MS && one.startedAt <= at + REQUEST_WAIT_MS,
    );
    if (run) requested.add(run);
  }
  return new Set([...explained, ...requested]);
}

function mayBeRetried(run: PastRun | undefined): boolean {
  if (run === undefined || run.status === "skipped") return false;
  return run.status !== "ok" || run.delivery === "failed" || isSuspect(run);
}

/** Counts the due times after one start and up to another, and stops at `limit`. */
function dueCount({ everyMs, after }: Timetable, from: number, to: number, limit: number): number {
  if (everyMs !== undefined) return Math.min(Math.floor((to - from + EARLY_MS) / everyMs), limit);
  let count = 0;
  for (let due: number | null = from + EARLY_MS; count < limit; count++) {
    due = after(due);
    if (due === null || due > to + EARLY_MS) break;
  }
  return count;
}

function farMoreOften(scheduled: readonly PastRun[], timetable: Timetable): Excess | undefined {
  const size = isEvenlyPaced(scheduled.slice(0, MIN_EVEN_RUNS)) ? MIN_EVEN_RUNS : MIN_UNEVEN_RUNS;
  if (scheduled.length < size) return undefined;
  const excess = excessOf("far_more_often", scheduled.slice(0, size));
  const { firstStartedAt, lastStartedAt } = excess;
  const maxDue = Math.floor(size / RUNS_PER_SLOT);
  const due = dueCount(timetable, firstStartedAt, lastStartedAt, maxDue + 1);
  if (due > maxDue) return undefined;
  const wasRecentlyDue =
    timetable.everyMs !== undefined || dueCount(timetable, firstStartedAt - RECENTLY_DUE_MS, lastStartedAt, 1) > 0;
  return wasRecentlyDue ? { ...excess, dueCount: due } : undefined;
}

/** Whether the runs start at a steady rate, or each starts a steady time after the one before it ends. */
function isEvenlyPaced(runs: readonly PastRun[]): boolean {
  return [(run: PastRun) => run.startedAt, endOf].some((timeOf) => {
    const gaps = runs.slice(1).map((run, index) => (runs[index]?.startedAt ?? 0) - timeOf(run));
    return Math.max(...gaps) <= 1.25 * Math.min(...gaps) + EARLY_MS;
  });
}

/**
 * Detects a second run for one slot. It counts if it started right after the first ended, or else if the slot before
 * also had two runs.
 */
function twiceForOneSlot(scheduled: readonly PastRun[], timetable: Timetable): Excess | undefined {
  const [second, first] = scheduled;
  // A ping that is retried, or sent by each of two hosts, looks the same as a second run.
  if (!second || !first || second.kind === "external" || !isRepeat(scheduled, timetable)) return undefined;
  const isImmediate = second.startedAt - endOf(first) <= IMMEDIATE_MS;
  return isImmediate || isRepeat(scheduled.slice(2), timetable)
    ? { ...excessOf("twice_for_one_slot", [second, first]), dueCount: 1 }
    : undefined;
}

/** Whether the newest run repeats a successful run that started on time. */
function isRepeat([second, first, before]: readonly PastRun[], timetable: Timetable): boolean {
  if (!second || !first || second.status === "skipped" || first.status !== "ok") return false;
  if (second.startedAt - endOf(first) > ON_TIME_MS || timetable.slackAt(first.startedAt) > 0) return false;
  if (dueCount(timetable, first.startedAt, second.startedAt, 1) > 0) return false;
  const { everyMs } = timetable;
  if (everyMs !== undefined) {
    // After a late start, OpenClaw may run the job again soon, at the next whole interval from its anchor (the time
    // from which the interval counts). So the first run must have been on time.
    return before !== undefined && Math.abs(first.startedAt - before.startedAt - everyMs) <= IMMEDIATE_MS;
  }
  // Two runs are right if the first waited so long that a second slot came due.
  const from = before?.startedAt ?? first.startedAt - ON_TIME_MS;
  return (
    dueCount(timetable, from, first.startedAt, 2) === 1 &&
    dueCount(timetable, first.startedAt - ON_TIME_MS, first.startedAt, 1) === 1
  );
}

function excessOf(kind: Excess["kind"], runs: readonly PastRun[]): Omit<Excess, "dueCount"> {
  return {
    kind,
    runIds: runs.map(({ id }) => id),
    firstStartedAt: runs.at(-1)?.startedAt ?? 0,
    lastStartedAt: runs[0]?.startedAt ?? 0,
  };
}
