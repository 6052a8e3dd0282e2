import type { Cause, RunStatus } from "@/db/vocabulary.ts";
import { classifyError } from "../causes.ts";
import type { Facts, Finish, TurnEnd } from "./facts.ts";
import type { Silence } from "./silence.ts";

export interface Verdict {
  status: RunStatus;
  cause: Cause | null;
  error: string | null;
  endedAt: number | null;
  presumed: boolean;
  /** When to judge again. Null when every witness has spoken, or has been waited for long enough. */
  dueAt: number | null;
}

export interface Witnesses {
  /** All the run's parts added together. */
  all: Facts;
  lastTurn: Facts | undefined;
  lastAt: number;
  silence: Silence;
  silenceLimitMs: number;
}

/** Longer than the longest pause between two attempts that an older gateway does not announce. */
const RETRY_WAIT_MS = 45_000;
/** For the scheduler's finish after the turn's end (delivery lies between), or for a turn after an early finish. */
const WITNESS_WAIT_MS = 120_000;

/** A run is never greener than its witnesses. */
export function judge(witnesses: Witnesses): Verdict {
  const { all, lastTurn, silence } = witnesses;
  const { finish } = all;
  const end = lastTurn?.end && lastTurn.end.order > (lastTurn.retryOrder ?? "") ? lastTurn.end : undefined;
  const after = (waitMs: number, verdict: Verdict): Verdict =>
    silence.restarted || silence.exceeds(waitMs) ? verdict : running(silence.reaches(waitMs));

  if (finish === undefined) {
    if (end === undefined) return stillOpen(witnesses);
    const awaitsScheduler = all.sequenced === true && all.jobId !== undefined;
    if (!end.final && silence.restarted && !silence.exceeds(RETRY_WAIT_MS)) return stillOpen(witnesses);
    if (awaitsScheduler) return after(WITNESS_WAIT_MS, byTurn(end));
    return end.final ? byTurn(end) : after(RETRY_WAIT_MS, byTurn(end));
  }

  const scheduler = byScheduler(finish, end, all.lastAt);
  if (scheduler.status !== "ok" && scheduler.status !== "skipped") return scheduler;
  if (lastTurn === undefined) return finish.turnFollows ? after(WITNESS_WAIT_MS, scheduler) : scheduler;

  const beganAfterFinish = (lastTurn.firstAt ?? 0) > finish.at;
  if (end === undefined) return beganAfterFinish ? stillOpen(witnesses) : scheduler;
  const endedAt = beganAfterFinish ? end.at : finish.at;
  if (end.status === "ok") return { ...scheduler, endedAt };
  const failure = { ...byTurn(end), endedAt };
  return end.final || !beganAfterFinish ? failure : after(RETRY_WAIT_MS, failure);
}

function running(dueAt: number): Verdict {
  return { status: "running", cause: null, error: null, endedAt: null, presumed: false, dueAt };
}

function ended(status: RunStatus, cause: Cause | null, error: string | undefined, endedAt: number): Verdict {
  return { status, cause, error: error ?? null, endedAt, presumed: false, dueAt: null };
}

function stillOpen({ silence, silenceLimitMs, lastAt }: Witnesses): Verdict {
  if (silence.exceeds(silenceLimitMs)) {
    const limit = silenceLimitMs % 60_000 === 0 ? `${silenceLimitMs / 60_000} min` : `${silenceLimitMs / 1000} s`;
    return {
      ...ended("timed_out", "timeout", `No event for ${limit}, and no end was reported`, lastAt),
      presumed: true,
    };
  }
  if (silence.restarted) {
    return {
      ...ended("interrupted", "gateway_restart", "The gateway restarted while the run was open", lastAt),
      presumed: true,
    };
  }
  return running(silence.reaches(silenceLimitMs));
}

function byTurn({ status, error, at }: TurnEnd): Verdict {
  if (status === "ok") return ended("ok", null, error, at);
  return ended(status, status === "timed_out" ? "timeout" : classifyError(error ?? ""), error, at);
}

function byScheduler(finish: Finish, end: TurnEnd | undefined, lastAt: number | undefined): Verdict {
  const { status, error, at } = finish;
  if (status === "ok") return ended("ok", null, undefined, at);
  // The reported duration of such a run includes the time that the gateway was down.
  if (finish.byRestart) return ended("interrupted", "gateway_restart", error, Math.min(lastAt ?? at, at));
  const cause = classifyError(error ?? "");
  if (status === "skipped") return ended("skipped", cause === "other" ? null : cause, error, at);
  if (/^(error: )?cron: .*timed out|^command timed out/i.test(error ?? ""))
    return ended("timed_out", "timeout", error, at);
  const turnError = end?.status === "ok" ? undefined : end?.error;
  return ended("failed", cause === "other" ? classifyError(turnError ?? "") : cause, error ?? turnError, at);
}
