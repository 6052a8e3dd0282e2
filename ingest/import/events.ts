import { cronFinishedEventOf } from "@/contract/cron-records.ts";
import { type Fields, fieldsOf, nameOf, textOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { digest, isPlausibleTime, parseEvent } from "../parsing/parse-event.ts";
import { parseTime } from "../parsing/time.ts";
import { withFields } from "../with-fields.ts";
import type { Privacy } from "./privacy.ts";
import { idOf, lowercaseOf, numberOf, numbersOf, statusOf, UNKNOWN_STATUS } from "./values.ts";

/* Converts an imported record to a redacted event. A record gets the same event id whichever file it comes from. */

export type HistoryEvent = Fields & { eventType: string; id: string; ts: number };

/** An event, or a string with the reason why the record could not be converted. */
export type EventOrSkipReason = HistoryEvent | string;

export interface ConversionOptions extends Privacy {
  salt: string;
  now: number;
}

/** These event types describe the gateway itself, and are not imported. */
const GATEWAY_TYPES = new Set([
  "heartbeat",
  "gateway_start",
  "gateway_stop",
  "spool_dropped",
  "job_list",
  "model_catalogue",
  "account_report",
]);
const notATime = (field: string): string => `${field} is missing, or is neither an ISO 8601 time nor an epoch number.`;

/** Converts a line of the scheduler's run log. */
export function runEventOf(
  record: Fields,
  jobOf: (id: string) => Fields,
  { redactor, includeJobPrompts, salt, now }: ConversionOptions,
): EventOrSkipReason {
  const [jobId, status, runAtMs] = [idOf(record.jobId), statusOf(record.status), parseTime(record.runAtMs)];
  const durationMs = numberOf(record.durationMs) ?? undefined;
  if ((lowercaseOf(record.action) ?? "finished") !== "finished") return 'Its action is not "finished".';
  if (jobId === undefined) return "jobId is missing.";
  if (status === undefined) return UNKNOWN_STATUS;
  if (runAtMs === undefined) return notATime("runAtMs");
  if (!isPlausibleTime(runAtMs, now)) return "runAtMs must be after 2019 and at most a year ahead.";
  if (durationMs !== undefined && !(typeof durationMs === "number" && durationMs >= 0))
    return "durationMs is not a number of milliseconds.";
  const ts = record.ts == null ? runAtMs + (durationMs ?? 0) : parseTime(record.ts);
  if (ts === undefined) return notATime("ts");

  const job = jobOf(jobId);
  const normalised = withFields(record, { jobId, status, runAtMs, durationMs, usage: numbersOf(record.usage) });
  const finish = cronFinishedEventOf(normalised, job, redactor, includeJobPrompts);
  // If the job's definition is missing and the run used no model, the summary may be the prompt of a system event.
  const mayBePrompt = !includeJobPrompts && job.payload === undefined && record.model === undefined;
  return Object.assign(finish ?? {}, {
    eventType: "cron_finished",
    id: `import:${digest(salt, [jobId, runAtMs, ts, status, durationMs, textOf(record.error)])}`,
    ts,
    agentId: nameOf(record.agentId) ?? finish?.agentId,
    jobName: redactor.optionalText(record.jobName, SIZE_CAPS.name),
    summary: mayBePrompt ? undefined : finish?.summary,
    // An imported run is in the past, so there is no turn to wait for.
    turnFollows: undefined,
  });
}

/** Converts an event in Tidewatch's own format. The event gets the same id as it would from the ingest route. */
export function nativeEventOf(
  record: Fields,
  { salt, now, redactor, includeJobPrompts }: ConversionOptions,
): EventOrSkipReason {
  if (GATEWAY_TYPES.has(record.eventType as string)) return "It describes a gateway's past state, not a run or a job.";
  const result = parseEvent({ ...record, imported: true }, salt, now, redactor);
  if ("reason" in result) return result.reason;
  const { id, ts, envelope, payload } = result.event;
  return { ...(includeJobPrompts ? payload : withoutJobPrompt(payload)), eventType: envelope.eventType, id, ts };
}

function withoutJobPrompt(fields: Fields): Fields {
  if (fields.payloadKind === "systemEvent") return { ...fields, summary: undefined };
  if (fields.definition === undefined) return fields;
  const definition = fieldsOf(fields.definition);
  const { message: _message, text: _text, ...payload } = fieldsOf(definition.payload);
  return { ...fields, definition: { ...definition, payload } };
}

/** Converts a line of a structured session log. Only the fields listed in docs/guides/import-history.md are read. */
export function logEventOf(record: Fields, conversion: ConversionOptions): EventOrSkipReason {
  const [event, ts, sessionId] = [lowercaseOf(record.event), parseTime(record.timestamp), idOf(record.sessionId)];
  const body = logBodyOf(event, record);
  if (body === undefined) return "Its event is not the start or the end of a session, or the end of a tool call.";
  if (ts === undefined) return notATime("timestamp");
  if (sessionId === undefined) return "sessionId is missing.";
  const { agentId, model } = record;
  const id = `import:${digest(conversion.salt, { ...record, timestamp: ts })}`;
  return nativeEventOf(
    { ...body, id, ts, sessionId, agentId, model, trigger: lowercaseOf(record.trigger) },
    conversion,
  );
}

function logBodyOf(event: string | undefined, record: Fields): Fields | undefined {
  const { code, message = record.error, retryCount } = fieldsOf(record.error);
  const error = [idOf(code), textOf(message)].filter(Boolean).join(": ") || undefined;
  const ending = { durationMs: record.duration, retryCount };
  const call = { ...ending, eventType: "tool_call", toolName: record.tool ?? "unknown", exitCode: record.exitCode };
  const { input, output } = fieldsOf(record.tokenUsage);
  const end = { ...ending, eventType: "agent_end", usage: (input ?? output) == null ? undefined : { input, output } };
  switch (event) {
    case "session_started":
      return { eventType: "before_agent_start" };
    case "session_completed":
      return { ...end, status: "completed" };
    case "session_failed":
      return { ...end, status: "failed", error };
    case "tool_call_completed":
      return call;
    case "tool_call_failed":
      return { ...call, error: error ?? "It failed, and the log does not say why." };
    default:
      return undefined;
  }
}
