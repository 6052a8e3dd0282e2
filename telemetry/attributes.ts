import { isCancelled } from "@/db/cancelled.ts";
import type { Run } from "@/db/queries/runs.ts";
import { reportedCostOf } from "@/db/queries/timeline.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import type { StepRow } from "@/db/schema/runs.ts";

/*
 * Defines the attributes of exported spans and log records. `gen_ai.*` follows OpenTelemetry's semantic conventions
 * 1.41, which are still changing. Phoenix, a viewer for LLM traces, reads the attributes of the OpenInference
 * conventions: `openinference.*`, `llm.*`, `tool.*`, `input.*` and `session.id`.
 */

export type Attributes = Record<string, string | number | boolean | string[]>;
type OptionalAttributes = Record<string, Attributes[string] | null | undefined>;
type Tokens = Pick<Run, "inputTokens" | "outputTokens" | "cacheReadTokens" | "cacheWriteTokens">;

/** Tempo, Grafana's trace store, truncates longer attribute values, possibly in the middle of a character. */
const MAX_VALUE_BYTES = 2048;
const PROVIDERS: Readonly<Record<string, string>> = {
  "amazon-bedrock": "aws.bedrock",
  google: "gcp.gemini",
  "google-vertex": "gcp.vertex_ai",
  mistral: "mistral_ai",
  xai: "x_ai",
};

export const titleOf = (run: Run): string => run.jobName ?? run.label ?? run.agentId ?? run.kind;

export const hasFailed = ({ status, cause }: Pick<Run, "status" | "cause">): boolean =>
  status !== "ok" && status !== "skipped" && status !== "running" && !isCancelled({ status, cause });

/** Skipped runs, missed runs and runs reported by an external ping involve no agent. */
export const invokesAgent = ({ kind, status }: Run): boolean =>
  kind !== "external" && status !== "skipped" && status !== "missed";

/** OpenTelemetry and OpenInference count cached tokens as input, but Tidewatch's `inputTokens` excludes them. */
export function promptTokensOf({ inputTokens, cacheReadTokens, cacheWriteTokens }: Tokens): number | null {
  return inputTokens === null ? null : inputTokens + (cacheReadTokens ?? 0) + (cacheWriteTokens ?? 0);
}

export function truncateAttribute(text: string): string {
  if (Buffer.byteLength(text) <= MAX_VALUE_BYTES) return text;
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_VALUE_BYTES - Buffer.byteLength("…")));
  return `${text.slice(0, read)}…`;
}

/** These attributes are set on every span and log record of a run, so that all of them can be searched by job. */
export function runIdentityAttributes(run: Run): Attributes {
  return toAttributes({
    "tidewatch.run.id": run.id,
    "tidewatch.job.name": run.jobName,
    "tidewatch.instance.name": run.instanceName,
  });
}

export function outcomeAttributes(run: Run, baseUrl: string): Attributes {
  return toAttributes({
    ...runIdentityAttributes(run),
    "tidewatch.job.id": run.jobId,
    "tidewatch.instance.id": run.instanceId,
    "tidewatch.run.url": `${baseUrl}/runs/${run.id}`,
    "tidewatch.run.kind": run.kind,
    "tidewatch.run.status": run.status,
    "tidewatch.run.cause": run.cause,
    "tidewatch.run.delivery": run.delivery,
    "error.type": hasFailed(run) ? (run.cause ?? run.status) : null,
  });
}

export function runAttributes(run: Run, baseUrl: string): Attributes {
  const agent: OptionalAttributes = {
    "gen_ai.operation.name": "invoke_agent",
    "gen_ai.agent.name": titleOf(run),
    "gen_ai.agent.id": run.agentId,
    "gen_ai.conversation.id": run.sessionKey,
    ...modelAttributes(run.provider, run.model, run),
  };
  return toAttributes({
    ...outcomeAttributes(run, baseUrl),
    ...(invokesAgent(run) && agent),
    "openinference.span.kind": invokesAgent(run) ? "AGENT" : "CHAIN",
    "session.id": run.sessionKey,
    "tidewatch.run.flags": run.flags.length > 0 ? run.flags : null,
    "tidewatch.run.imported": run.imported || null,
    "tidewatch.run.tool_calls": run.toolCount,
    "tidewatch.run.tool_errors": run.toolErrorCount,
    "tidewatch.run.blocks": run.blockCount,
    "tidewatch.cost.usd": run.costUsd,
    "tidewatch.cost.source": run.costSource,
  });
}

export function omissionAttributes(steps: number): Attributes {
  return { "tidewatch.trace.omitted_steps": steps };
}

/** In a model call's step, `name` is the model and `preview` is the provider. */
export function modelCallAttributes(step: StepRow): Attributes {
  const costUsd = reportedCostOf(step);
  return toAttributes({
    "gen_ai.operation.name": "chat",
    ...modelAttributes(step.preview, step.name, step),
    "openinference.span.kind": "LLM",
    "llm.system": step.preview,
    "llm.provider": step.preview,
    "llm.model_name": step.name,
    "llm.token_count.prompt": promptTokensOf(step),
    "llm.token_count.completion": step.outputTokens,
    "llm.cost.total": costUsd,
    "tidewatch.cost.usd": costUsd,
    "error.type": step.outcome === "error" ? "model_error" : null,
  });
}

export function toolCallAttributes(step: StepRow, args: string | null): Attributes {
  const errorType = step.exitCode ? "exit_code" : "tool_error";
  return toAttributes({
    "gen_ai.operation.name": "execute_tool",
    "gen_ai.tool.name": step.name,
    "gen_ai.tool.call.id": toolCallIdOf(step),
    "gen_ai.tool.call.arguments": args,
    // A block with no matching tool call is only a policy decision, so it is exported as a guardrail, which is
    // OpenInference's kind of span for a safety check.
    "openinference.span.kind": step.type === "block" ? "GUARDRAIL" : "TOOL",
    "tool.name": step.name,
    "input.value": args,
    "process.exit.code": step.exitCode,
    "tidewatch.tool.outcome": step.outcome,
    "tidewatch.block.reason": step.blockReason || null,
    "error.type": step.outcome === "blocked" ? "policy" : step.outcome === "error" ? errorType : null,
  });
}

function toolCallIdOf({ id }: StepRow): string | undefined {
  return /^tool:(.*)/s.exec(id)?.[1];
}

export function compactionAttributes(): Attributes {
  return { "openinference.span.kind": "CHAIN" };
}

export function retryOrFallbackAttributes({ type, name, preview, durationMs, error }: StepRow): Attributes {
  const specific: OptionalAttributes =
    type === "retry"
      ? { "tidewatch.retry.attempt": Number(name), "tidewatch.retry.waited_ms": durationMs }
      : { "tidewatch.fallback.from": preview, "tidewatch.fallback.to": name };
  return toAttributes({ ...specific, "tidewatch.error": error });
}

export function incidentAttributes(incident: IncidentRow, instanceName: string, baseUrl: string): Attributes {
  return toAttributes({
    "tidewatch.incident.id": incident.id,
    "tidewatch.incident.url": `${baseUrl}/incidents/${incident.id}`,
    "tidewatch.incident.title": incident.title,
    "tidewatch.incident.rule": incident.rule,
    "tidewatch.incident.severity": incident.severity,
    "tidewatch.incident.state": incident.resolvedAt === null ? "open" : "resolved",
    "tidewatch.incident.cause": incident.cause,
    "tidewatch.instance.id": incident.instanceId,
    "tidewatch.instance.name": instanceName,
  });
}

function modelAttributes(provider: string | null, model: string | null, tokens: Tokens): OptionalAttributes {
  return {
    "gen_ai.provider.name": provider !== null && Object.hasOwn(PROVIDERS, provider) ? PROVIDERS[provider] : provider,
    "gen_ai.request.model": model,
    "gen_ai.usage.input_tokens": promptTokensOf(tokens),
    "gen_ai.usage.output_tokens": tokens.outputTokens,
    "gen_ai.usage.cache_read.input_tokens": tokens.cacheReadTokens,
    "gen_ai.usage.cache_creation.input_tokens": tokens.cacheWriteTokens,
  };
}

function toAttributes(attributes: OptionalAttributes): Attributes {
  const kept: Attributes = {};
  for (const [name, value] of Object.entries(attributes))
    if (value != null) kept[name] = typeof value === "string" ? truncateAttribute(value) : value;
  return kept;
}
