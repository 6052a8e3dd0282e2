import { DEFAULT_RUN_SLOTS } from "../slots/missed-runs.ts";
import { isTimeBased, oneShotTime } from "../slots/timetable.ts";
import { isActive, isOneShot, type WatchedJob } from "../subject.ts";
import { DAY, HOUR, MINUTE, roughly, utc } from "../words.ts";
import type { OpenRun, Situation } from "./finding.ts";
import type { JobFinding } from "./job-runs.ts";

/** OpenClaw's own limits for a job that sets none. */
const DEFAULT_TIMEOUTS_MS: Readonly<Record<string, number>> = { command: 10 * MINUTE, script: 5 * MINUTE };
/** Leaves the gateway time to end the run itself, or to report the last run of a job that it has removed. */
const LEEWAY_MS = MINUTE;

/** What an active job's open runs and scheduler state say. */
export function findingsWhileActive(job: WatchedJob, running: readonly OpenRun[], situation: Situation): JobFinding[] {
  const looping = running.find(({ evidence }) => evidence.loop !== undefined);
  const loop: JobFinding | undefined = looping && {
    rule: "loop",
    predicate: "is caught in a tool loop",
    detail: `${looping.evidence.loop} The run is still going.`,
    runIds: [looping.id],
    occurredAt: situation.now - situation.gateway.offsetMs,
  };
  return [loop, repeatedOneShot(job), stuck(job, running, situation), neverScheduled(job, running, situation)].filter(
    (finding) => finding !== undefined,
  );
}

function stuck(
  { definition, state, rules }: WatchedJob,
  running: readonly OpenRun[],
  { now, gateway, openRuns }: Situation,
): JobFinding | undefined {
  const { kind = "", timeoutSeconds } = definition?.payload ?? {};
  const timeoutMs =
    (rules.stuckMinutes ?? 0) * MINUTE || (timeoutSeconds ?? 0) * 1000 || (DEFAULT_TIMEOUTS_MS[kind] ?? HOUR);
  // A timeout of zero is OpenClaw's way of saying that there is none.
  if (timeoutSeconds === 0 && rules.stuckMinutes === undefined) return undefined;
  const knownUpTo = gateway.completeUpTo ?? 0;
  const finding = { rule: "stuck", predicate: "is stuck", sharedKey: "" } as const;
  const run = running.find(
    ({ startedAt, sequenced }) => (sequenced ? knownUpTo : now) - startedAt > timeoutMs + LEEWAY_MS,
  );
  if (run) {
    const detail = `A run has been going since ${utc(run.startedAt)}, past its limit of ${roughly(timeoutMs)}.`;
    return { ...finding, detail, runIds: [run.id], occurredAt: run.startedAt + timeoutMs };
  }
  // Older gateways also mark a job that is only waiting for its turn.
  const isQueueFull =
    openRuns.filter(({ jobId }) => jobId !== null).length >= (gateway.heartbeat?.runSlots || DEFAULT_RUN_SLOTS);
  const markedAt = state?.runningAtMs;
  if (markedAt === undefined || running.length > 0 || knownUpTo - markedAt <= Math.max(timeoutMs, HOUR) + LEEWAY_MS)
    return undefined;
  return {
    ...finding,
    isHeld: isQueueFull,
    detail: `The scheduler has had it marked as running since ${utc(markedAt)}, but no run is open. It will not start another.`,
  };
}

function neverScheduled(job: WatchedJob, running: readonly OpenRun[], { gateway }: Situation): JobFinding | undefined {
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
  // A restart reports every job anew, which is no recovery.
  const isHeld = Math.max(stateAt ?? 0, definedAt ?? 0) > overdueBefore;
  if (state.nextRunAtMs === undefined) {
    return {
      rule: "never_ran",
      predicate: "is not scheduled",
      detail: state.lastError ?? "It is enabled, but the gateway has no next run for it.",
      sharedKey: "",
      isHeld,
    };
  }
  // Due before we first saw it, so it has no slot to miss.
  const at = isOneShot(job) ? oneShotTime(definition) : undefined;
  if (at === undefined || at >= job.firstSeenAt) return undefined;
  return { rule: "never_ran", predicate: "has never run", detail: `It was due at ${utc(at)}.`, sharedKey: "", isHeld };
}

/** One that was tried by hand ahead of its time, or has been set again since, has not repeated. */
function repeatedOneShot(job: WatchedJob): JobFinding | undefined {
  const { lastDone, previousSuccessAt = 0 } = job.memory.standing;
  const at = isOneShot(job) ? oneShotTime(job.definition ?? {}) : undefined;
  if (at === undefined || lastDone === undefined || previousSuccessAt < at) return undefined;
  return {
    rule: "one_shot_repeats",
    predicate: "is a one-shot, and ran again after it had succeeded",
    runIds: [lastDone.id],
    occurredAt: lastDone.startedAt,
    isImported: lastDone.imported,
  };
}

/** Whether a one-shot has run for the time that it is now set to. */
function hasRun({ memory, state, definition }: WatchedJob): boolean {
  const countsFrom = Math.min(memory.rescheduledAt ?? 0, (oneShotTime(definition ?? {}) ?? 0) - LEEWAY_MS);
  const starts = [
    memory.standing.lastDone?.startedAt,
    state?.lastRunStatus === "skipped" ? undefined : state?.lastRunAtMs,
  ];
  return starts.some((startedAt) => startedAt !== undefined && startedAt >= countsFrom);
}

/** What it means that a job is disabled or removed. */
export function findingWhileInactive(
  job: WatchedJob,
  running: readonly OpenRun[],
  situation: Situation,
): JobFinding | undefined {
  const { removed, state, rules, memory } = job;
  const occurredAt = memory.inactiveAt ?? undefined;
  if (isActive(job)) return undefined;
  if (isOneShot(job)) return running.length > 0 ? undefined : lostOneShot(job, situation);
  if (state?.autoDisabled && !removed) {
    const { failures } = memory.standing;
    return {
      rule: "disabled",
      severity: "critical",
      predicate: "was disabled by the gateway after repeated errors",
      detail: state.lastError,
      cause: failures?.latest.cause,
      runIds: failures?.runIds,
      // One that was off already when we first saw it is as old as its last run.
      occurredAt: state.lastRunAtMs === undefined ? occurredAt : state.lastRunAtMs + (state.lastDurationMs ?? 0),
    };
  }
  return rules.critical
    ? { rule: "disabled", predicate: `is marked critical, and was ${removed ? "removed" : "disabled"}`, occurredAt }
    : undefined;
}

/** One that someone cancelled ahead of its time is no loss. */
function lostOneShot(job: WatchedJob, { now, gateway }: Situation): JobFinding | undefined {
  const { inactiveAt, standing } = job.memory;
  const at = oneShotTime(job.definition ?? {});
  if (at === undefined || inactiveAt === null || hasRun(job)) return undefined;
  if ((gateway.completeUpTo ?? 0) < inactiveAt + LEEWAY_MS || now - gateway.offsetMs >= inactiveAt + DAY)
    return undefined;
  const wasDue =
    inactiveAt >= at - LEEWAY_MS &&
    (job.removed || inactiveAt > job.firstSeenAt + 1000 || standing.skips !== undefined);
  const leftUnannounced =
    job.removed && job.enabled && job.removedAt === null && gateway.heartbeat?.cronSource === "hooks";
  if (!wasDue && !leftUnannounced) return undefined;
  return {
    rule: "one_shot_lost",
    predicate: `was ${job.removed ? "removed" : "disabled"} without having run`,
    detail: `It was set for ${utc(at)}.${standing.skips?.latest.error ? ` It was skipped: ${standing.skips.latest.error}` : ""}`,
    runIds: (standing.skips ?? standing.misses)?.runIds,
    occurredAt: inactiveAt,
    expiresAt: inactiveAt + DAY,
    sharedKey: "",
  };
}
