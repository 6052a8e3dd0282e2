import { isActive, isOneShot, type MonitoredJob } from "../monitored.ts";
import type { RepairPause } from "../repair-pauses.ts";
import { DEFAULT_MAX_CONCURRENT_RUNS } from "../slots/missed-runs.ts";
import { isTimeBased, oneShotTime } from "../slots/timetable.ts";
import { DAY, HOUR, MINUTE, roughDuration, utc } from "../words.ts";
import type { OpenRun, RuleInput } from "./finding.ts";
import type { JobFinding } from "./job-runs.ts";

/** OpenClaw's default timeouts, by payload kind. */
const DEFAULT_TIMEOUTS_MS: Readonly<Record<string, number>> = { command: 10 * MINUTE, script: 5 * MINUTE };
/** Leaves the gateway time to end the run itself, or to report the last run of a job that it has removed. */
const LEEWAY_MS = MINUTE;

/** Returns the findings from an active job's open runs and scheduler state. */
export function findingsWhileActive(job: MonitoredJob, running: readonly OpenRun[], input: RuleInput): JobFinding[] {
  const looping = running.find(({ evidence }) => evidence.loop !== undefined);
  const loop: JobFinding | undefined = looping && {
    rule: "loop",
    titleSuffix: "is caught in a tool loop",
    detail: `${looping.evidence.loop} The run is still going.`,
    runIds: [looping.id],
    occurredAt: input.now - input.gateway.offsetMs,
  };
  return [loop, repeatedOneShot(job), stuck(job, running, input), neverScheduled(job, running, input)].filter(
    (finding) => finding !== undefined,
  );
}

function stuck(
  { definition, state, rules }: MonitoredJob,
  running: readonly OpenRun[],
  { now, gateway, openRuns }: RuleInput,
): JobFinding | undefined {
  const { kind = "", timeoutSeconds } = definition?.payload ?? {};
  const timeoutMs =
    (rules.stuckMinutes ?? 0) * MINUTE || (timeoutSeconds ?? 0) * 1000 || (DEFAULT_TIMEOUTS_MS[kind] ?? HOUR);
  // In OpenClaw, a timeout of zero means no timeout.
  if (timeoutSeconds === 0 && rules.stuckMinutes === undefined) return undefined;
  const completeUpTo = gateway.completeUpTo ?? 0;
  const finding = { rule: "stuck", titleSuffix: "is stuck", sharedKey: "" } as const;
  const run = running.find(
    ({ startedAt, sequenced }) => (sequenced ? completeUpTo : now) - startedAt > timeoutMs + LEEWAY_MS,
  );
  if (run) {
    const detail = `A run has been going since ${utc(run.startedAt)}, past its limit of ${roughDuration(timeoutMs)}.`;
    return { ...finding, detail, runIds: [run.id], occurredAt: run.startedAt + timeoutMs };
  }
  // Older gateways also mark a job as running while it is only waiting in the queue.
  const isQueueFull =
    openRuns.filter(({ jobId }) => jobId !== null).length >=
    (gateway.heartbeat?.runSlots || DEFAULT_MAX_CONCURRENT_RUNS);
  const markedAt = state?.runningAtMs;
  if (markedAt === undefined || running.length > 0 || completeUpTo - markedAt <= Math.max(timeoutMs, HOUR) + LEEWAY_MS)
    return undefined;
  return {
    ...finding,
    isSuppressed: isQueueFull,
    detail: `The scheduler has had it marked as running since ${utc(markedAt)}, but no run is open. It will not start another.`,
  };
}

function neverScheduled(
  job: MonitoredJob,
  running: readonly OpenRun[],
  { gateway }: RuleInput,
): JobFinding | undefined {
  const { definition, state, stateAt, definedAt, rules } = job;
  const { heartbeat, completeUpTo } = gateway;
  if (
    !heartbeat ||
    heartbeat.cronEnabled === false ||
    job.imported ||
    !definition ||
    !state ||
    !isTimeBased(definition)
  )
    return undefined;
  if (running.length > 0 || state.runningAtMs !== undefined || (isOneShot(job) && hasRun(job))) return undefined;
  const overdueBefore = (completeUpTo ?? 0) - rules.graceMinutes * MINUTE;
  // After a restart the gateway reports every job again. That is not a recovery, so the finding is only suppressed.
  const isSuppressed = Math.max(stateAt ?? 0, definedAt ?? 0) > overdueBefore;
  if (state.nextRunAtMs === undefined) {
    return {
      rule: "never_ran",
      titleSuffix: "is not scheduled",
      detail: state.lastError ?? "It is enabled, but the gateway has no next run for it.",
      sharedKey: "",
      isSuppressed,
    };
  }
  // A one-shot job that was due before Tidewatch first saw it has no slot, so it cannot be reported as missed.
  const at = isOneShot(job) ? oneShotTime(definition) : undefined;
  if (at === undefined || at >= job.firstSeenAt) return undefined;
  return {
    rule: "never_ran",
    titleSuffix: "has never run",
    detail: `It was due at ${utc(at)}.`,
    sharedKey: "",
    isSuppressed,
  };
}

/**
 * Detects a one-shot job that ran again after succeeding. A manual run before the scheduled time does not count, nor
 * does a run from before the job was rescheduled.
 */
function repeatedOneShot(job: MonitoredJob): JobFinding | undefined {
  const { lastDone, previousSuccessAt = 0 } = job.health.standing;
  const at = isOneShot(job) ? oneShotTime(job.definition ?? {}) : undefined;
  if (at === undefined || lastDone === undefined || previousSuccessAt < at) return undefined;
  return {
    rule: "one_shot_repeats",
    titleSuffix: "is a one-shot, and ran again after it had succeeded",
    runIds: [lastDone.id],
    occurredAt: lastDone.startedAt,
    isImported: lastDone.imported,
  };
}

/** Whether a one-shot job has run for its currently scheduled time. */
function hasRun({ health, state, definition }: MonitoredJob): boolean {
  const countsFrom = Math.min(health.rescheduledAt ?? 0, (oneShotTime(definition ?? {}) ?? 0) - LEEWAY_MS);
  const starts = [
    health.standing.lastDone?.startedAt,
    health.standing.cancelled?.latest.startedAt,
    state?.lastRunStatus === "skipped" ? undefined : state?.lastRunAtMs,
  ];
  return starts.some((startedAt) => startedAt !== undefined && startedAt >= countsFrom);
}

/** Returns the finding for a disabled or removed job, if its being inactive is a problem. */
export function findingWhileInactive(
  job: MonitoredJob,
  running: readonly OpenRun[],
  input: RuleInput,
): JobFinding | undefined {
  const { removed, state, rules, health } = job;
  const occurredAt = health.inactiveAt ?? undefined;
  if (isActive(job)) return undefined;
  if (isOneShot(job)) return running.length > 0 ? undefined : lostOneShot(job, input);
  if (state?.autoDisabled && !removed) {
    const { failures } = health.standing;
    return {
      rule: "disabled",
      severity: "critical",
      titleSuffix: "was disabled by the gateway after repeated errors",
      detail: state.lastError,
      cause: failures?.latest.cause,
      runIds: failures?.runIds,
      // If the job was already disabled when Tidewatch first saw it, its last run dates the finding.
      occurredAt: state.lastRunAtMs === undefined ? occurredAt : state.lastRunAtMs + (state.lastDurationMs ?? 0),
    };
  }
  const pause = removed ? undefined : input.repairPauses.get(job.id);
  if (pause) return { ...pausedByRepair(pause), severity: rules.critical ? "critical" : "warning", occurredAt };
  return rules.critical
    ? { rule: "disabled", titleSuffix: `is marked critical, and was ${removed ? "removed" : "disabled"}`, occurredAt }
    : undefined;
}

/** A pause for excess runs keeps the job's `too_often` incident open, because the pause does not cure the cause. */
function pausedByRepair({ reason, runIds, isForBudget }: RepairPause): JobFinding {
  if (isForBudget)
    return {
      rule: "disabled",
      titleSuffix: "was paused by Tidewatch until the next day: it has spent its daily budget",
      detail: reason,
      nextStep:
        "Sort the job’s runs by cost to see where it went. To resume it sooner, raise its budget or undo the repair.",
    };
  return {
    rule: "too_often",
    titleSuffix: "was paused by Tidewatch: it ran far more often than its schedule",
    detail: reason,
    runIds,
    nextStep: "Check its schedule, and that no script or second gateway starts it. Then undo the repair to resume it.",
  };
}

/**
 * Detects a one-shot job that was removed or disabled without running. Cancelling it before it is due is not reported.
 */
function lostOneShot(job: MonitoredJob, { now, gateway }: RuleInput): JobFinding | undefined {
  const { inactiveAt, standing } = job.health;
  const at = oneShotTime(job.definition ?? {});
  if (at === undefined || inactiveAt === null || hasRun(job)) return undefined;
  if ((gateway.completeUpTo ?? 0) < inactiveAt + LEEWAY_MS || now - gateway.offsetMs >= inactiveAt + DAY)
    return undefined;
  const wasDue =
    inactiveAt >= at - LEEWAY_MS &&
    (job.removed || inactiveAt > job.firstSeenAt + 1000 || standing.skips !== undefined);
  const hasNoRemovalEvent =
    job.removed && job.enabled && job.removedAt === null && gateway.heartbeat?.cronSource === "hooks";
  if (!wasDue && !hasNoRemovalEvent) return undefined;
  return {
    rule: "one_shot_lost",
    titleSuffix: `was ${job.removed ? "removed" : "disabled"} without having run`,
    detail: `It was set for ${utc(at)}.${standing.skips?.latest.error ? ` It was skipped: ${standing.skips.latest.error}` : ""}`,
    runIds: (standing.skips ?? standing.misses)?.runIds,
    occurredAt: inactiveAt,
    expiresAt: inactiveAt + DAY,
    sharedKey: "",
  };
}
