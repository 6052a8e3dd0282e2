import { expect, onTestFinished, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { queueHistory, readBacklogs, requeueRefused } from "./backlog.ts";
import { readExportEnvironment } from "./destination.ts";
import { exportOnce } from "./export.ts";
import { changeTelemetrySettings, readExportPlan, telemetryChangeSchema } from "./settings.ts";
import { readTelemetryStatus } from "./status.ts";
import { startCollector } from "./testing/collector.ts";
import { newHarness, shortRun } from "./testing/harness.ts";

const db = await testDatabase();
const TRACES_ONLY = { OTEL_METRICS_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none" };

const backlog = async ({ now }) => (await readBacklogs(db, now))[0];
const jobsIn = (collector) =>
  collector
    .runSpans()
    .map(({ attributes }) => attributes["tidewatch.job.name"])
    .sort();
const names = (count) => Array.from({ length: count }, (_, n) => `job-${String(n).padStart(3, "0")}`);
const containsJob = (request, job) => request.items.some(({ attributes }) => attributes["tidewatch.job.name"] === job);

test.each([429, 502, 503, 504])("HTTP %i is retried, but not before Retry-After", async (status) => {
  const harness = await newHarness(db, TRACES_ONLY);
  harness.collector.decide = () => ({ status, headers: { "retry-after": "40" }, message: "busy" });
  await harness.source.send(shortRun("a", 0));
  await harness.flush();
  harness.collector.decide = () => undefined;
  await harness.flush(39_000);
  expect(await backlog(harness)).toMatchObject({
    waiting: 1,
    lagMs: 41_000,
    lastError: `HTTP ${status}: busy`,
    lastSuccessAt: null,
  });
  await harness.flush(1000);
  expect([harness.collector.requests.length, jobsIn(harness.collector)]).toEqual([2, ["a"]]);
  expect(await backlog(harness)).toMatchObject({ waiting: 0, lagMs: 0, lastSuccessAt: harness.now });
});

test.each([401, 403, 404, 302])("HTTP %i, which a proxy gives during a restart, is retried slowly", async (status) => {
  const harness = await newHarness(db, TRACES_ONLY);
  harness.collector.decide = () => ({ status });
  await harness.source.send(shortRun("a", 0));
  await harness.flush();
  expect(harness.collector.requests).toHaveLength(1);
  expect(await backlog(harness)).toMatchObject({
    waiting: 1,
    refused: 0,
    lastError: expect.stringContaining(`HTTP ${status}`),
  });
  harness.collector.decide = () => undefined;
  await harness.flush(60_000);
  expect(jobsIn(harness.collector)).toEqual(["a"]);
});

test.each([400, 408, 413, 500, 501])(
  "HTTP %i is not retried, and the run is kept until a resend is requested",
  async (status) => {
    const harness = await newHarness(db, TRACES_ONLY);
    harness.collector.decide = () => ({ status });
    await harness.source.send(shortRun("a", 0));
    await harness.flush();
    harness.collector.decide = () => undefined;
    await harness.flush(3_600_000);
    expect(harness.collector.requests).toHaveLength(1);
    expect(await backlog(harness)).toMatchObject({
      waiting: 0,
      refused: 1,
      lastError: expect.stringContaining(`HTTP ${status}`),
    });
    await requeueRefused(db, harness.now);
    await harness.flush();
    expect(jobsIn(harness.collector)).toEqual(["a"]);
  },
);

test.each([400, 413, 500])("one run that gets HTTP %i does not block the other 199", async (status) => {
  const harness = await newHarness(db, TRACES_ONLY);
  harness.collector.decide = (request) =>
    containsJob(request, "job-077") ? { status, message: "bad span" } : undefined;
  await harness.source.send(names(200).flatMap((job) => shortRun(job, 0)));
  await harness.flush();
  expect(jobsIn(harness.collector)).toEqual(names(200).filter((job) => job !== "job-077"));
  expect(await backlog(harness)).toMatchObject({ waiting: 0, refused: 1, lastError: `HTTP ${status}: bad span` });
  expect(harness.collector.requests.length).toBeLessThan(20);
});

test("one run that always gets HTTP 503 does not block the others", async () => {
  const harness = await newHarness(db, TRACES_ONLY);
  harness.collector.decide = (request) => (containsJob(request, "job-007") ? { status: 503 } : undefined);
  await harness.source.send(names(20).flatMap((job) => shortRun(job, 0)));
  for (let pass = 0; pass < 12; pass++) await harness.flush(15_000);
  expect(jobsIn(harness.collector)).toEqual(names(20).filter((job) => job !== "job-007"));
  expect(await backlog(harness)).toMatchObject({ waiting: 1, refused: 0 });
});

test.each(["http/protobuf", "http/json"])(
  "a partial success is reported and not sent again, over %s",
  async (protocol) => {
    const harness = await newHarness(db, { OTEL_EXPORTER_OTLP_PROTOCOL: protocol });
    harness.collector.decide = ({ signal }) => ({ rejected: signal.length, message: "too old" });
    await harness.source.send(shortRun("a", 0, { end: { status: "failed" } }));
    await harness.flush();
    await harness.flush(30_000);
    expect(harness.collector.requests).toHaveLength(3);
    expect(await readBacklogs(db, harness.now)).toMatchObject(
      [6, 7, 4].map((rejected) => ({
        waiting: 0,
        rejected,
        lastError: `The collector dropped ${rejected} of what it was sent: too old`,
      })),
    );
  },
);

test("a collector that hangs blocks neither ingest nor the other signals, and no run is lost", async () => {
  const harness = await newHarness(db, { OTEL_EXPORTER_OTLP_TRACES_TIMEOUT: "120000" });
  harness.collector.decide = ({ signal }) => (signal === "traces" ? "hang" : undefined);
  await harness.source.send(shortRun("a", 0));
  await harness.flush(2000, []);
  const stop = new AbortController();
  const hanging = exportOnce(db, "traces", await readExportPlan(db, harness.context), () => harness.now, stop.signal);
  await expect.poll(() => harness.collector.requests).toHaveLength(1);
  await harness.source.send(shortRun("b", 0, { end: { status: "failed" } }));
  await harness.flush();
  expect([harness.collector.logs.length, harness.collector.traces]).toEqual([1, []]);
  stop.abort();
  await hanging;
  harness.collector.decide = () => undefined;
  await harness.flush();
  expect(jobsIn(harness.collector)).toEqual(["a", "b"]);
});

test("two servers send each run once, and the metrics once in each interval", async () => {
  const harness = await newHarness(db);
  await harness.source.send(names(600).flatMap((job) => shortRun(job, 0)));
  await Promise.all([harness.count(), harness.count()]);
  harness.now += 2000;
  await Promise.all([harness.flush(0), harness.flush(0)]);
  expect(jobsIn(harness.collector)).toEqual(names(600));
  const sent = () => harness.collector.metrics.filter(({ name }) => name === "tidewatch_build_info").length;
  expect(sent()).toBe(1);
  harness.now += 60_000;
  await Promise.all([harness.flush(0), harness.flush(0)]);
  expect(sent()).toBe(2);
});

test("a server that notices a new collector late does not reset what another server has begun", async () => {
  const harness = await newHarness(db);
  const plan = await readExportPlan(db, harness.context);
  const exportMetrics = (database) => exportOnce(database, "metrics", plan, () => harness.now);
  const late = Object.create(db);
  late.transaction = async (work) => {
    await exportMetrics(db);
    return db.transaction(work);
  };
  expect(await exportMetrics(late)).toBe(false);
  expect(harness.collector.requests).toHaveLength(1);
});

test("nothing is queued without a collector, and past runs are exported only on request, after new runs", async () => {
  const harness = await newHarness(db, { OTEL_EXPORTER_OTLP_ENDPOINT: "" });
  const later = 86_400;
  await harness.source.send(shortRun("before", later), T0 + later * 1000);
  await harness.flush();
  const change = telemetryChangeSchema.parse({ collector: { type: "otlp", endpoint: harness.collector.url } });
  await changeTelemetrySettings(db, harness.context.environment, change);
  const imported = shortRun("imported", later, { end: { status: "failed" } }).map((event) => ({
    ...event,
    imported: true,
  }));
  await harness.source.send(imported, T0 + later * 1000);
  await harness.flush();
  expect([harness.collector.traces, harness.collector.logs]).toEqual([[], []]);

  const requestHistory = () => queueHistory(db, T0 + later * 1000, harness.now);
  expect([await requestHistory(), await requestHistory()]).toEqual([2, 0]);
  await harness.source.send(shortRun("new", later), T0 + later * 1000);
  await harness.flush();
  expect(harness.collector.runSpans()[0].name).toBe("invoke_agent new");
  expect(jobsIn(harness.collector)).toEqual(["before", "imported", "new"]);
});

test("a wrong Grafana Cloud token never appears in errors, and fixing it sends the waiting runs", async () => {
  const harness = await newHarness(db, { OTEL_EXPORTER_OTLP_ENDPOINT: "" });
  const cloud = await startCollector({ authorization: `Basic ${btoa("123456:glc_right")}` });
  onTestFinished(() => cloud.close());
  const use = (token) => {
    const collector = { type: "grafana_cloud", endpoint: `${cloud.url}/otlp/`, instanceId: " 123456", token };
    return changeTelemetrySettings(db, harness.context.environment, telemetryChangeSchema.parse({ collector }));
  };
  await use("glc_wrong");
  await harness.source.send(names(3).flatMap((job) => shortRun(job, 0)));
  await harness.flush(2000, ["traces"]);
  const status = await readTelemetryStatus(db, harness.context, harness.now);
  expect(status.signals[0]).toMatchObject({
    waiting: 3,
    refused: 0,
    lastError: "HTTP 401: invalid credentials Basic …",
  });
  expect(JSON.stringify(status)).not.toContain("glc_");
  await use("glc_right");
  await harness.flush();
  await harness.flush();
  expect(jobsIn(cloud)).toEqual(names(3));
  expect(cloud.requests.filter(({ signal }) => signal === "traces")).toMatchObject(
    [401, 200].map((code) => ({ status: code, path: "/otlp/v1/traces", headers: { "content-encoding": "gzip" } })),
  );
});

test("the standard variables are read as the specification says", () => {
  const { targets, resource, metricIntervalMs } = readExportEnvironment({
    OTEL_EXPORTER_OTLP_ENDPOINT: " https://collector.test/base/ ",
    OTEL_EXPORTER_OTLP_HEADERS: "Authorization=Basic%20YTpi==, x-team = ops,",
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "https://phoenix.test/own",
    OTEL_EXPORTER_OTLP_TRACES_HEADERS: "x-team=ai",
    OTEL_EXPORTER_OTLP_METRICS_PROTOCOL: "HTTP/JSON",
    OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
    OTEL_LOGS_EXPORTER: "none",
    OTEL_RESOURCE_ATTRIBUTES: "service.name=loses,deployment.environment=a%2Cb",
    OTEL_SERVICE_NAME: "wins",
    OTEL_METRIC_EXPORT_INTERVAL: "5000",
  });
  const shared = { gzip: true, timeoutMs: 10_000 };
  const authorization = "Basic YTpi==";
  expect(targets).toEqual({
    traces: {
      ...shared,
      url: "https://phoenix.test/own",
      protocol: "http/protobuf",
      headers: { authorization, "x-team": "ai" },
    },
    metrics: {
      ...shared,
      url: "https://collector.test/base/v1/metrics",
      protocol: "http/json",
      headers: { authorization, "x-team": "ops" },
    },
  });
  expect([resource, metricIntervalMs]).toEqual([{ "service.name": "wins", "deployment.environment": "a,b" }, 5000]);
});

test.each([
  {},
  { OTEL_EXPORTER_OTLP_PROTOCOL: "grpc", OTEL_RESOURCE_ATTRIBUTES: "meant for another program" },
  { OTEL_SDK_DISABLED: "TRUE", OTEL_EXPORTER_OTLP_ENDPOINT: "nonsense" },
])("%o exports nothing, and does not prevent startup", (env) => {
  expect(readExportEnvironment(env).targets).toEqual({});
});

test("past runs are exported even while a new run keeps failing", async () => {
  const harness = await newHarness(db, TRACES_ONLY);
  const later = 3 * 86_400;
  harness.collector.decide = (request) => (containsJob(request, "stuck") ? { status: 503 } : undefined);
  const imported = shortRun("old", later).map((event) => ({ ...event, imported: true }));
  await harness.source.send([...shortRun("stuck", 0), ...imported], T0 + later * 1000);
  await harness.flush();
  await queueHistory(db, T0 + later * 1000, harness.now);
  await harness.flush(15_000);
  expect(jobsIn(harness.collector)).toEqual(["old"]);
});

test("five minutes of HTTP 500 cause few requests, and no run is marked as refused", async () => {
  const harness = await newHarness(db, TRACES_ONLY);
  harness.collector.decide = () => ({ status: 500 });
  await harness.source.send(names(100).flatMap((job) => shortRun(job, 0)));
  for (let pass = 0; pass < 20; pass++) await harness.flush(15_000);
  expect(harness.collector.requests.length).toBeLessThan(25);
  harness.collector.decide = () => undefined;
  await harness.flush(15_000);
  expect(jobsIn(harness.collector)).toEqual(names(100));
});

test("a signal that is switched off stays off with a collector from the settings, and has no lag", async () => {
  const harness = await newHarness(db, { OTEL_EXPORTER_OTLP_ENDPOINT: "", OTEL_METRICS_EXPORTER: "none" });
  const change = telemetryChangeSchema.parse({ collector: { type: "otlp", endpoint: harness.collector.url } });
  await changeTelemetrySettings(db, harness.context.environment, change);
  await harness.source.send(shortRun("a", 0));
  await harness.count();
  harness.context.environment.disabledSignals.push("traces");
  await harness.flush(60_000);
  expect(harness.collector.requests).toEqual([]);
  expect(
    (await harness.allSamples()).filter(({ name }) => name === "export_lag_seconds").map(({ value }) => value),
  ).toEqual([0, 0]);
});
