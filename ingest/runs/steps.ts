import type { EventOf } from "@/contract/events.ts";
import { isWholeTurnStep } from "@/contract/runtimes.ts";
import type { StepType } from "@/db/enums.ts";
import type { StepRow } from "@/db/schema/runs.ts";
import { derivedId, turnPartId } from "../ids.ts";
import { greatest, least, sortKeyOf } from "../order.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { promptTierOf, storedGroup } from "../prices/usage-groups.ts";
import { correctedCall } from "./cli-calls.ts";
import { type Facts, type UsageTotals, usageTotalsOf } from "./facts.ts";

/**
 * When events describe the same step, an end takes precedence over a start, and a start over an annotation (an event
 * that only adds details, such as a model call's tokens).
 */
const PHASES = { annotation: 0, start: 1, end: 2 } as const;
const PREVIEW_LENGTH = 160;
/** The arguments that best describe a tool call, in order of preference for the preview. */
const PREVIEW_ARGUMENTS = ["command", "path", "file_path", "url", "query", "task", "action", "id"];

type StepFields = Partial<StepRow> & { type: StepType; phase: keyof typeof PHASES };

export function stepIdOf(event: ParsedEvent): string | null {
  const { body } = event;
  switch (body?.eventType) {
    case "tool_start":
    case "tool_call":
    case "policy_block":
      return body.toolCallId === undefined ? `event:${event.id}` : `tool:${body.toolCallId}`;
    case "model_start":
    case "model_call":
    case "model_result":
      return `model:${body.modelCallId}`;
    case "compaction":
      return `compaction:${body.startedAtMs}`;
    case "retry":
    case "model_fallback":
    case "subagent_spawned":
      return `event:${event.id}`;
    default:
      return null;
  }
}

/** Builds a step from a single event. `mergeSteps` combines it with what other events report about the same step. */
export function stepOf(instanceId: string, partId: string, event: ParsedEvent): StepRow | undefined {
  const id = stepIdOf(event);
  const fields = id === null ? undefined : stepFieldsOf(instanceId, event);
  if (id === null || fields === undefined) return undefined;
  const { phase } = fields;
  const endedAt = phase === "end" ? event.ts : null;
  return withOutcome({
    instanceId,
    partId,
    id,
    rank: `${PHASES[phase]}${sortKeyOf(event)}`,
    type: fields.type,
    name: fields.name ?? null,
    preview: fields.preview ?? null,
    digest: fields.digest ?? null,
    rewritten: fields.rewritten ?? false,
    exitCode: fields.exitCode ?? null,
    childPartId: fields.childPartId ?? null,
    announcedAt: phase === "start" ? event.ts : null,
    startedAt: event.ts - (fields.durationMs ?? 0),
    endedAt,
    durationMs: fields.durationMs ?? null,
    outcome: "open",
    error: fields.error ?? null,
    blockReason: fields.blockReason ?? null,
    inputTokens: fields.inputTokens ?? null,
    outputTokens: fields.outputTokens ?? null,
    cacheReadTokens: fields.cacheReadTokens ?? null,
    cacheWriteTokens: fields.cacheWriteTokens ?? null,
    costNanoUsd: fields.costNanoUsd ?? null,
  });
}

/** Merges two records of the same step. The merge is commutative and associative. */
export function mergeSteps(a: StepRow, b: StepRow): StepRow {
  const higherRanked = a.rank >= b.rank ? a : b;
  const announcedAt = least(a.announcedAt, b.announcedAt);
  return withOutcome({
    ...higherRanked,
    announcedAt,
    startedAt: announcedAt ?? higherRanked.startedAt,
    error: least(a.error, b.error),
    blockReason: greatest(a.blockReason, b.blockReason),
    inputTokens: greatest(a.inputTokens, b.inputTokens),
    outputTokens: greatest(a.outputTokens, b.outputTokens),
    cacheReadTokens: greatest(a.cacheReadTokens, b.cacheReadTokens),
    cacheWriteTokens: greatest(a.cacheWriteTokens, b.cacheWriteTokens),
    costNanoUsd: greatest(a.costNanoUsd, b.costNanoUsd),
  });
}

/** Returns what a step adds to its part's totals. A sign of -1 gives the values that undo the addition. */
export function stepTotals(step: StepRow, sign: 1 | -1): Facts {
  const countIf = (counts: boolean): number => (counts ? sign : 0);
  const usage = signedUsage(step, sign);
  const isCall = step.type === "tool";
  const [hasFailed, isBlocked] = [step.outcome === "error", step.outcome === "blocked"];
  return {
    seenTools: {
      tools: countIf(isCall),
      toolErrors: countIf(isCall && hasFailed),
      blocks: countIf(isBlocked),
      unsuccessful: countIf(isCall && (hasFailed || isBlocked)),
    },
    callUsage: usage,
    callGroups: Object.values(usage).some(Boolean)
      ? storedGroup({
          provider: step.preview ?? undefined,
          model: step.name ?? undefined,
          promptTokens: isWholeTurnStep(step.id) ? 0 : promptTierOf(signedUsage(step, 1)),
          usage,
        })
      : undefined,
  };
}

function signedUsage(step: StepRow, sign: 1 | -1): UsageTotals {
  const signed = (value: number | null): number | undefined => (value === null ? undefined : sign * value);
  return {
    input: signed(step.inputTokens),
    output: signed(step.outputTokens),
    cacheRead: signed(step.cacheReadTokens),
    cacheWrite: signed(step.cacheWriteTokens),
    costNano: signed(step.costNanoUsd),
  };
}

function withOutcome(step: StepRow): StepRow {
  if (step.blockReason !== null) step.outcome = "blocked";
  // The error on a retry or a fallback belongs to the previous attempt.
  else if (step.type === "retry" || step.type === "fallback") step.outcome = "ok";
  else if (step.error !== null || step.exitCode) step.outcome = "error";
  else step.outcome = step.endedAt === null ? "open" : "ok";
  return step;
}

function stepFieldsOf(instanceId: string, event: ParsedEvent): StepFields | undefined {
  const { body, ts } = event;
  switch (body?.eventType) {
    case "tool_start":
      return { type: "tool", phase: "start", name: body.toolName, preview: previewOf(body.args) };
    case "tool_call":
      return finishedCall(correctedCall(event, body));
    case "policy_block":
      return {
        type: "block",
        phase: "annotation",
        name: body.toolName,
        preview: previewOf(body.args),
        blockReason: body.reason ?? "",
      };
    case "model_start":
      return { type: "model", phase: "start", name: body.model, preview: body.provider };
    case "model_call":
      return { type: "model", phase: "end", name: body.model, preview: body.provider, durationMs: body.durationMs };
    case "model_result": {
      const usage = usageTotalsOf(body.usage);
      return {
        type: "model",
        phase: "annotation",
        error: body.error,
        inputTokens: usage?.input,
        outputTokens: usage?.output,
        cacheReadTokens: usage?.cacheRead,
        cacheWriteTokens: usage?.cacheWrite,
        costNanoUsd: usage?.costNano,
      };
    }
    case "retry":
      return { type: "retry", phase: "end", name: String(body.attempt), durationMs: body.waitedMs, error: body.error };
    case "model_fallback":
      return { type: "fallback", phase: "end", name: body.to, preview: body.from, error: body.error };
    case "subagent_spawned":
      return { type: "subagent", phase: "end", name: body.label, childPartId: turnPartId(instanceId, body.childRunId) };
    case "compaction": {
      const preview = body.messageCount === undefined ? undefined : `${body.messageCount} messages`;
      if (body.phase === "started") return { type: "compaction", phase: "start", preview };
      const durationMs = Math.min(Math.max(ts - body.startedAtMs, 0), 2e9);
      return { type: "compaction", phase: "end", preview: preview && `down to ${preview}`, durationMs };
    }
    default:
      return undefined;
  }
}

function finishedCall(call: EventOf<"tool_call">): StepFields {
  const isBlocked = call.action === "block";
  return {
    type: "tool",
    phase: "end",
    name: call.toolName,
    preview: previewOf(call.args),
    digest: call.argsDigest && derivedId(call.toolName, call.argsDigest).slice(0, 12),
    rewritten: call.action === "redact",
    exitCode: call.exitCode,
    durationMs: call.durationMs,
    error: isBlocked ? undefined : call.error,
    blockReason: isBlocked ? (call.reason ?? call.error ?? "") : undefined,
  };
}

function previewOf(args: unknown): string | undefined {
  const fields = typeof args === "object" && args !== null ? (args as Record<string, unknown>) : { value: args };
  // The keys are sorted because Postgres does not keep their order, and a stored event must give the same preview.
  const texts = [...PREVIEW_ARGUMENTS, ...Object.keys(fields).sort()].map((key) => fields[key]);
  const text = texts.find((value): value is string => typeof value === "string" && value !== "");
  return text?.slice(0, PREVIEW_LENGTH).replace(/\s+/g, " ").toWellFormed();
}
