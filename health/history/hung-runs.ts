import { DAY } from "../words.ts";
import { endOf, type PastRun } from "./past-run.ts";
import type { HungRuns } from "./summary.ts";
import type { LoadedRun } from "./windows.ts";

/*
 * The stored end of an external run that hangs is its last ping, which can be long before it times out. Later runs may
 * have succeeded by then, and would hide it. So in the job's history it is placed at the time when the timeout was
 * noticed.
 */

const MAX_HUNG_RUNS = 20;

const hasHung = ({ kind, status }: PastRun): boolean => kind === "external" && status === "timed_out";

/** Adds the runs that have just timed out, and removes those that have since reported an end or been followed by a success. */
export function trackHungRuns(
  earlier: HungRuns | undefined,
  loaded: readonly LoadedRun[],
  timeoutMs: number,
  now: number,
): HungRuns | undefined {
  const { runs = [], noticedUpTo = 0 } = earlier ?? {};
  const noticedAfter = Math.max(noticedUpTo, now - timeoutMs - DAY);
  const added = loaded.filter(
    (run) => hasHung(run) && run.needsReview && !run.review.isRecalculated && endOf(run) > noticedAfter,
  );
  if (earlier === undefined && added.length === 0) return undefined;
  const isOver = (hung: PastRun): boolean =>
    loaded.some((run) =>
      run.id === hung.id ? !hasHung(run) || added.includes(run) : run.status === "ok" && endOf(run) > endOf(hung),
    );
  return {
    runs: [...added.map((run) => ({ ...run, endedAt: now })), ...runs.filter((run) => !isOver(run))].slice(
      0,
      MAX_HUNG_RUNS,
    ),
    noticedUpTo: Math.max(noticedUpTo, ...added.map(endOf)),
  };
}

/** Returns the runs newest first, with each hung run at the time when it was noticed. */
export function withHungRuns(runs: PastRun[], hung: HungRuns | undefined): PastRun[] {
  if (!hung?.runs.length) return runs;
  const others = runs.filter(({ id }) => !hung.runs.some((run) => run.id === id));
  return [...hung.runs, ...others].sort((a, b) => endOf(b) - endOf(a));
}
