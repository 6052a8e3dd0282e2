import type { EventOf, JobDefinition, JobState } from "./events.ts";
import { countOf, type Fields, fieldsOf, nameOf, textOf, usageOf } from "./fields.ts";
import { REDACTED } from "./redaction/patterns.ts";
import { type Redactor, SIZE_CAPS } from "./redaction/redactor.ts";

/* Maps OpenClaw's job and run records to events, whether they came from a hook, its job list or its files. */

const MAX_EPOCH_MS = 253_402_300_799_999;

/** A job without the fields that change on every run. */
export function withoutRunState(job: Fields): Fields {
  const { id: _id, jobId: _jobId, state: _state, updatedAtMs: _updatedAtMs, ...stable } = job;
  return Object.fromEntries(Object.entries(stable).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function definitionOf(job: Fields, redactor: Redactor, includePrompt: boolean): JobDefinition {
  const jobRedactor = redactorFor(job, redactor);
  const { message, text, env, ...payload } = fieldsOf(job.payload);
  const prompts = includePrompt ? { message, text } : {};
  const variables = env && Object.fromEntries(Object.keys(fieldsOf(env)).map((variable) => [variable, REDACTED]));
  const fields = {
    ...withoutRunState(job),
    payload: { kind: payload.kind, timeoutSeconds: payload.timeoutSeconds, ...payload, env: variables, ...prompts },
    delivery: withoutWebhookPaths(job.delivery),
    failureAlert: withoutWebhookPaths(job.failureAlert),
  };
  // Each field has its own size cap, so that a long prompt cannot cause the schedule to be truncated.
  const entries = Object.entries(fields).map(([key, value]) => [key, jobRedactor.value(value ?? undefined)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && value !== ""));
}

export function stateOf(job: Fields, redactor: Redactor): JobState {
  const state = fieldsOf(job.state);
  const jobRedactor = redactorFor(job, redactor);
  return {
    nextRunAtMs: timeOf(state.nextRunAtMs),
    runningAtMs: timeOf(state.runningAtMs),
    lastRunAtMs: timeOf(state.lastRunAtMs),
    lastRunStatus: nameOf(state.lastRunStatus ?? state.lastStatus),
    lastDurationMs: countOf(state.lastDurationMs),
    lastError: outputOf(job, state.lastError, jobRedactor, SIZE_CAPS.error),
    lastDeliveryStatus: nameOf(state.lastDeliveryStatus) ?? (state.lastDelivered === true ? "delivered" : undefined),
    lastDeliveryError: jobRedactor.optionalText(state.lastDeliveryError, SIZE_CAPS.error),
    consecutiveErrors: countOf(state.consecutiveErrors),
    autoDisabled:
      state.autoDisabled || (job.enabled === false && (countOf(state.scheduleErrorCount) ?? 0) >= 3) ? true : undefined,
  };
}

export function cronStartedEventOf(record: Fields, job: Fields): EventOf<"cron_started"> | undefined {
  const jobId = nameOf(record.jobId);
  const runAtMs = timeOf(record.runAtMs);
  if (jobId === undefined || runAtMs === undefined) return undefined;
  return {
    eventType: "cron_started",
    jobId,
    runAtMs,
    agentId: nameOf(job.agentId),
    payloadKind: nameOf(fieldsOf(job.payload).kind),
    sessionTarget: nameOf(job.sessionTarget),
    deliveryMode: nameOf(fieldsOf(job.delivery).mode),
  };
}

export function cronFinishedEventOf(
  record: Fields,
  job: Fields,
  redactor: Redactor,
  includePrompt: boolean,
): EventOf<"cron_finished"> | undefined {
  const start = cronStartedEventOf(record, job);
  if (start === undefined) return undefined;
  const jobRedactor = redactorFor(job, redactor);
  // A `systemEvent` job only queues its text for an agent, so its summary is the job's own prompt.
  const hidesSummary = !includePrompt && start.payloadKind === "systemEvent";
  // Some versions report a main-session job as finished before its turn begins, and name the turn's session after the
  // firing. Only the wake mode `now` starts that turn at once.
  const turnStartsLater = textOf(record.sessionKey)?.endsWith(`:run:${start.runAtMs}`) && job.wakeMode === "now";
  const delivered = record.delivered === true ? "delivered" : undefined;
  return {
    eventType: "cron_finished",
    jobId: start.jobId,
    runAtMs: start.runAtMs,
    agentId: start.agentId,
    payloadKind: start.payloadKind,
    sessionTarget: start.sessionTarget,
    deliveryMode: start.deliveryMode,
    status: nameOf(record.status) ?? "unknown",
    durationMs: countOf(record.durationMs),
    error: outputOf(job, record.error, jobRedactor, SIZE_CAPS.error),
    summary: hidesSummary ? undefined : outputOf(job, record.summary, jobRedactor, SIZE_CAPS.summary),
    completionStatus: nameOf(record.completionStatus),
    deliveryStatus: nameOf(record.deliveryStatus) ?? delivered,
    deliveryError: jobRedactor.optionalText(record.deliveryError, SIZE_CAPS.error),
    sessionId: nameOf(record.sessionId),
    sessionKey: jobRedactor.optionalText(record.sessionKey, SIZE_CAPS.name),
    provider: nameOf(record.provider),
    model: nameOf(record.model),
    usage: usageOf(record.usage),
    turnFollows: turnStartsLater ? true : undefined,
    manual: textOf(record.runId)?.startsWith("manual:") || undefined,
  };
}

/** A command can print its environment, so the values of the job's variables are hidden wherever they appear. */
export function redactorFor(job: Fields, redactor: Redactor): Redactor {
  const values = Object.values(fieldsOf(fieldsOf(job.payload).env)).flat();
  return redactor.hiding(values.filter((value) => typeof value !== "object").map(String));
}

/** A program prints its error last, so the end of its output is kept as well as the start. */
function outputOf(job: Fields, value: unknown, redactor: Redactor, cap: number): string | undefined {
  const [text, { kind }] = [textOf(value), fieldsOf(job.payload)];
  return text && (kind === "command" || kind === "script" ? redactor.bothEnds(text, cap) : redactor.text(text, cap));
}

/** A webhook's path is often its only credential. */
function withoutWebhookPaths(target: unknown): unknown {
  if (typeof target === "string") return target.replace(/^(https?:\/\/[^/?#]+)[/?#].+/is, `$1/${REDACTED}`);
  if (typeof target !== "object" || target === null || Array.isArray(target)) return target;
  return Object.fromEntries(Object.entries(target).map(([key, value]) => [key, withoutWebhookPaths(value)]));
}

function timeOf(value: unknown): number | undefined {
  const time = countOf(value);
  return time !== undefined && time <= MAX_EPOCH_MS ? time : undefined;
}
