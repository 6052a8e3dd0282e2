import { JsonTraceSerializer, ProtobufTraceSerializer } from "@opentelemetry/otlp-transformer";
import { core, type tracing } from "@opentelemetry/sdk-node";
import { reasonOf } from "@/db/errors.ts";
import type { Target } from "../destination.ts";
import { post } from "../otlp/post.ts";

/**
 * Sends the SDK's batches of spans to the collector that receives the runs' traces. The SDK's own exporter cannot do
 * this, because the collector can be changed in Settings while the server runs. A batch that fails is dropped.
 */
export class CollectorExporter implements tracing.SpanExporter {
  readonly #readTarget: () => Promise<Target | undefined>;
  readonly #warn: (line: string) => void;
  readonly #stop: AbortSignal;
  #target: Target | undefined;
  #lastProblem: string | undefined;

  constructor(readTarget: () => Promise<Target | undefined>, warn: (line: string) => void, stop: AbortSignal) {
    this.#readTarget = readTarget;
    this.#warn = warn;
    this.#stop = stop;
  }

  export(spans: tracing.ReadableSpan[], onResult: (result: core.ExportResult) => void): void {
    void this.#send(spans)
      .catch(reasonOf)
      .then((problem) => {
        if (problem !== undefined && problem !== this.#lastProblem && !this.#stop.aborted)
          this.#warn(`Tidewatch's traces of itself are being dropped. ${problem.replace(/\.$/, "")}.`);
        this.#lastProblem = problem;
        onResult({ code: problem === undefined ? core.ExportResultCode.SUCCESS : core.ExportResultCode.FAILED });
      });
  }

  async shutdown(): Promise<void> {}

  /** Resolves to the reason that the spans were not delivered, if they were not. */
  async #send(spans: tracing.ReadableSpan[]): Promise<string | undefined> {
    // The last known collector is used while the database is down, because traces of an outage are the most useful.
    this.#target = await this.#readTarget().catch(() => this.#target);
    if (this.#target === undefined)
      return "No collector takes traces. Set one under Settings → Telemetry, or in OTEL_EXPORTER_OTLP_ENDPOINT";
    const serializer = this.#target.protocol === "http/json" ? JsonTraceSerializer : ProtobufTraceSerializer;
    const payload = serializer.serializeRequest(spans);
    if (payload === undefined) return "They could not be serialised";
    const { result, error } = await post(this.#target, payload, this.#stop);
    return result === "accepted" ? undefined : (error ?? result);
  }
}
