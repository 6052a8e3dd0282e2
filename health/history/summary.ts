import { isCancelled } from "@/db/cancelled.ts";
import { isSuspect, type PastRun } from "./past-run.ts";

/** Consecutive runs with the same problem. */
export interface Streak {
  count: number;
  /** How many of the runs were reported live rather than imported. */
  liveCount: number;
  latest: PastRun;
  /** Newest first. */
  runIds: string[];
}

/** Runs that the job's schedule does not account for. */
export interface Excess {
  kind: "far_more_often" | "twice_for_one_slot";
  /** The runs that show it, newest first. */
  runIds: string[];
  firstStartedAt: number;
  lastStartedAt: number;
  /** How many times the job was due during those runs. */
  dueCount: number;
}

/** An external job's runs that timed out. */
export interface HungRuns {
  /** The hung runs that no success has followed. `endedAt` is when each was noticed. */
  runs: PastRun[];
  /**
   * The last ping of the latest hung run. Editing a job makes ingest derive its hung runs again, and this time keeps
   * them from being taken for new ones.
   */
  noticedUpTo: number;
}

/**
 * A summary of a job's settled runs, stored in the `job_health.standing` column. Each streak ends at the latest run
 * that counts towards it.
 */
export interface HistorySummary {
  failures?: Streak;
  misses?: Streak;
  skips?: Streak;
  undelivered?: Streak;
  /** Counts successful runs only. A summary that the first release stored lacks it. */
  suspects?: Streak;
  /** The latest run that was not skipped, missed or cancelled. */
  lastDone?: PastRun;
  lastOk?: PastRun;
  /** The run that had a new kind of policy block, if every run since has also been blocked. */
  newlyBlocked?: PastRun;
  lastSuccessAt?: number;
  /** The last success before `lastDone`. */
  previousSuccessAt?: number;
  /** The start of the earliest of the latest three runs, if all three succeeded. */
  goodSince?: number;
  /** The runs that were cancelled since the last success. */
  cancelled?: Streak;
  hung?: HungRuns;
  excess?: Excess;
}

const MAX_RUN_IDS = 20;
const STABLE_RUNS = 3;
/** OpenClaw skips a heartbeat job (its periodic agent turn) by design when it has no recipient or nothing to do. */
export const IDLE_HEARTBEAT = /no-route|quiet-hours|empty-heartbeat-file/;

/** `runs` is newest first. A skipped or cancelled run neither ends a streak of failures nor adds to it. */
export function summarizeHistory(runs: readonly PastRun[], earlier: HistorySummary): HistorySummary {
  const relevant = runs.filter(
    ({ status, kind, error }) => !(status === "skipped" && kind === "heartbeat" && IDLE_HEARTBEAT.test(error ?? "")),
  );
  const started = relevant.filter(({ status }) => status !== "skipped" && status !== "missed");
  const done = started.filter((run) => !isCancelled(run));
  const lastOk = done.find(({ status }) => status === "ok");
  const latestSuccesses = done.slice(0, STABLE_RUNS).filter(({ status }) => status === "ok");
  return {
    failures: streakOf(done, ({ status }) => status !== "ok"),
    // An idle heartbeat job may only ever be skipped, so its skip ends a streak of misses: the scheduler works again.
    misses: streakOf(
      runs.filter((run) => run.status !== "skipped" || !relevant.includes(run)),
      ({ status }) => status === "missed",
    ),
    skips: streakOf(
      relevant.filter(({ status }) => status !== "missed"),
      ({ status }) => status === "skipped",
    ),
    undelivered: streakOf(
      done.filter(({ status, delivery }) => delivery === "delivered" || (status === "ok" && delivery !== "suppressed")),
      ({ delivery }) => delivery === "failed",
    ),
    suspects: streakOf(
      done.filter(({ status }) => status === "ok"),
      isSuspect,
    ),
    cancelled: streakOf(
      started.filter((run) => run.status === "ok" || isCancelled(run)),
      isCancelled,
    ),
    lastDone: done[0],
    lastOk,
    newlyBlocked: takeWhile(done, ({ blockCount }) => Boolean(blockCount)).find(
      ({ review }) => review.newBlock !== undefined,
    ),
    // After a long streak of failures the last success is not among the loaded runs, so the earlier value is kept.
    lastSuccessAt: lastOk ? (lastOk.endedAt ?? lastOk.startedAt) : earlier.lastSuccessAt,
    previousSuccessAt: done.slice(1).find(({ status }) => status === "ok")?.startedAt,
    goodSince: latestSuccesses[STABLE_RUNS - 1]?.startedAt,
  };
}

function takeWhile(runs: readonly PastRun[], belongs: (run: PastRun) => boolean): PastRun[] {
  const end = runs.findIndex((run) => !belongs(run));
  return runs.slice(0, end < 0 ? undefined : end);
}

function streakOf(runs: readonly PastRun[], belongs: (run: PastRun) => boolean): Streak | undefined {
  const streak = takeWhile(runs, belongs);
  return (
    streak[0] && {
      count: streak.length,
      liveCount: streak.filter(({ imported }) => !imported).length,
      latest: streak[0],
      runIds: streak.slice(0, MAX_RUN_IDS).map(({ id }) => id),
    }
  );
}
