import type { EventBody, EventOf } from "@/contract/events.ts";
import { classifyError } from "../causes/classify.ts";
import { firingPartId, turnPartId } from "../ids.ts";
import { sortKeyOf } from "../order.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { storedGroup } from "../prices/usage-groups.ts";
import { toolCallFacts } from "../suspect/steps.ts";
import { correctedCall } from "./cli-calls.ts";
import { type Facts, type Finish, mergeFacts, type TurnEnd, usageTotalsOf } from "./facts.ts";
import { sessionFileOf } from "./session-files.ts";

const CRON_SESSION = /^agent:[^:]+:cron:(.+?)(?::run:.*)?$/;

const END_STATUSES: Readonly<Record<string, TurnEnd["status"]>> = {
  completed: "ok",
  ok: "ok",
  failed: "failed",
  error: "failed",
  timeout: "timed_out",
  interrupted: "interrupted",
  aborted: "interrupted",
};

/**
 * Returns the id of the part that an event refers to. Undefined if the event belongs to no run, or can only be assigned
 * to one by its session and time.
 */
export function referencedPartId(
  instanceId: string,
  reference: { runId?: string; jobId?: string; runAtMs?: number },
): string | undefined {
  if (reference.runId !== undefined) return turnPartId(instanceId, reference.runId);
  if (reference.jobId === undefined || reference.runAtMs === undefined) return undefined;
  return firingPartId(instanceId, reference.jobId, reference.runAtMs);
}

/** Returns the gateway's id for the job that an event refers to. */
export function sourceJobIdOf({ body, envelope }: ParsedEvent): string | undefined {
  if (body === undefined) return undefined;
  // The session key is not used for plugin events. The plugin sets `jobId` itself, and omits it for a turn that runs in
  // a job's session but does not belong to the job.
  if (envelope.jobId !== undefined || envelope.bootId !== undefined) return envelope.jobId;
  return CRON_SESSION.exec(envelope.sessionKey ?? envelope.sessionId ?? "")?.[1];
}

/** Merges the facts that an event adds to its own part into `facts`, and returns that object. */
export function factsForOwnPart(event: ParsedEvent, facts: Facts = {}): Facts {
  const { envelope, body, ts } = event;
  // An event of an unknown type is counted in an existing run, but does not create a run.
  if (body === undefined) return mergeFacts(facts, { events: 1, lastAt: ts });
  const isFiring = envelope.runId === undefined && envelope.jobId !== undefined && envelope.runAtMs !== undefined;
  const isFromPlugin = envelope.bootId !== undefined;
  const imported = envelope.imported === true;
  mergeFacts(facts, {
    events: 1,
    sequenced: (isFromPlugin && !imported) || undefined,
    imported,
    sessionFile: imported ? sessionFileOf(envelope.runId) : undefined,
    role: isFiring ? "firing" : "turn",
    jobId: sourceJobIdOf(event),
    runAtMs: envelope.runAtMs,
    agentId: envelope.agentId,
    trigger: envelope.trigger,
  });
  if (body.eventType !== "cron_finished") {
    const { sessionId, sessionKey = isFromPlugin ? undefined : sessionId } = envelope;
    mergeFacts(facts, { firstAt: ts, lastAt: ts, sessionKey, sessionId });
  }
  return mergeFacts(facts, bodyFacts(event, body));
}

/** Returns the facts that an event adds to other parts, with the ids of those parts. */
export function factsForOtherParts(
  instanceId: string,
  event: ParsedEvent,
  ownPartId: string | null,
): [string, Facts][] {
  const { body, ts } = event;
  if (body?.eventType === "heartbeat") {
    return (body.openRuns ?? []).flatMap((run): [string, Facts][] => {
      const partId = referencedPartId(instanceId, run);
      return partId === undefined ? [] : [[partId, { lastAt: ts }]];
    });
  }
  if (body?.eventType === "subagent_spawned" && ownPartId !== null) {
    return [[turnPartId(instanceId, body.childRunId), { parentPartId: ownPartId, label: body.label }]];
  }
  return body?.eventType === "job_state" ? lastRunFacts(instanceId, event, body) : [];
}

function bodyFacts(event: ParsedEvent, body: EventBody): Facts {
  const { ts } = event;
  const order = sortKeyOf(event);
  const lastModel = "model" in body && body.model ? { order, provider: body.provider, model: body.model } : undefined;
  switch (body.eventType) {
    case "before_agent_start":
    case "turn_start":
      return { startAt: ts, lastModel };
    case "agent_end": {
      const hasFailed = body.error !== undefined || body.success === false;
      const status = END_STATUSES[body.status ?? ""] ?? (hasFailed ? "failed" : "ok");
      return {
        end: { order, at: ts, status, error: body.error, final: true, durationMs: body.durationMs },
        reply: body.summary === undefined ? undefined : { order, text: body.summary },
        ...attemptUsageFacts(body),
        lastModel,
      };
    }
    case "turn_end": {
      const status = END_STATUSES[body.status] ?? "failed";
      const end = { order, at: ts, status, error: body.error, final: body.final };
      return { end, reportedTools: body.totals, toolsShown: body.toolsShown };
    }
    case "attempt_end":
      return {
        ...attemptUsageFacts(body),
        reply: body.reply === undefined ? undefined : { order, text: body.reply },
        lastModel,
      };
    case "tool_call":
      return toolCallFacts(correctedCall(event, body), order);
    case "retry":
      return { retryOrder: order };
    case "model_fallback":
      return { fallbackFrom: { order, model: body.from } };
    case "cron_started":
      return { startAt: body.runAtMs, ...firingFacts(body) };
    case "cron_finished":
      return finishFacts(event, body);
    default:
      return { lastModel };
  }
}

function attemptUsageFacts({ provider, model, usage: reported }: EventOf<"agent_end" | "attempt_end">): Facts {
  const usage = usageTotalsOf(reported);
  return { attemptUsage: usage, attemptGroups: usage && storedGroup({ provider, model, promptTokens: 0, usage }) };
}

function firingFacts({ payloadKind, sessionTarget, deliveryMode }: EventOf<"cron_started" | "cron_finished">): Facts {
  return { payloadKind, sessionTarget, deliveryMode };
}

function finishFacts(event: ParsedEvent, body: EventOf<"cron_finished">): Facts {
  const { payloadKind, deliveryMode } = body;
  const isFromRunLog = event.envelope.imported === true && event.envelope.bootId === undefined;
  const finish = rankedFinish(event, true, {
    at: body.durationMs === undefined ? Math.max(event.ts, body.runAtMs) : body.runAtMs + body.durationMs,
    status: body.status,
    error: body.error,
    summary: body.summary,
    sessionId: body.sessionId,
    sessionKey: body.sessionKey,
    provider: body.provider,
    model: body.model,
    usage: usageTotalsOf(body.usage),
    completionStatus: body.completionStatus,
    deliveryStatus: body.deliveryStatus,
    deliveryError: body.deliveryError,
    turnFollows: body.turnFollows,
    assumed: isFromRunLog ? { payloadKind, deliveryMode } : undefined,
  });
  const description = `${finish.status} after ${(finish.at - body.runAtMs) / 1000} s`;
  const own = isFromRunLog ? { loggedFinishes: 1 } : firingFacts(body);
  return { manual: body.manual || undefined, finish, leastFinish: description, greatestFinish: description, ...own };
}

/**
 * Takes the outcome of a job's last run from the job's state. A gateway that stops during a run never sends
 * `cron_finished`, but the state has the outcome after the restart. An imported state may be the only record of a run,
 * so it creates the run.
 */
function lastRunFacts(
  instanceId: string,
  event: ParsedEvent,
  { jobId, state }: EventOf<"job_state">,
): [string, Facts][] {
  const { lastRunAtMs: runAtMs, lastRunStatus: status, lastDurationMs } = state;
  const { imported } = event.envelope;
  if (runAtMs === undefined || status === undefined || (lastDurationMs === undefined && !imported)) return [];
  const finish = rankedFinish(event, false, {
    at: runAtMs + (lastDurationMs ?? 0),
    isUntimed: lastDurationMs === undefined || undefined,
    status,
    error: state.lastError,
    deliveryStatus: state.lastDeliveryStatus,
    deliveryError: state.lastDeliveryError,
  });
  const facts: Facts = { jobId, runAtMs, finish, ...(imported && { role: "firing", imported }) };
  return [[firingPartId(instanceId, jobId, runAtMs), facts]];
}

/**
 * Gives a finish (the scheduler's report of how a firing ended) its priority. A finish with the run's actual outcome
 * ranks above "interrupted by a restart", then a `cron_finished` event ranks above the job's state, and then the latest
 * wins.
 */
function rankedFinish(
  event: ParsedEvent,
  isFinishEvent: boolean,
  finish: Omit<Finish, "byRestart" | "imported">,
): NonNullable<Facts["finish"]> {
  const byRestart = finish.status === "error" && classifyError(finish.error ?? "") === "gateway_restart";
  // A job state with status "error" and no message may describe the same restart, so it does not rank as an actual
  // outcome.
  const isActualOutcome = !byRestart && (isFinishEvent || finish.status !== "error" || finish.error !== undefined);
  return {
    byRestart,
    imported: event.envelope.imported,
    order: `${isActualOutcome ? 1 : 0}${isFinishEvent ? 1 : 0}${sortKeyOf(event)}`,
    ...finish,
  };
}
