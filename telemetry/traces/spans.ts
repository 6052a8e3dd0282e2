import type { Run } from "@/db/queries/runs.ts";
import type { StepRow } from "@/db/schema/runs.ts";
import {
  type Attributes,
  compactionAttributes,
  hasFailed,
  invokesAgent,
  modelCallAttributes,
  omissionAttributes,
  retryOrFallbackAttributes,
  runAttributes,
  runIdentityAttributes,
  titleOf,
  toolCallAttributes,
  truncateAttribute,
} from "../attributes.ts";
import { type Placement, type SpanRef, stepSpanId } from "./lineage.ts";

export interface SpanEvent {
  name: string;
  at: number;
  attributes: Attributes;
}

export interface Span extends SpanRef {
  parent?: SpanRef;
  name: string;
  isClient?: boolean;
  startedAt: number;
  endedAt: number;
  attributes: Attributes;
  /** This is set only if the span failed. */
  error?: string;
  events?: SpanEvent[];
}

export interface TraceSource {
  run: Run;
  placement: Placement;
  /** The steps in the order in which they are kept. `args` is JSON, or null if the arguments are not exported. */
  steps: (StepRow & { args: string | null })[];
  /** The run's total number of steps, including any that were not loaded into `steps`. */
  total: number;
}

/** Returns the run's span, followed by a span for each step that fits into the run's size budget. */
export function spansOf({ run, placement, steps, total }: TraceSource, baseUrl: string): Span[] {
  const { maxBytes, ...ids } = placement;
  const events: SpanEvent[] = [];
  const root: Span = {
    ...ids,
    name: truncateAttribute(`${invokesAgent(run) ? "invoke_agent" : "run"} ${titleOf(run)}`),
    startedAt: run.startedAt,
    endedAt: run.endedAt ?? run.startedAt,
    attributes: runAttributes(run, baseUrl),
    error: hasFailed(run) ? truncateAttribute(run.error ?? run.status) : undefined,
    events,
  };
  const spans: Span[] = [];
  let bytes = sizeOf(root);
  for (const step of steps) {
    const spanOrEvent = step.type === "retry" || step.type === "fallback" ? spanEventOf(step) : spanOf(step, run, root);
    bytes += sizeOf(spanOrEvent);
    if (bytes > maxBytes) break;
    if ("at" in spanOrEvent) events.push(spanOrEvent);
    else spans.push(spanOrEvent);
  }
  events.sort((a, b) => a.at - b.at);
  const omitted = total - spans.length - events.length + run.droppedToolCount;
  if (omitted > 0) {
    Object.assign(root.attributes, omissionAttributes(omitted));
    events.push({ name: `${omitted} steps are left out of this trace`, at: root.endedAt, attributes: {} });
  }
  return [root, ...spans.sort((a, b) => a.startedAt - b.startedAt)];
}

/**
 * Returns an upper bound on the size in protobuf. JSON's quotes and a margin of 12 bytes per attribute cover protobuf's
 * tags and length prefixes.
 */
export function sizeOf(spanOrEvent: Span | SpanEvent): number {
  return Buffer.byteLength(JSON.stringify(spanOrEvent)) + 12 * Object.keys(spanOrEvent.attributes).length;
}

export function errorOf({ outcome, blockReason, error, exitCode }: StepRow): string | undefined {
  if (outcome === "blocked") return `Blocked${blockReason ? `: ${blockReason}` : ""}`;
  return outcome === "error" ? (error ?? `Exit code ${exitCode}`) : undefined;
}

function spanEventOf(step: StepRow): SpanEvent {
  return { name: step.type, at: step.startedAt, attributes: retryOrFallbackAttributes(step) };
}

function spanOf(step: TraceSource["steps"][number], run: Run, root: Span): Span {
  const [operation, attributes] =
    step.type === "model"
      ? ["chat", modelCallAttributes(step)]
      : step.type === "compaction"
        ? ["compaction", compactionAttributes()]
        : ["execute_tool", toolCallAttributes(step, step.args)];
  const error = errorOf(step);
  return {
    traceId: root.traceId,
    spanId: stepSpanId(step),
    parent: { traceId: root.traceId, spanId: root.spanId },
    name: [operation, step.name].filter(Boolean).join(" "),
    isClient: step.type === "model",
    startedAt: step.startedAt,
    // A call that never ended is shown as lasting until the end of its run.
    endedAt: Math.max(step.endedAt ?? (step.outcome === "open" ? root.endedAt : 0), step.startedAt),
    attributes: { ...runIdentityAttributes(run), ...attributes },
    error: error && truncateAttribute(error),
  };
}
