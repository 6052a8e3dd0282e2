import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type Context,
  ROOT_CONTEXT,
  SpanKind,
  type SpanOptions,
  SpanStatusCode,
  type Tracer,
  trace,
} from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { core, NodeSDK } from "@opentelemetry/sdk-node";
import type { Database } from "@/db/client.ts";
import { monotonicMs, type RecordedSpan } from "@/db/traced.ts";
import type { Target } from "../destination.ts";
import { type ExportContext, readExportPlan } from "../settings.ts";
import { CollectorExporter } from "./exporter.ts";
import { setTraceSink } from "./sink.ts";

/** A shutdown waits at most this long for the collector to take the last spans. */
const FLUSH_MS = 3000;

/**
 * Starts the OpenTelemetry SDK, so that the loops and the web server that start afterwards are traced. Returns a
 * function that sends the remaining spans and stops the SDK.
 */
export function startSelfTracing(
  db: Database,
  context: ExportContext,
  warn: (line: string) => void,
): () => Promise<void> {
  const { environment, version } = context;
  const stopping = new AbortController();
  const readTarget = async (): Promise<Target | undefined> =>
    environment.targets.traces ?? (await readExportPlan(db, context)).targets.traces;
  const sdk = new NodeSDK({
    resource: resourceFromAttributes({
      "service.version": version,
      "service.instance.id": randomUUID(),
      ...environment.resource,
    }),
    // A service name of its own keeps these traces out of searches for runs.
    serviceName: `${environment.resource["service.name"] ?? "tidewatch"}-server`,
    traceExporter: new CollectorExporter(readTarget, warn, stopping.signal),
    // Detectors would export the command line, and can query cloud metadata addresses.
    autoDetectResources: false,
    // Without these, the SDK would start exporters of its own for metrics and logs.
    metricReaders: [],
    logRecordProcessors: [],
    // A caller's `traceparent` header is ignored, so that these spans never join another trace.
    textMapPropagator: null,
  });
  sdk.start();
  const tracer = trace.getTracer("tidewatch", version);
  // Next.js and better-auth send spans to a global provider if there is one, and Next's hold whole URLs, including
  // ping keys. The tracer above keeps working after the provider is unregistered.
  trace.disable();

  setTraceSink(({ kind, root, attributes }) =>
    exportSpan(tracer, root, ROOT_CONTEXT, Date.now() - monotonicMs(), { kind: SpanKind[kind], attributes }),
  );
  return async () => {
    setTraceSink(undefined);
    // The exporter has already logged a failure.
    await Promise.race([sdk.shutdown().catch(() => undefined), sleep(FLUSH_MS, undefined, { ref: false })]);
    stopping.abort();
  };
}

/** `clockOffset` turns the recorded monotonic times into times since 1970. */
function exportSpan(
  tracer: Tracer,
  { name, startedAt, endedAt, counts = {}, errorType, children }: RecordedSpan,
  parent: Context,
  clockOffset: number,
  options?: SpanOptions,
): void {
  const span = tracer.startSpan(name, { ...options, startTime: core.millisToHrTime(startedAt + clockOffset) }, parent);
  for (const [key, count] of Object.entries(counts)) span.setAttribute(`tidewatch.${key}`, count);
  if (errorType !== undefined)
    span.setAttribute("error.type", errorType).setStatus({ code: SpanStatusCode.ERROR, message: errorType });
  for (const child of children) exportSpan(tracer, child, trace.setSpan(parent, span), clockOffset);
  span.end(core.millisToHrTime(endedAt + clockOffset));
}
