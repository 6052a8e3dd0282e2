import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { checkInstance } from "@/health/check.ts";
import { sweepInactiveRuns } from "@/ingest/sweep.ts";
import { boot, T0 } from "@/ingest/testing/source.ts";
import { deleteIdleSeries } from "./counting/totals.ts";
import { prometheusText } from "./metrics/points.ts";
import { newHarness, shortRun } from "./testing/harness.ts";
import { sampleRun } from "./testing/known-runs.ts";

const db = await testDatabase();
const DAY = 86_400_000;

const matching = (samples, name, labels = {}) =>
  samples.filter(
    (sample) => sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
  );
const sum = (...query) => matching(...query).reduce((total, { value }) => total + value, 0);
const define = (event, jobId, schedule) =>
  event(0, "job_changed", { jobId, digest: jobId, definition: { name: jobId, enabled: true, schedule } });

test("a run is counted by job, tool and model, with the same values in Prometheus and OTLP", async () => {
  const harness = await newHarness(db);
  const event = boot("a");
  await harness.source.send(
    [
      ...sampleRun(event, T0),
      event(2, "compaction", { runId: `turn-${T0}`, phase: "started", startedAtMs: T0 + 2000 }),
      event(2.5, "compaction", { runId: `turn-${T0}`, phase: "finished", startedAtMs: T0 + 2000 }),
      event(13, "heartbeat", {
        spool: { events: 4, bytes: 9 },
        uptimeMs: 90_000,
        diskFreeBytes: 7_100_000_001,
        cpuPercent: 12,
      }),
    ],
    T0 + 20_000,
  );
  await checkInstance(db, harness.source.id, T0 + 20_000);
  await harness.flush(20_000, ["traces", "logs", "metrics"]);
  const samples = await harness.samples();
  const job = { job_name: "Daily brief" };
  const expected = [
    ["runs_total", { ...job, status: "ok" }, 1],
    ["runs_total", { ...job, status: "failed" }, 0],
    ["runs_total", { job_name: "(subagent)", status: "ok" }, 1],
    ["job_last_success_timestamp_seconds", job, T0 / 1000 + 12],
    ["tool_calls_total", job, 3],
    ["tool_errors_total", job, 1],
    ["tool_blocks_total", job, 1],
    ["tool_outcomes_total", { tool: "write", outcome: "blocked" }, 1],
    ["tokens_total", { ...job, type: "cache_read" }, 2000],
    ["cost_usd_total", job, 0.5],
    ["model_cost_usd_total", { model: "claude-sonnet" }, 0.5],
    ["retries_total", job, 1],
    ["compactions_total", job, 1],
    ["gateway_up", {}, 1],
    ["gateway_uptime_seconds", {}, 90],
    ["vital_disk_free_bytes", {}, 7_100_000_001],
    ["vital_cpu_ratio", {}, 0.12],
    ["gateway_spooled_events", {}, 4],
    ["ingest_lag_seconds", {}, 7],
    ["run_duration_seconds", job, { sum: 12, counts: [0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] }],
  ];
  for (const [name, labels, value] of expected)
    expect(
      matching(samples, name, labels).map((sample) => sample.value),
      name,
    ).toEqual([value]);

  const scraped = prometheusText(await harness.allSamples(), harness.now).split("\n");
  const pushed = harness.collector.metrics.map(({ name, type, attributes, value }) => {
    const labels = Object.entries(attributes).map(([key, text]) => `${key}="${text}"`);
    return `${name}${type === "histogram" ? "_count" : ""}${labels.length > 0 ? `{${labels}}` : ""} ${value}`;
  });
  expect(pushed.sort()).toEqual(scraped.filter((line) => /^tidewatch_(?!\w+_(bucket|sum)\{)/.test(line)).sort());
  expect(harness.collector.metrics.find(({ name }) => name === "tidewatch_runs_total")).toMatchObject({
    type: "counter",
    since: T0,
  });
});

test("a presumed timeout is withdrawn when the run succeeds, and only then is its duration counted", async () => {
  const harness = await newHarness(db);
  const [start, end] = shortRun("slow", 0, { seconds: 3000 });
  await harness.source.send([start]);
  await sweepInactiveRuns(db, T0 + 700_000);
  await harness.count();
  await harness.source.send([end], T0 + 3_000_000);
  await harness.count();
  const samples = await harness.samples();
  expect(["timed_out", "ok"].map((status) => sum(samples, "runs_total", { status }))).toEqual([1, 1]);
  expect(matching(samples, "runs_withdrawn_total")).toMatchObject([{ labels: { status: "timed_out" }, value: 1 }]);
  expect(matching(samples, "run_duration_seconds")[0].value.sum).toBe(3000);
});

test("a missed slot is counted and traced, and withdrawn when its run is reported late", async () => {
  const harness = await newHarness(db);
  const event = boot("a");
  const pass = async (second, events = []) => {
    await harness.source.send([...events, event(second, "heartbeat")], T0 + second * 1000);
    await checkInstance(db, harness.source.id, T0 + second * 1000);
    await harness.flush();
    return harness.samples();
  };
  await pass(1, [event(0, "gateway_start"), define(event, "daily", { kind: "cron", expr: "10 3 * * *", tz: "UTC" })]);
  expect(sum(await pass(3000), "runs_total", { status: "missed" })).toBe(1);
  expect(harness.collector.runSpans()).toMatchObject([{ name: "run daily", start: T0 + 600_000, error: "missed" }]);
  const samples = await pass(3100, [
    event(3050, "cron_finished", { jobId: "daily", runAtMs: T0 + 3_040_000, status: "ok" }),
  ]);
  expect([
    sum(samples, "runs_withdrawn_total", { status: "missed" }),
    sum(samples, "runs_total", { status: "ok" }),
  ]).toEqual([1, 1]);
});

test("under any order and batching no counter decreases, and the totals match the runs", async () => {
  const chat = shortRun("chat", 30, { calls: [{ exitCode: 1 }, {}], end: { status: "failed" } });
  const events = [...sampleRun(boot("a"), T0), ...chat];
  const arrivals = fc.shuffledSubarray([...events, ...events.slice(4, 9)], { minLength: events.length + 5 });
  await fc.assert(
    fc.asyncProperty(arrivals, fc.integer({ min: 1, max: 6 }), async (order, size) => {
      const harness = await newHarness(db);
      const highest = new Map();
      for (let at = 0; at < order.length; at += size) {
        await harness.source.send(order.slice(at, at + size));
        await harness.count();
        for (const { name, labels, value } of (await harness.samples()).filter((sample) =>
          sample.name.endsWith("_total"),
        )) {
          const series = JSON.stringify([name, labels]);
          expect(value).toBeGreaterThanOrEqual(highest.get(series) ?? 0);
          highest.set(series, value);
        }
      }
      await harness.flush(2000, ["traces"]);
      const samples = await harness.samples();
      const net = (status) => sum(samples, "runs_total", { status }) - sum(samples, "runs_withdrawn_total", { status });
      expect(["ok", "failed", "timed_out"].map(net)).toEqual([2, 1, 0]);
      expect(["tool_calls_total", "tool_errors_total", "cost_usd_total"].map((name) => sum(samples, name))).toEqual([
        6, 2, 0.5,
      ]);
      const spanOf = (name) => harness.collector.runSpans().findLast((span) => span.name === `invoke_agent ${name}`);
      expect(spanOf("research")).toMatchObject({
        traceId: spanOf("Daily brief").traceId,
        parentId: spanOf("Daily brief").spanId,
      });
    }),
    { seed: 6, numRuns: Number(process.env.PROPERTY_RUNS ?? 20) },
  );
});

test("labels stay bounded: one-shots share a series, and so do jobs and tools past their limits", async () => {
  const harness = await newHarness(db);
  const event = boot("a");
  const reminders = ["r1", "r2"].flatMap((jobId) => [
    define(event, jobId, { kind: "at" }),
    event(1, "cron_finished", { jobId, runAtMs: T0, status: "ok" }),
  ]);
  await harness.source.send(reminders);
  await harness.count();
  await harness.source.send(
    Array.from({ length: 1100 }, (_, n) => shortRun(`j${n}`, 0, { calls: [{ toolName: `t${n}` }] })).flat(),
  );
  await harness.count();
  const samples = await harness.samples();
  expect(sum(samples, "runs_total", { job_name: "(one-shot)" })).toBe(2);
  expect([matching(samples, "runs_total", { status: "ok" }).length, sum(samples, "runs_total")]).toEqual([1002, 1102]);
  await harness.flush(2000, ["metrics"]);
  expect(harness.collector.requests.length).toBeGreaterThan(1);
  expect(harness.collector.metrics).toHaveLength((await harness.allSamples()).length);
  expect([
    matching(samples, "tool_outcomes_total", { outcome: "ok" }).length,
    sum(samples, "tool_outcomes_total"),
  ]).toEqual([201, 1100]);
  await deleteIdleSeries(db, T0 + 31 * DAY);
  harness.now = T0 + 31 * DAY;
  expect(
    matching(await harness.samples(), "runs_total", { status: "ok" }).map(({ labels }) => labels.job_name),
  ).toEqual(["(one-shot)", "(other)"]);
});

test("a job's series start at 0, and end a day after its removal", async () => {
  const harness = await newHarness(db);
  const event = boot("a");
  await harness.source.send([define(event, "a", { kind: "every", everyMs: DAY })]);
  expect(matching(await harness.samples(), "runs_total").map(({ value }) => value)).toEqual([0, 0, 0, 0, 0, 0]);
  await harness.source.send([event(1, "cron_finished", { jobId: "a", runAtMs: T0, status: "ok" })]);
  await harness.count();
  await harness.source.send([event(7 * 86_400, "job_removed", { jobId: "a" })], T0 + 7 * DAY);
  await deleteIdleSeries(db, T0 + 7.5 * DAY);
  expect(sum(await harness.samples(), "runs_total")).toBe(1);
  await deleteIdleSeries(db, T0 + 8.5 * DAY);
  expect(matching(await harness.samples(), "runs_total")).toEqual([]);
});

test("a failed turn that is later matched to its job counts as one failure", async () => {
  const harness = await newHarness(db);
  const [event, firing, turn] = [boot("a"), { jobId: "a", runAtMs: T0 }, { runId: "turn", sessionId: "s" }];
  await harness.source.send([
    event(0, "cron_started", firing),
    event(1, "turn_start", { ...turn, trigger: "cron" }),
    event(2, "turn_end", { ...turn, status: "failed", final: true, error: "401" }),
  ]);
  await harness.flush();
  await harness.source.send([event(3, "cron_finished", { ...firing, sessionId: "s", status: "error", error: "401" })]);
  await harness.flush();
  const samples = await harness.samples();
  expect(["runs_total", "runs_withdrawn_total", "run_failures_total"].map((name) => sum(samples, name))).toEqual([
    2, 1, 1,
  ]);
  expect(harness.collector.logs).toHaveLength(1);
});

test("the Grafana dashboard's log query selects a failed run by labels that its record has", async () => {
  const harness = await newHarness(db);
  await harness.source.send([...shortRun("bad", 0, { end: { status: "failed" } }), ...shortRun("good", 10)]);
  await harness.flush();
  const { panels } = JSON.parse(readFileSync(new URL("../grafana/dashboard.json", import.meta.url), "utf8"));
  const { expr } = panels.find(({ type }) => type === "logs").targets[0];
  const variables = { $service: "tidewatch", $gateway: harness.source.id, $job: "bad" };
  const matchers = [...expr.matchAll(/(\w+)=~?"(.*?)"/g)].map(([, label, value]) => [label, variables[value] ?? value]);
  expect(matchers).toHaveLength(4);
  // Loki replaces the dots in OTLP's attribute names with underscores.
  const labelsOf = ({ resource, attributes, level }) =>
    Object.entries({ ...resource, ...attributes, severity_text: level }).map(([name, value]) => [
      name.replaceAll(".", "_"),
      value,
    ]);
  expect(harness.collector.logs.map(labelsOf)).toEqual([expect.arrayContaining(matchers)]);
});
