import type { PastRun } from "./past-run.ts";

export interface Streak {
  count: number;
  /** How many of them were seen as they happened. */
  liveCount: number;
  latest: PastRun;
  /** Newest first. */
  runIds: string[];
}

/** Where a job stands, by its settled runs. Each streak leads up to the present. */
export interface Standing {
  failures?: Streak;
  misses?: Streak;
  skips?: Streak;
  undelivered?: Streak;
  /** The latest run that was neither skipped nor missed. */
  lastDone?: PastRun;
  lastOk?: PastRun;
  /** The run that met a new kind of block, if every run since has been blocked too. */
  newlyBlocked?: PastRun;
  lastSuccessAt?: number;
  /** The last success before `lastDone`. */
  previousSuccessAt?: number;
  /** When the latest three runs began, if all three were good. */
  goodSince?: number;
}

const RUNS_NAMED = 20;
const STEADY_RUNS = 3;
/** A heartbeat with nobody to tell, or nothing to do, is skipped by design. */
const IDLE_HEARTBEAT = /no-route|quiet-hours|empty-heartbeat-file/;

/** `runs` is newest first. A skip neither ends a streak of failures or misses nor adds to it. */
export function standingOf(runs: readonly PastRun[], earlier: Standing): Standing {
  const counted = runs.filter(
    ({ status, kind, error }) => !(status === "skipped" && kind === "heartbeat" && IDLE_HEARTBEAT.test(error ?? "")),
  );
  const done = counted.filter(({ status }) => status !== "skipped" && status !== "missed");
  const lastOk = done.find(({ status }) => status === "ok");
  const steady = done.slice(0, STEADY_RUNS).filter(({ status }) => status === "ok");
  return {
    failures: streakOf(done, ({ status }) => status !== "ok"),
    // An idle heartbeat may never do more than skip, so for it that does show that the scheduler is back.
    misses: streakOf(
      runs.filter((run) => run.status !== "skipped" || !counted.includes(run)),
      ({ status }) => status === "missed",
    ),
    skips: streakOf(
      counted.filter(({ status }) => status !== "missed"),
      ({ status }) => status === "skipped",
    ),
    undelivered: streakOf(
      done.filter(({ status, delivery }) => status === "ok" && delivery !== "suppressed"),
      ({ delivery }) => delivery === "failed",
    ),
    lastDone: done[0],
    lastOk,
    newlyBlocked: leading(done, ({ blockCount }) => Boolean(blockCount)).find(
      ({ review }) => review.newBlock !== undefined,
    ),
    // A long streak of failures pushes the last success out of the runs that are read.
    lastSuccessAt: lastOk ? (lastOk.endedAt ?? lastOk.startedAt) : earlier.lastSuccessAt,
    previousSuccessAt: done.slice(1).find(({ status }) => status === "ok")?.startedAt,
    goodSince: steady[STEADY_RUNS - 1]?.startedAt,
  };
}

function leading(runs: readonly PastRun[], belongs: (run: PastRun) => boolean): PastRun[] {
  const end = runs.findIndex((run) => !belongs(run));
  return runs.slice(0, end < 0 ? undefined : end);
}

function streakOf(runs: readonly PastRun[], belongs: (run: PastRun) => boolean): Streak | undefined {
  const streak = leading(runs, belongs);
  return (
    streak[0] && {
      count: streak.length,
      liveCount: streak.filter(({ imported }) => !imported).length,
      latest: streak[0],
      runIds: streak.slice(0, RUNS_NAMED).map(({ id }) => id),
    }
  );
}
