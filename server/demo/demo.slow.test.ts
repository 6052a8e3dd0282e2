import fc from "fast-check";
import { expect, test } from "vitest";
import { listRepairs } from "@/control/repairs/list.ts";
import { ADVICE_KINDS, REPAIR_KINDS } from "@/db/enums.ts";
import { readHandover } from "@/db/queries/handover.ts";
import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { readStatusSeries } from "@/db/queries/overview.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { readToolReport } from "@/db/queries/tools.ts";
import { readUsageReport } from "@/db/queries/usage.ts";
import { rollUp } from "@/db/rollups.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { listAdvice } from "@/health/advice/advise.ts";
import { listPipelines } from "@/health/advice/pipelines-state.ts";
import { checkInstance, listInstanceIds } from "@/health/check.ts";
import { createDemo } from "./demo.ts";

const db = await testDatabase();
const start = Date.parse("2026-12-16T09:23:41Z");
const demo = await createDemo(db, start);
const { items: repairsAtStart } = await listRepairs(db, { limit: 100 });

const openTitles = async (now) => (await listOpenIncidents(db, undefined, now)).map(({ title }) => title).sort();

test("the demo is a mostly healthy fleet of about 100 jobs, with exactly its scripted incidents, at the start and ten minutes later", async () => {
  const expectedTitles = [
    "6 jobs failed: anthropic overloaded",
    "catalogue-audit failed 2 times in a row: context overflow",
    "certificate-renewal missed a run",
    "chargeback-replies was disabled by the gateway after repeated errors",
    "competitor-price-crawl is caught in a tool loop",
    expect.stringMatching(/^contract-summaries failed 6 times in a row/),
    "exec-morning-brief could not deliver its result 3 times in a row",
    "invoice-reminders reported success, but probably did not do its work",
    "model-cache-cleanup met a new policy block",
    "photo-library-index was interrupted: gateway restart",
    "price-comparison was paused by Tidewatch until the next day: it has spent its daily budget",
    "returns-analysis failed: anthropic model unavailable",
    "supplier-feed-import is caught in a tool loop",
    "ticket-tagging failed: mistral quota spent",
    "warehouse-export timed out",
  ];
  expect(await openTitles(start)).toEqual(expectedTitles);
  const count = async () =>
    (await db.$client`select (select count(*)::int from jobs) as jobs, (select count(*)::int from runs) as runs`)[0];
  const before = await count();
  expect(before.jobs).toBeGreaterThan(95);

  const later = start + 600_000;
  await demo.advance(later);
  for (const id of await listInstanceIds(db)) await checkInstance(db, id, later);
  expect(await openTitles(later)).toEqual(expectedTitles);
  expect((await count()).runs).toBeGreaterThan(before.runs + 20);
});

test("the demo has each kind of repair, both suggested and done, and one that did not help", () => {
  const kindsOf = (test) => new Set(repairsAtStart.filter(test).map(({ kind }) => kind));
  expect(kindsOf(({ canApply }) => canApply)).toEqual(new Set(REPAIR_KINDS));
  expect(kindsOf(({ helped }) => helped)).toEqual(new Set(REPAIR_KINDS));
  const unhelpful = repairsAtStart.flatMap(({ jobs }) => jobs).filter(({ helped }) => helped === false);
  expect(unhelpful).toMatchObject([{ jobName: "catalogue-audit", state: "undone" }]);
});

test("the demo has each kind of advice", async () => {
  const advice = await listAdvice(db, undefined, start);
  expect([...new Set(advice.map(({ kind }) => kind))]).toEqual(ADVICE_KINDS);
});

const runsWith = async (query) => (await listRuns(db, runQuerySchema.parse({ limit: 500, ...query }))).items;

test("the demo's suspect runs are exactly the scripted ones, and none of those that only look bad", async () => {
  const found = {};
  for (const { jobName, suspectCheck } of await runsWith({ flag: "suspect" }))
    found[jobName] = [...(found[jobName] ?? []), suspectCheck];
  expect(found).toEqual({
    "invoice-reminders": ["reports_failure"],
    "model-cache-cleanup": ["reports_failure"],
    "competitor-price-crawl": ["usual_tool_missing"],
    每日新闻简报: ["reports_failure", "tool_call_as_text"],
    "resumo-de-vendas": ["asks_question", "no_tool_calls", "all_calls_failed"],
    "informe-de-campañas": ["only_promises", "gateway_notice"],
    "сводка-ошибок": ["reports_failure", "provider_error"],
    "veille-concurrentielle": ["subagent_failed", "usual_tool_failed", "reports_failure"],
    "Rechnungen ablegen": ["usual_tool_missing", "approval_request", "reports_failure"],
    在庫レポート: ["silent_after_failure", "failure_marker", "no_output", "reports_failure"],
    "blog-publish": ["needs_approval"],
    "morning-cluster": ["task_failed"],
  });
});

test("the demo has a pipeline in each state, with a measured saving, and a cluster job's tasks", async () => {
  const pipelines = await listPipelines(db, undefined);
  expect(pipelines.map(({ state }) => state)).toEqual(["ready", "drafted", "converted"]);
  expect(pipelines[2].saving).toMatchObject({
    after: { runs: 12, costUsd: 0 },
    savedUsd: expect.toSatisfy((usd) => usd > 0),
  });
  const [{ id }] = await db.$client`select id from jobs where name = 'morning-cluster'`;
  const [latest] = await runsWith({ job: id });
  expect(latest.tasks.map(({ outcome }) => outcome)).toEqual(["ok", "ok", "ok"]);
});

test("the demo has reported and estimated costs, a free model, and one model with no price", async () => {
  const models = await db.$client`
    select model, max(cost_source) as source, sum(cost_usd) as cost from runs where input_tokens > 0 group by 1`;
  const named = (test) => models.filter(test).map(({ model }) => model);
  expect(named(({ cost }) => cost === null)).toEqual(["zaiko-assistant-v2"]);
  expect(named(({ cost }) => cost === 0)).toEqual(["qwen3:32b"]);
  expect(named(({ source, cost }) => source === "estimated" && cost > 0)).toHaveLength(8);
  expect(named(({ source, cost }) => source === "reported" && cost > 0)).toHaveLength(7);
});

test("the demo's hand-over links to the heartbeat run that did the work", async () => {
  const [{ id }] = await db.$client`select id from jobs where name = 'watering-reminder'`;
  const [, run] = await runsWith({ job: id });
  expect(await readHandover(db, run)).toMatchObject({ takenBy: { kind: "heartbeat" }, reply: expect.any(String) });
});

test("charts and totals are the same before and after rolling up, and agree with the runs themselves", async () => {
  const scope = { instanceIds: undefined, from: start - 9.3 * 86_400_000, to: start };
  const read = async () => {
    const reports = [
      await readStatusSeries(db, scope),
      await readToolReport(db, scope),
      await readUsageReport(db, scope, start),
    ];
    // The last digits of a cost total depend on the order of addition, so numbers are rounded.
    return JSON.parse(
      JSON.stringify([reports[0], reports[1].tools, reports[2].total, reports[2].byModel], (_key, value) =>
        typeof value === "number" ? Number(value.toFixed(9)) : value,
      ),
    );
  };
  const before = await read();
  while (await rollUp(db, start));
  expect((await db.$client`select from run_hours`).length).toBeGreaterThan(1000);
  expect((await db.$client`select from run_days`).length).toBeGreaterThan(1000);
  expect(await read()).toEqual(before);

  const [from, to] = [scope.from, scope.to].map((time) => new Date(time).toISOString());
  const [runs] =
    await db.$client`select count(*)::int, sum(cost_usd) as cost from runs where started_at >= ${from} and started_at < ${to}`;
  expect(before[2]).toMatchObject({ runs: runs.count, costUsd: expect.closeTo(runs.cost, 5) });
  const [exact] = await db.$client`
    select count(*)::int, percentile_disc(0.95) within group (order by duration_ms) filter (where outcome <> 'blocked') as p95
    from steps where name = 'exec' and started_at >= ${from} and started_at < ${to}`;
  const exec = before[1].find(({ tool }) => tool === "exec");
  expect(exec.calls).toBe(exact.count);
  expect(Math.abs(exec.p95 / exact.p95 - 1)).toBeLessThan(0.025);

  // A change to an hour that is already rolled up is visible immediately.
  await db.$client`delete from runs where id = (select id from runs where started_at >= ${from}::timestamptz + interval '1 day' order by started_at limit 1)`;
  expect((await read())[2].runs).toBe(runs.count - 1);
  while (await rollUp(db, start));
  expect((await read())[2].runs).toBe(runs.count - 1);
});

test("any range has the same totals as its runs, whichever hours are stale", async () => {
  const time = fc
    .integer({ min: 0, max: 31 * 24 * 4 })
    .map((quarters) => start - (start % 900_000) - quarters * 900_000);
  const property = fc.asyncProperty(time, time, time, async (one, other, stale) => {
    const scope = { instanceIds: undefined, from: Math.min(one, other), to: Math.max(one, other) + 1 };
    const [from, to, at] = [scope.from, scope.to, stale].map((edge) => new Date(edge).toISOString());
    await db.$client`update runs set input_tokens = 7 where date_trunc('hour', started_at) = date_trunc('hour', ${at}::timestamptz)`;
    const [exact] = await db.$client`
      select count(*)::int as runs, sum(input_tokens)::float8 as "inputTokens" from runs where started_at >= ${from} and started_at < ${to}`;
    expect((await readUsageReport(db, scope, start)).total).toMatchObject(exact);
    const { buckets } = await readStatusSeries(db, scope);
    expect(buckets.flatMap(({ at: _at, ...counts }) => Object.values(counts)).reduce((a, b) => a + b, 0)).toBe(
      exact.runs,
    );
  });
  await fc.assert(property, { numRuns: 30, seed: 1 });
});
