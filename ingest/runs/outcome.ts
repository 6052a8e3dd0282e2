import type { Cause, RunStatus } from "@/db/enums.ts";
import { classifyError } from "../causes/classify.ts";
import { wasCancelled } from "./cancellation.ts";
import type { Facts, Finish, TurnEnd } from "./facts.ts";
import type { Inactivity } from "./inactivity.ts";

export interface Outcome {
  status: RunStatus;
  cause: Cause | null;
  error: string | null;
  endedAt: number | null;
  /** True if no end was reported, and the status was inferred from inactivity or a restart. */
  presumed: boolean;
  /**
   * When to determine the outcome again. Null when the scheduler and the agent have both reported, or the wait for them
   * is over.
   */
  dueAt: number | null;
}

export interface OutcomeInputs {
  /** The merged facts of all the run's parts. */
  runFacts: Facts;
  lastTurn: Facts | undefined;
  lastAt: number;
  inactivity: Inactivity;
  inactivityLimitMs: number;
}

/**
 * How long to wait for a retry. Older gateways do not report retries, so this exceeds their longest pause between two
 * attempts.
 */
const RETRY_WAIT_MS = 45_000;
/**
 * How long to wait for the finish (the scheduler's report of how the firing ended) after the turn ends (delivery
 * happens in between), or for the turn to start after an early finish.
 */
const SECOND_REPORT_WAIT_MS = 120_000;

/** Determines a run's status. A run fails if the scheduler or the agent reports a failure, unless it was cancelled. */
export function determineOutcome(inputs: OutcomeInputs): Outcome {
  const { runFacts, lastTurn } = inputs;
  const end = lastTurn?.end && lastTurn.end.order > (lastTurn.retryOrder ?? "") ? lastTurn.end : undefined;
  const outcome = reportedOutcome(inputs, end);
  const { status, error, endedAt, presumed } = outcome;
  if (presumed || endedAt === null || (status !== "failed" && status !== "interrupted")) return outcome;
  // The plugin reports an aborted turn with no error if OpenClaw gave none.
  const text = error ?? (runFacts.sequenced && status === "interrupted" ? "aborted" : undefined);
  return wasCancelled(text, end, endedAt - (runFacts.firstAt ?? endedAt))
    ? { ...outcome, status: "interrupted", cause: null }
    : outcome;
}

function reportedOutcome(inputs: OutcomeInputs, end: TurnEnd | undefined): Outcome {
  const { runFacts, lastTurn, inactivity } = inputs;
  const { finish } = runFacts;
  const afterWaiting = (waitMs: number, outcome: Outcome): Outcome =>
    inactivity.restarted || inactivity.exceeds(waitMs) ? outcome : running(inactivity.deadlineFor(waitMs));

  if (finish === undefined) {
    if (end === undefined) return outcomeWithoutEnd(inputs);
    const awaitsScheduler = runFacts.sequenced === true && runFacts.jobId !== undefined;
    if (!end.final && inactivity.restarted && !inactivity.exceeds(RETRY_WAIT_MS)) return outcomeWithoutEnd(inputs);
    if (awaitsScheduler) return afterWaiting(SECOND_REPORT_WAIT_MS, turnOutcome(end));
    return end.final ? turnOutcome(end) : afterWaiting(RETRY_WAIT_MS, turnOutcome(end));
  }

  const scheduler = schedulerOutcome(finish, end, runFacts.lastAt);
  if (scheduler.status !== "ok" && scheduler.status !== "skipped") return scheduler;
  if (lastTurn === undefined) return finish.turnFollows ? afterWaiting(SECOND_REPORT_WAIT_MS, scheduler) : scheduler;

  const beganAfterFinish = (lastTurn.firstAt ?? 0) > finish.at;
  if (end === undefined) return beganAfterFinish ? outcomeWithoutEnd(inputs) : scheduler;
  const endedAt = beganAfterFinish ? end.at : finish.at;
  if (end.status === "ok") return { ...scheduler, endedAt };
  const failure = { ...turnOutcome(end), endedAt };
  return end.final || !beganAfterFinish ? failure : afterWaiting(RETRY_WAIT_MS, failure);
}

function running(dueAt: number): Outcome {
  return { status: "running", cause: null, error: null, endedAt: null, presumed: false, dueAt };
}

function ended(status: RunStatus, cause: Cause | null, error: string | undefined, endedAt: number): Outcome {
  return { status, cause, error: error ?? null, endedAt, presumed: false, dueAt: null };
}

function outcomeWithoutEnd({ inactivity, inactivityLimitMs, lastAt }: OutcomeInputs): Outcome {
  if (inactivity.exceeds(inactivityLimitMs)) {
    const limit =
      inactivityLimitMs % 60_000 === 0 ? `${inactivityLimitMs / 60_000} min` : `${inactivityLimitMs / 1000} s`;
    return {
      ...ended("timed_out", "timeout", `No event for ${limit}, and no end was reported`, lastAt),
      presumed: true,
    };
  }
  if (inactivity.restarted) {
    return {
      ...ended("interrupted", "gateway_restart", "The gateway restarted while the run was open", lastAt),
      presumed: true,
    };
  }
  return running(inactivity.deadlineFor(inactivityLimitMs));
}

function turnOutcome({ status, error, at }: TurnEnd): Outcome {
  if (status === "ok") return ended("ok", null, error, at);
  return ended(status, status === "timed_out" ? "timeout" : classifyError(error ?? ""), error, at);
}

function schedulerOutcome(finish: Finish, end: TurnEnd | undefined, lastAt: number | undefined): Outcome {
  const { status, error, at } = finish;
  if (status === "ok") return ended("ok", null, undefined, at);
  // The last activity is used as the end, because the reported duration includes the time that the gateway was down.
  if (finish.byRestart) return ended("interrupted", "gateway_restart", error, Math.min(lastAt ?? at, at));
  const cause = classifyError(error ?? "");
  if (status === "skipped") return ended("skipped", cause === "other" ? null : cause, error, at);
  if (/^(error: )?cron: .*timed out|^command timed out/i.test(error ?? ""))
    return ended("timed_out", "timeout", error, at);
  const turnError = end?.status === "ok" ? undefined : end?.error;
  return ended("failed", cause === "other" ? classifyError(turnError ?? "") : cause, error ?? turnError, at);
}
