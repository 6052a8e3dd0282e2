import { expect, onTestFinished, test } from "vitest";
import { describeOutcome } from "@/components/run/describe-outcome.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { listAdvice } from "./advice/advise.ts";
import { buildReport } from "./report.ts";
import { reportAsMarkdown } from "./report-text.ts";
import { changeRules, DEFAULT_RULES } from "./settings.ts";
import { Simulation, YEARLY } from "./testing/simulation.ts";

/* What an incident says must be true of its runs and its job. */

const db = await testDatabase();

test("a delivered run with a delivery error is never said to be undelivered", async () => {
  const gateway = await Simulation.start(db);
  const delivered = { error: "⚠️ ✉️ Message failed", deliveryStatus: "delivered" };
  const undelivered = { deliveryStatus: "not-delivered", deliveryMode: "announce", summary: "News" };
  await gateway.define("a").record("a", undelivered).run("a", delivered);
  const [incident, ...others] = await gateway.incidents();
  expect([incident.title, others]).toEqual(["a failed: a message could not be sent", []]);
  expect(incident.failingStep).toBeNull();
  for (const name of ["b", "c"]) await gateway.define(name).run(name, delivered);
  const texts = [
    JSON.stringify(await gateway.messages()),
    reportAsMarkdown(await buildReport(db, [gateway.id], gateway.now)),
    describeOutcome((await gateway.runs()).at(-1)),
  ];
  for (const text of texts) expect(text).not.toMatch(/not (be )?deliver|delivery channel/);
});

test.each([
  ["command", "command exited with code 1", "failed: its command failed", /output/],
  ["command", "command timed out", "timed out", /output/],
  ["command", "curl: 401 Unauthorized", "failed: credentials rejected", /output/],
  ["script", "script failed: x is not defined", "failed: its script failed", /script/],
  ["agentTurn", "⚠️ Exec failed", "failed: a tool failed", /No steps were recorded/],
])("the next step for a %s job with no steps that fails with %j", async (kind, error, title, nextStep) => {
  const gateway = await Simulation.start(db);
  await gateway.define("a", YEARLY, { payload: { kind } }).run("a", { error, calls: null });
  const [incident] = await gateway.incidents();
  expect(incident).toMatchObject({ title: `a ${title}`, nextStep: expect.stringMatching(nextStep) });
  expect(incident.nextStep).not.toMatch(/failing step|timeline|model/);
});

test.each([
  ["estimated", {}, "~$"],
  ["reported", { costUsd: 0.001 }, "$"],
])("a cost that is %s is marked accordingly in alerts and advice", async (_source, cost, sign) => {
  await changeRules(db, { dailyBudgetUsd: 1 });
  onTestFinished(() => changeRules(db, DEFAULT_RULES));
  const gateway = await Simulation.start(db);
  const record = (name, input, finish) => {
    const firing = { jobId: name, runAtMs: gateway.now++ };
    const usage = { input, output: 0, costUsd: cost.costUsd && cost.costUsd * (input / 1000) };
    const model = { provider: "anthropic", model: "claude-haiku-4-5" };
    gateway.emit("cron_finished", { ...firing, ...model, usage, status: "ok", durationMs: 0, ...finish });
  };
  await gateway.define("spiky").define("capped").define("broken").advance();
  await gateway.setRules("capped", { maxCostUsd: 0.5 });
  for (const input of [...Array(10).fill(1000), 2_000_000]) record("spiky", input);
  record("capped", 1_000_000);
  for (let runs = 0; runs < 3; runs++) record("broken", 1_000_000, { status: "error", error: "boom" });
  await gateway.advance(1);
  const text = JSON.stringify([await gateway.incidents(), await listAdvice(db, [gateway.id], gateway.now)]);
  expect(text).toContain(`has spent ${sign}6.01 today, over its budget of $1.00`);
  expect(text).toContain(`It used ${sign}2.00; this job usually uses ${sign}0.001.`);
  expect(text).toContain(`It cost ${sign}1.00, and the limit is $0.50.`);
  expect(text).toContain(`They cost ${sign}3.00.`);
});

test("a group of jobs whose results were not delivered is described in the plural", async () => {
  const gateway = await Simulation.start(db);
  const error = "Delivery failed: chat not found";
  for (const name of ["a", "b", "c"])
    gateway.define(name).record(name, { error, deliveryError: error, deliveryStatus: "not-delivered" });
  await gateway.advance();
  expect(await gateway.open()).toEqual(["3 jobs failed: their results were not delivered"]);
});
