import type { Attributes, SpanKind } from "@opentelemetry/api";
import type { RecordedSpan } from "@/db/traced.ts";

/* Connects the code that records traces with the SDK, which is loaded only if self-tracing is on. */

export interface Trace {
  kind: Extract<keyof typeof SpanKind, "SERVER" | "INTERNAL">;
  root: RecordedSpan;
  attributes?: Attributes;
}

export type TraceSink = (trace: Trace) => void;

let sink: TraceSink | undefined;

/** Returns undefined while self-tracing is off. */
export function traceSink(): TraceSink | undefined {
  return sink;
}

export function setTraceSink(next: TraceSink | undefined): void {
  sink = next;
}
