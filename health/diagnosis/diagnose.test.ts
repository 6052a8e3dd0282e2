import { expect, test } from "vitest";
import { fieldsOf } from "@/alerts/message.ts";
import { routeAlerts } from "@/alerts/route.ts";
import { repairs } from "@/db/schema/repairs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { recordPing } from "@/ingest/external/pings.ts";
import { finished, importTree, job, lines, pretty } from "@/ingest/testing/history-files.ts";
import { diagnosis as responseSchema } from "@/server/api/responses/diagnosis.ts";
import { withIsoTimes } from "@/server/http/responses.ts";
import { checkInstance } from "../check.ts";
import { HOURLY, Simulation, YEARLY } from "../testing/simulation.ts";
import { DAY } from "../words.ts";
import { diagnoseForAlerts } from "./alert-lines.ts";
import { diagnoseIfFailing, diagnoseIncident, diagnoseJob } from "./diagnose.ts";
import { findJobByName } from "./find-job.ts";

const db = await testDatabase();
const BROKEN = { error: "The report folder is missing" };
const LIMITED = { error: "429 rate limit exceeded" };
const prompt = (message, more) => ({ payload: { kind: "agentTurn", message, ...more } });
const [DAILY, WEEKLY] = [
  prompt("Read reports/daily.md and sum it up."),
  prompt("Read reports/weekly.md and sum it up."),
];

async function start(options) {
  const gateway = await Simulation.start(db, options);
  return gateway.define("digest", YEARLY, DAILY).record("digest");
}

async function why(gateway, name = "digest") {
  await gateway.advance(1);
  const diagnosis = await diagnoseJob(db, gateway.jobId(name), gateway.now);
  const body = withIsoTimes(diagnosis);
  expect(responseSchema.parse(body)).toEqual(body);
  return diagnosis;
}

test("names the edit before the first run of a long streak, with an earlier streak and what ended it", async () => {
  const gateway = await start();
  gateway.record("digest", BROKEN).record("digest", BROKEN);
  gateway.define("digest", YEARLY, prompt(DAILY.payload.message, { model: "acme/large" })).record("digest");
  gateway.define("digest", YEARLY, prompt(WEEKLY.payload.message, { model: "acme/large" }));
  const since = gateway.now;
  for (let runs = 0; runs < 70; runs++) gateway.record("digest", { ...BROKEN, calls: null });
  gateway.record("digest", { error: "Cancelled by operator." });
  const { summary, failure, changes } = await why(gateway);
  expect(failure).toMatchObject({ problem: "failed", runs: 70, since });
  expect(changes).toMatchObject([
    { kind: "prompt", href: `/runs/${failure.firstBadRunId}/compare?with=${failure.lastGoodRunId}` },
  ]);
  expect(
    summary
      .replace(gateway.id, "gateway")
      .replace(/\d{4}-\S+ \S+ UTC/g, "TIME")
      .split("\n"),
  ).toEqual([
    "digest (gateway) failed 70 times in a row. It began at TIME, after a good run at TIME.",
    "Error: “The report folder is missing”",
    "Why: It broke after an edit of its prompt.",
    "Changed (TIME): Its prompt was edited: “reports/daily.md” became “reports/weekly.md”.",
    "Other jobs: No other job had this failure at the time.",
    "Before (TIME): It has happened before, for 2 runs, and ended after a change of its model. Its model was changed from the default to acme/large.",
    expect.stringMatching(/^Open incident: digest failed/),
    expect.stringMatching(/^Next step: Undo or correct that edit/),
  ]);
});

test("an edit that was reverted is no change, and one after the failure is not its cause", async () => {
  const gateway = await start();
  gateway.define("digest", YEARLY, WEEKLY).define("digest", YEARLY, WEEKLY);
  gateway.now += 1000;
  gateway.define("digest", YEARLY, DAILY).record("digest", BROKEN).define("digest", YEARLY, WEEKLY);
  expect(await why(gateway)).toMatchObject({
    conclusion: { text: expect.stringMatching(/^Nothing changed/) },
    changes: [],
    laterChanges: [{ kind: "prompt" }],
    nextStep: expect.stringContaining("Run it again"),
  });
});

test("a restart resends the definition, which is no edit, and may bring another version", async () => {
  const gateway = await start({ heartbeat: { openclawVersion: "2026.8.2" } });
  gateway.restart();
  expect((await why(gateway.record("digest", BROKEN))).changes).toMatchObject([{ kind: "gateway_restart" }]);
  gateway.record("digest").restart();
  gateway.heartbeat.openclawVersion = "2026.9.6";
  const { changes } = await why(gateway.record("digest", BROKEN));
  expect(changes).toMatchObject([{ kind: "gateway_version", before: "2026.8.2", after: "2026.9.6" }]);
});

test("does not blame an edit when other jobs have the same failure", async () => {
  const gateway = await start();
  gateway.define("digest", YEARLY, WEEKLY).record("digest", LIMITED);
  gateway.define("inbox").record("inbox", LIMITED).define("backup").record("backup", BROKEN);
  gateway.define("elsewhere").record("elsewhere", { ...LIMITED, provider: "other" });
  expect(await why(gateway)).toMatchObject({
    conclusion: { text: "1 other job had the same failure, so the cause is probably outside this job." },
    others: { jobs: [{ name: "inbox" }] },
    changes: [{ kind: "prompt" }],
    nextStep: expect.stringMatching(/^Wait for the limit/),
  });
});

test("finds a new block, a call that differs, and a repair", async () => {
  const gateway = await start();
  const calls = [{ error: "No such file" }, { toolName: "web_fetch", action: "block", reason: "Not on the list" }];
  const [jobId, now] = [gateway.jobId("digest"), gateway.now];
  await db.insert(repairs).values({
    ...{ id: "repair", instanceId: gateway.id, kind: "switch_model", groupKey: "", state: "applied", isWatched: false },
    ...{ title: "Move digest to acme/small", reason: "", summary: "", createdAt: now, updatedAt: now },
    ...{ jobIds: [jobId], problems: [], runIds: [], incidentIds: [] },
    changes: [{ jobId, problem: "", state: "applied", appliedAt: now }],
  });
  const { changes } = await why(gateway.record("digest", { ...BROKEN, calls }));
  expect(changes.map(({ text }) => text)).toEqual([
    "A new block stopped its call of web_fetch: “Not on the list”.",
    "Tidewatch made the repair “Move digest to acme/small”.",
    "Its call of exec failed with “No such file”. In the last good run, the same call succeeded.",
  ]);
});

test.each([
  ["failed", { error: "cron: job execution timed out" }, "Timed out 2 times in a row."],
  [
    "undelivered",
    { deliveryStatus: "not-delivered", deliveryError: "No chat" },
    "Could not deliver its result 2 times in a row.",
  ],
  ["suspect", { calls: [{ error: "Denied" }] }, "Reported success 2 times in a row, but probably did not do its work."],
])("explains %s runs, also once the job has recovered", async (problem, run, text) => {
  const gateway = await start();
  const failure = { problem, text, runs: 2 };
  expect(await why(gateway.record("digest", run).record("digest", run))).toMatchObject({ state: "failing", failure });
  const [incident] = await gateway.incidents();
  const recovered = await why(gateway.record("digest"));
  expect(recovered).toMatchObject({
    state: "recovered",
    failure,
    recovery: { text: "It recovered with no change to the job." },
  });
  expect(await diagnoseIfFailing(db, gateway.jobId("digest"), gateway.now)).toBeUndefined();
  await why(gateway.record("digest", LIMITED));
  expect(await diagnoseIncident(db, incident, gateway.now)).toMatchObject({ failure: recovered.failure });
});

test("explains a missed run", async () => {
  const gateway = await start();
  gateway.define("digest", HOURLY, DAILY);
  for (let steps = 0; steps < 3; steps++) await gateway.advance(30);
  expect(await why(gateway)).toMatchObject({
    failure: { problem: "missed" },
    conclusion: { text: "It broke after a change of its schedule." },
  });
});

test("says when a job is healthy, has no runs, never succeeded, or has no definition on record", async () => {
  const gateway = await start();
  gateway.define("new").define("hopeless").record("hopeless", BROKEN);
  gateway.record("undefined").record("undefined", LIMITED).record("digest", { status: "skipped" });
  expect(await why(gateway)).toMatchObject({ state: "healthy", failure: null, changes: [] });
  expect(await why(gateway, "new")).toMatchObject({ state: "no_runs" });
  expect((await why(gateway, "hopeless")).summary).toContain("It has never succeeded");
  expect((await why(gateway, "undefined")).summary).toContain("cannot be known");
  expect(await diagnoseJob(db, "unknown", gateway.now)).toBeUndefined();
  expect(await findJobByName(db, "HOPE", gateway.id)).toMatchObject({ id: gateway.jobId("hopeless") });
});

/** Checks that the job's diagnosis is also that of its only incident. */
async function whyOfIncident(gateway, rule) {
  const diagnosis = await why(gateway);
  const incidents = await gateway.incidents();
  expect(incidents).toMatchObject([{ rule }]);
  expect(await diagnoseIncident(db, incidents[0], gateway.now)).toEqual(diagnosis);
  return diagnosis;
}

test("explains a run that hangs, and the failure that it ends in", async () => {
  const gateway = await start();
  const end = gateway.define("digest", YEARLY, WEEKLY).begin("digest");
  expect(await why(gateway)).toMatchObject({ state: "healthy" });
  await gateway.advance(65);
  expect(await whyOfIncident(gateway, "stuck")).toMatchObject({
    failure: { problem: "stuck" },
    conclusion: { text: "It broke after an edit of its prompt." },
    previous: null,
    nextStep: expect.stringMatching(/^See what the run is waiting for.*undo or correct that edit\.$/),
  });
  const [incident] = await gateway.incidents();
  end(BROKEN);
  await gateway.advance(1);
  expect(await diagnoseIncident(db, incident, gateway.now)).toMatchObject({ failure: { problem: "failed" } });
});

test("explains a loop in a run that is still going", async () => {
  const gateway = await start();
  gateway
    .define("digest", YEARLY, WEEKLY)
    .begin("digest", { calls: Array(30).fill({ argsDigest: "same", error: "No file" }) });
  expect(await whyOfIncident(gateway, "loop")).toMatchObject({
    failure: { problem: "loop" },
    conclusion: { text: "It broke after an edit of its prompt." },
  });
});

test("explains a new block in a job that always had another, until the blocks end", async () => {
  const gateway = await Simulation.start(db);
  const [old, added] = ["Too large", "Not on the list"].map((reason) => ({
    toolName: "web_fetch",
    action: "block",
    reason,
  }));
  await gateway.define("digest").run("digest", { calls: [old, {}] });
  await gateway.advance(25 * 60);
  const since = gateway.now;
  gateway.record("digest", { calls: [old, added, {}] }).record("digest", { calls: [old, added, {}] });
  expect(await whyOfIncident(gateway, "new_block")).toMatchObject({
    failure: { problem: "blocked", runs: 2, since, error: "web_fetch was blocked: Not on the list" },
    changes: [{ kind: "block", text: "A new block stopped its call of web_fetch: “Not on the list”." }],
  });
  expect(await why(gateway.record("digest"))).toMatchObject({ state: "healthy" });
});

test.each([
  ["slow", { seconds: 600, calls: [{ durationMs: 590_000 }] }, ["prompt", "step"]],
  ["spike", { usage: { input: 900_000, output: 50, costUsd: 0.01 } }, ["prompt"]],
])("explains a %s incident", async (rule, run, kinds) => {
  const gateway = await start();
  for (let runs = 0; runs < 12; runs++) gateway.record("digest");
  await gateway.advance(1);
  expect(await whyOfIncident(gateway.define("digest", YEARLY, WEEKLY).record("digest", run), rule)).toMatchObject({
    failure: { problem: rule, runs: 1 },
    conclusion: { text: "This began after an edit of its prompt." },
    changes: kinds.map((kind) => ({ kind })),
  });
});

test("explains a streak of skips", async () => {
  const gateway = await start();
  gateway.define("digest", YEARLY, { ...DAILY, sessionTarget: "main" });
  for (let runs = 0; runs < 6; runs++)
    gateway.record("digest", { status: "skipped", error: "main job requires a system event", calls: null });
  expect(await whyOfIncident(gateway, "skipping")).toMatchObject({
    failure: { problem: "skipped", runs: 6 },
    conclusion: { text: "It broke after a change of its settings." },
  });
});

test("explains an old imported history without claiming that nothing changed", async () => {
  const gateway = await Simulation.start(db);
  const runs = [{}, LIMITED, {}, LIMITED, LIMITED].map((run, n) => finished("a", gateway.now - (200 - n) * DAY, run));
  const jobs = pretty({ version: 1, jobs: [job("a", { name: "Утренний отчёт" })] });
  await importTree(db, gateway.id, { "cron/jobs.json": jobs, "cron/runs/a.jsonl": lines(runs) }, { now: gateway.now });
  expect(await why(gateway, "a")).toMatchObject({
    failure: { runs: 2, cause: "rate_limit" },
    conclusion: { text: expect.stringContaining("cannot be known") },
    previous: { text: "It has happened before, for 1 run, and ended for a reason that is not on record." },
  });
  expect(await findJobByName(db, "утренний отчет", gateway.id.toUpperCase())).toMatchObject({ id: gateway.jobId("a") });
});

test("does not blame a model provider for an external job's error", async () => {
  const { now } = await Simulation.start(db);
  const ping = (signal, body, at) =>
    recordPing(
      db,
      { key: "unused", slug: "nightly-dump", mayCreate: true, signal, readBody: async () => Buffer.from(body) },
      at,
    );
  await ping("0", "", now + 60_000);
  await ping("7", "connect ECONNREFUSED 10.0.0.5:5432", now + 120_000);
  const { id } = await findJobByName(db, "nightly dump");
  expect(await diagnoseJob(db, id, now + 180_000)).toMatchObject({
    failure: { problem: "failed", runs: 1 },
    conclusion: { text: "Nothing changed in its settings. Changes on its own host cannot be seen." },
  });
});

const FAILING_DB = {
  select() {
    throw new Error("No connection");
  },
};

test.each([
  [
    "has the diagnosis",
    db,
    "It broke after an edit of its prompt. Its prompt was edited: “reports/daily.md” became “reports/weekly.md”.",
    0,
  ],
  ["is sent without a diagnosis that fails", FAILING_DB, undefined, 1],
])("the alert %s", async (_, source, line, errorCount) => {
  const gateway = await start();
  gateway.define("digest", YEARLY, WEEKLY).record("digest", BROKEN).emitHeartbeat();
  await gateway.send();
  const [{ now }, errors] = [gateway, []];
  await checkInstance(db, gateway.id, now);
  const diagnose = (incidents) =>
    diagnoseForAlerts(
      source,
      incidents.filter(({ instanceId }) => instanceId === gateway.id),
      now,
      (error) => errors.push(error),
      600_000,
    );
  await routeAlerts(db, { baseUrl: "http://tidewatch.test", now, remindAfterMs: 0, diagnose });
  expect((await gateway.messages()).map((message) => new Map(fieldsOf(message)).get("Why"))).toEqual([line]);
  const [{ incident }] = await gateway.messages();
  expect(incident.nextStep).toMatch(line ? /^Undo or correct that edit/ : /^Open the run/);
  expect(errors).toHaveLength(errorCount);
});

test("an alert stops waiting for a diagnosis that never ends", async () => {
  const stalled = new Proxy(() => stalled, { get: (_, key) => (key === "then" ? () => undefined : stalled) });
  const errors = [];
  const incident = { id: "incident", rule: "failed", runIds: ["0123456789abcdef"], jobIds: [] };
  expect(await diagnoseForAlerts(stalled, [incident], 0, (error) => errors.push(error), 10)).toEqual(new Map());
  expect(errors).toEqual([]);
});
