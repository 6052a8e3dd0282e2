import { expect } from "@playwright/test";
import { startCollector } from "@/telemetry/testing/collector.ts";
import { shortRun, serverTest as test } from "./fixtures.ts";

const LONG_WAIT = { timeout: 60_000 };
const ownSpans = (collector) => collector.traces.filter(({ resource }) => resource["service.name"] !== "tidewatch");

test("the server traces its requests, ingest and loops apart from runs, without secrets, and flushes at shutdown", {
  tag: "@slow",
}, async ({ own }) => {
  const collector = await startCollector();
  // With this delay and batch size, only the shutdown can send the spans.
  const env = { OTEL_BSP_SCHEDULE_DELAY: "3600000", OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "2048" };
  const server = await own.start({ flags: ["--self-tracing"], env });
  await server.api("PATCH", "/telemetry", { collector: { type: "otlp", endpoint: collector.url } });
  const instance = await server.addInstance("private-gateway");
  // This batch is large enough to be stored by a worker thread.
  const events = Array.from({ length: 50 }, (_, job) => shortRun(`private-job-${job}`, { ago: 60 })).flat();
  await instance.send(events);
  await server.request("GET", "/ping/private-key/fail?reason=private");
  await server.request("GET", "/runs?q=private");
  await server.request("GET", "/private-path");
  const callersTraceId = "a".repeat(32);
  await fetch(`${server.url}/healthz`, { headers: { traceparent: `00-${callersTraceId}-${"b".repeat(16)}-01` } });
  await expect.poll(() => collector.runSpans().length, LONG_WAIT).toBe(50);
  expect(ownSpans(collector)).toEqual([]);
  expect((await server.stop()).stderr).toBe("");
  await collector.close();

  const spans = ownSpans(collector);
  const named = (name) => spans.find((span) => span.name === name);
  const ancestorsOf = ({ parentId }) =>
    spans.filter(({ spanId }) => spanId === parentId).flatMap((parent) => [parent.name, ...ancestorsOf(parent)]);
  expect(new Set(spans.map(({ resource }) => resource["service.name"]))).toEqual(new Set(["tidewatch-server"]));
  expect(named("GET /ping/[id]/[[...signal]]").attributes).toEqual({
    "http.request.method": "GET",
    "http.route": "/ping/[id]/[[...signal]]",
    "http.response.status_code": 404,
  });
  expect(spans.map(({ name }) => name)).toEqual(expect.arrayContaining(["GET /runs", "GET", "The health check"]));
  const [request, decoding] = [named("POST /api/v1/ingest"), named("Decoding the body")];
  expect(ancestorsOf(decoding)).toEqual(["Worker task: ingest", "POST /api/v1/ingest"]);
  expect(decoding.attributes).toEqual({ "tidewatch.bytes": JSON.stringify({ events }).length });
  const times = [request.start, decoding.start, decoding.end, request.end];
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  expect(ancestorsOf(named("Deriving runs"))).toContain("POST /api/v1/ingest");
  for (const text of ["private", instance.key, callersTraceId, ...collector.runSpans().map(({ traceId }) => traceId)])
    expect(JSON.stringify(spans)).not.toContain(text);
});

test("a collector that is down or hangs stops neither requests nor the shutdown", { tag: "@slow" }, async ({ own }) => {
  const collector = await startCollector();
  await collector.close();
  const server = await own.start({
    env: {
      TIDEWATCH_SELF_TRACING: "1",
      OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/v1/traces`,
      OTEL_EXPORTER_OTLP_TIMEOUT: "0",
      OTEL_BSP_SCHEDULE_DELAY: "100",
      OTEL_BSP_EXPORT_TIMEOUT: "3600000",
    },
  });
  const warning = "tidewatch: Tidewatch's traces of itself are being dropped. No connection: ECONNREFUSED.\n";
  await expect.poll(() => server.stderr, LONG_WAIT).toBe(warning);
  collector.decide = () => "hang";
  await collector.reopen();
  await server.addInstance("first");
  await expect.poll(() => collector.requests.length, LONG_WAIT).toBeGreaterThan(0);
  await server.addInstance("second");
  expect(await server.stop()).toMatchObject({ code: 0, stderr: warning });
  await collector.close();
});
