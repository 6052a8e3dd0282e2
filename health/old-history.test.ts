import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { hasRuns, readRunSpan } from "@/db/queries/run-span.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { finished, importTree, job, lines, pretty } from "@/ingest/testing/history-files.ts";
import { listAdvice } from "./advice/advise.ts";
import { buildReport } from "./report.ts";
import { reportAsMarkdown } from "./report-text.ts";
import { Simulation } from "./testing/simulation.ts";
import { DAY, HOUR, MINUTE } from "./words.ts";

const db = await testDatabase();
const MAY_28 = Date.UTC(2026, 4, 28, 20, 26, 40);
const NIGHTLY = { schedule: { kind: "cron", expr: "0 3 * * *", tz: "UTC" }, createdAtMs: MAY_28 - DAY };
const paid = { provider: "acme", model: "large", usage: { input_tokens: 9000, output_tokens: 4 } };
const RUNS = {
  x: { error: "cron: job execution timed out" },
  m: { error: "⚠️ ✉️ Message failed" },
  r: { error: "429 Too Many Requests" },
  ".": { ...paid, summary: "The report is in the channel." },
  s: { ...paid, summary: "NO_REPLY" },
  d: { ...paid, summary: "NO_REPLY", delivered: true, deliveryStatus: "delivered" },
};

/** Imports one job whose runs, oldest first, are the letters of `pattern`. A null definition imports only its runs. */
async function imported(pattern, { definition = {}, gapMs = DAY } = {}) {
  const gateway = await Simulation.start(db, { now: Date.UTC(2026, 11, 22) });
  const runs = [...pattern].map((letter, n) => finished("a", MAY_28 + n * gapMs, RUNS[letter]));
  const jobs = definition && {
    "cron/jobs.json": pretty({ version: 1, jobs: [job("a", { ...NIGHTLY, ...definition })] }),
  };
  await importTree(db, gateway.id, { ...jobs, "cron/runs/a.jsonl": lines(runs) }, { now: gateway.now });
  await gateway.advance(1);
  const [found] = (await listJobs(db, { instance: [gateway.id], limit: 1 }, gateway.now)).items;
  const advice = await listAdvice(db, [gateway.id], gateway.now);
  return { gateway, job: found, advice, report: await buildReport(db, [gateway.id], gateway.now) };
}

describe("an incident's date", () => {
  test("is that of an imported failure, in the list and in the report", async () => {
    const { gateway, report } = await imported("x");
    expect(await gateway.incidents()).toMatchObject([{ openedAt: MAY_28 + 10_000 }]);
    expect(reportAsMarkdown(report)).toMatch(/since 2026-05-28 20:26 UTC.*1 failure in a row up to 2026-05-28 20:26/s);
  });

  test("is that of a live failure that arrives late, and otherwise that of its detection", async () => {
    const gateway = await Simulation.start(db);
    const failedAt = gateway.now + 10_000;
    await gateway.define("late").record("late", { error: "boom" }).advance(300);
    await gateway.define("prompt").run("prompt", { error: "bang" });
    expect(await gateway.incidents()).toMatchObject([{ openedAt: failedAt }, { openedAt: gateway.now }]);
  });

  test("is corrected by an upgrade only if the incident was opened from old evidence", async () => {
    const { gateway } = await imported("x");
    await gateway.define("live").run("live", { error: "boom" });
    await db.$client`update incidents set opened_at = ${new Date(gateway.now).toISOString()} where instance_id = ${gateway.id}`;
    const migration = readdirSync("db/migrations").find((name) => name.endsWith("date-old-incidents.sql"));
    await db.$client.unsafe(readFileSync(`db/migrations/${migration}`, "utf8"));
    expect(await gateway.incidents()).toMatchObject([{ openedAt: MAY_28 + 10_000 }, { openedAt: gateway.now }]);
  });
});

test("a job that succeeded once after nine time-outs is degraded everywhere, and gets advice", async () => {
  const { job: found, advice, report } = await imported("xxxxxxxxx.");
  expect(found).toMatchObject({ health: "degraded", healthReason: "fails_often" });
  expect(report.jobs).toMatchObject({ degraded: 1, healthy: 0 });
  expect(report.headline).toBe("No incident is open. 0 of 1 enabled job healthy; 0 disabled.");
  expect(advice).toMatchObject([{ kind: "fails_often", command: "openclaw cron run a" }]);
  expect(advice[0].evidence).toEqual([
    "9 of its last 10 runs failed, the latest at 2026-06-05 20:26 UTC.",
    "Each had the same cause: timeout.",
    "cron: job execution timed out",
  ]);
});

test("a job that last succeeded months ago is stale, not healthy", async () => {
  const { job: found, report } = await imported("...");
  expect(found).toMatchObject({ health: "unknown", healthReason: "stale", lastRunAt: MAY_28 + 2 * DAY });
  expect(report.jobs).toMatchObject({ enabled: 1, healthy: 0, waiting: 1, stale: 1 });
});

test.each([
  ["xxx", {}, ["never_succeeded"]],
  ["xxx", { definition: null }, ["never_succeeded"]],
  ["xrxrmmm", {}, ["never_succeeded", "dead_delivery"]],
  ["xmmm", {}, ["dead_delivery"]],
  ["xx", {}, []],
  [`.${"x".repeat(30)}`, {}, ["fails_often"]],
  ["xxxxxxxx.....", {}, []],
  ["..........xxxxxx", { gapMs: 5 * MINUTE }, []],
  ["x..x..x..x.", { gapMs: 5 * MINUTE }, ["fails_often"]],
  ["sssssssss.", {}, ["mostly_silent"]],
  ["ssssssss..", {}, []],
  ["dddddddddd", {}, []],
])("the old runs %s, with %j, get the advice %j", async (pattern, options, kinds) => {
  expect((await imported(pattern, options)).advice.map(({ kind }) => kind)).toEqual(kinds);
});

test("a job that keeps reaching its own timeout is told to double it", async () => {
  const definition = { payload: { kind: "agentTurn", message: "Report.", timeoutSeconds: 10 } };
  const { advice } = await imported("xxxx.", { definition });
  expect(advice.map(({ command }) => command)).toContain("openclaw cron edit a --timeout-seconds 20");
});

test("a silent job that sends its result with the message tool gets no advice", async () => {
  const gateway = await Simulation.start(db);
  for (const toolName of ["message", "exec"])
    for (let n = 0; n < 10; n++) gateway.record(toolName, { summary: "NO_REPLY", calls: [{ toolName }] });
  await gateway.advance();
  expect(await listAdvice(db, [gateway.id], gateway.now)).toMatchObject([
    { kind: "mostly_silent", jobNames: ["exec"] },
  ]);
});

test("the time that has runs holds all of them, and is found when the chosen time is empty", async () => {
  const { gateway, job: found } = await imported("...");
  const lastDay = { instanceIds: [gateway.id], from: gateway.now - DAY, to: gateway.now };
  const span = { from: Date.UTC(2026, 4, 28), to: Date.UTC(2026, 4, 30) + 21 * HOUR, endsWithImport: true };
  expect([await hasRuns(db, lastDay), await hasRuns(db, { ...lastDay, ...span })]).toEqual([false, true]);
  await gateway.run("live");
  expect(await readRunSpan(db, lastDay, gateway.now, found.id)).toEqual({
    ...span,
    lastAt: Date.UTC(2026, 4, 30, 20, 26, 40),
  });
  expect(await readRunSpan(db, lastDay, gateway.now)).toMatchObject({ from: span.from, endsWithImport: false });
});
