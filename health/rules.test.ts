import { describe, expect, onTestFinished, test } from "vitest";
import { listInstances } from "@/db/queries/instances.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { checkInstance } from "./check.ts";
import { buildReport } from "./report.ts";
import { reportAsMarkdown } from "./report-text.ts";
import { changeRules, DEFAULT_RULES } from "./settings.ts";
import { HOURLY, Simulation, YEARLY } from "./testing/simulation.ts";

const db = await testDatabase();

const SKIP = { status: "skipped", error: "empty-heartbeat-file", calls: null, seconds: 0 };
const BLOCK = { action: "block", reason: "exec denied: allowlist miss" };
const oneShot = (minutes) => ({ kind: "at", at: new Date(T0 + minutes * 60_000).toISOString() });

async function withJob({ history = 0, more, rules, ...options } = {}) {
  const gateway = await Simulation.start(db, options);
  gateway.define("digest", YEARLY, more);
  for (let runs = 0; runs < history; runs++) gateway.record("digest");
  await gateway.advance();
  if (rules) await gateway.setRules("digest", rules);
  return gateway;
}

async function withRules(change) {
  await changeRules(db, change);
  onTestFinished(() => changeRules(db, DEFAULT_RULES));
}

describe("a run with a problem opens one incident, and the next successful run resolves it", () => {
  test.each([
    ["a failure", { error: "429 rate limit" }, "failed: acme rate limit"],
    ["a timeout", { error: "cron: job execution timed out" }, "timed out"],
    ["an interruption", { error: "cron: job interrupted by gateway restart" }, "was interrupted: gateway restart"],
    [
      "a result that is not delivered",
      { deliveryStatus: "not-delivered", deliveryMode: "announce", summary: "News" },
      "could not deliver its result",
    ],
    [
      "a tool call written out as text",
      { summary: "<tool_call>exec</tool_call>" },
      "reported success, but probably did not do its work",
    ],
    [
      "a provider's rejection as the summary",
      { summary: "HTTP 403: forbidden" },
      "reported success, but probably did not do its work",
    ],
    [
      "a run that calls none of the job's usual tools",
      { calls: [] },
      "reported success, but probably did not do its work",
    ],
    ["a policy that stops the real work", { calls: [BLOCK] }, "met a new policy block"],
    [
      "a loop that continues although its calls are blocked",
      { calls: Array(40).fill({ ...BLOCK, argsDigest: "same" }) },
      "is caught in a tool loop",
    ],
    ["a run six times as long", { seconds: 60 }, "was slow"],
    ["far more tool calls", { calls: Array(15).fill({}) }, "used far more than usual"],
    ["retries that resend a huge context", { usage: { input: 400_000, output: 50 } }, "used far more than usual"],
    ["a far higher cost", { usage: { input: 1000, costUsd: 3 } }, "used far more than usual"],
  ])("%s", async (_name, run, predicate) => {
    const gateway = await withJob({ history: 10 });
    await gateway.run("digest", run);
    await gateway.run("digest");
    expect(await gateway.sentHeadlines()).toEqual([`Warning: digest ${predicate}`, `Recovered: digest ${predicate}`]);
  });

  test.each([
    [{ mustCallTool: "message" }, { calls: [{}, { toolName: "message" }] }, "It did not call message."],
    [{ summaryContains: "Saved" }, { summary: "3 items saved" }, "Its summary lacks “Saved”."],
    [{ summaryExcludes: "nothing" }, { summary: "Done" }, "Its summary contains “nothing”."],
    [{ maxDurationSeconds: 5 }, { seconds: 5 }, "It took 10 s, and the limit is 5.0 s."],
    [{ maxCostUsd: 0.005 }, { usage: { input: 1 } }, "It cost $0.01, and the limit is $0.005."],
  ])("the assertion %j", async (rules, good, detail) => {
    const gateway = await withJob({ rules });
    await gateway.run("digest", { summary: "Nothing found" });
    expect(await gateway.incidents()).toMatchObject([{ rule: "assertion", detail }]);
    await gateway.run("digest", good);
    expect(await gateway.open()).toEqual([]);
  });
});

describe("no incident is opened for", () => {
  test.each([
    ["a run twice as long", {}, { seconds: 20 }],
    ["one failed tool call among successful ones", {}, { calls: [{ exitCode: 1 }, {}] }],
    [
      "a run with nothing to deliver",
      {},
      { deliveryStatus: "not-delivered", deliveryMode: "announce", summary: "NO_REPLY" },
    ],
    [
      "a best-effort delivery that fails",
      { more: { delivery: { bestEffort: true } } },
      { deliveryError: "Unknown channel" },
    ],
    ["a failure of a job whose rule is off", { rules: { mutedRules: ["failed"] } }, { error: "boom" }],
    ["a slow run of a job that allows it", { rules: { slowFactor: 10 } }, { seconds: 60 }],
  ])("%s", async (_name, job, run) => {
    const gateway = await withJob({ history: 10, ...job });
    await gateway.run("digest", run);
    expect(await gateway.sentHeadlines()).toEqual([]);
  });

  test("a long run before the job has a baseline, which is only flagged and reported", async () => {
    const gateway = await withJob({ history: 9 });
    await gateway.run("digest", { seconds: 301 });
    expect(await gateway.runs({ flag: "slow" })).toMatchObject([
      { flags: ["slow"], evidence: { slow: expect.stringContaining("too few runs") } },
    ]);
    expect((await buildReport(db, [gateway.id], gateway.now)).slow).toMatchObject([{ name: "digest", count: 1 }]);
    expect(await gateway.open()).toEqual([]);
  });

  test("the default heartbeat job with no delivery route", async () => {
    const gateway = await withJob({ more: { payload: { kind: "heartbeat" } } });
    for (let runs = 0; runs < 6; runs++) await gateway.run("digest", { ...SKIP, error: "heartbeat skipped: no-route" });
    expect(await gateway.open()).toEqual([]);
  });

  test("a policy block that the job has had before, even with different numbers in its reason", async () => {
    const gateway = await withJob();
    for (const calls of [
      [{}, { ...BLOCK, reason: "rule 17 forbids /a" }],
      [{}],
      [{}, { ...BLOCK, reason: "rule 18 forbids /b" }],
    ])
      await gateway.run("digest", { calls });
    expect(await gateway.sentHeadlines()).toHaveLength(2);
    await gateway.run("digest", { calls: [{}, BLOCK] });
    expect(await gateway.open()).toEqual(["digest met a new policy block"]);
  });
});

test("three failures in a row are critical, a skip is not a recovery, and the message has the details", async () => {
  const gateway = await withJob({ history: 1 });
  const failure = { error: "command exited with code 3", calls: [{ args: { command: "backup.sh" }, exitCode: 3 }] };
  for (const run of [failure, SKIP, failure, SKIP, failure, failure]) await gateway.run("digest", run);
  expect(await gateway.sentHeadlines()).toEqual([
    "Warning: digest failed: a tool failed",
    "Critical: digest failed 3 times in a row: a tool failed",
  ]);
  const [good, failed] = await gateway.runs();
  expect((await gateway.messages())[0]).toMatchObject({
    detail: "command exited with code 3",
    url: `http://tidewatch.test/runs/${failed.id}`,
    incident: {
      cause: "tool",
      failingStep: "exec: backup.sh (exit 3)",
      lastSuccessAt: good.endedAt,
      nextStep: expect.stringContaining("failing step"),
    },
  });
  expect((await gateway.incidents())[0].runIds).toHaveLength(4);
});

test("a job marked critical sends a critical alert on its first failure, and when it is disabled", async () => {
  const gateway = await withJob({ rules: { critical: true } });
  await gateway.run("digest", { error: "boom" });
  await gateway.run("digest");
  await gateway.define("digest", YEARLY, { enabled: false }).advance();
  expect(await gateway.sentHeadlines()).toEqual([
    "Critical: digest failed",
    "Recovered: digest failed",
    "Critical: digest is marked critical, and was disabled",
  ]);
});

test("a failed run whose result was delivered stays a warning, and the detail mentions the delivery", async () => {
  const gateway = await withJob();
  for (let runs = 0; runs < 4; runs++)
    await gateway.run("digest", { error: "⚠️ ✉️ Message failed", deliveryStatus: "delivered" });
  expect(await gateway.incidents()).toMatchObject([
    { severity: "warning", detail: expect.stringContaining("delivered anyway") },
  ]);
});

test("a tool error that fails the run and prevents delivery is one incident, which names the tool", async () => {
  const gateway = await withJob();
  await gateway.run("digest", {
    error: "Process: `tidy` failed",
    summary: "The news",
    deliveryStatus: "not-delivered",
    calls: [{}, { toolName: "process", error: "gone" }],
  });
  expect(await gateway.incidents()).toMatchObject([{ cause: "tool", failingStep: "process (failed)" }]);
  expect(await gateway.runs()).toMatchObject([{ summary: "The news" }]);
});

test("a job that fails for different reasons keeps one incident, with the latest cause", async () => {
  const gateway = await withJob();
  for (const error of ["429", "context overflow"]) await gateway.run("digest", { error });
  expect(await gateway.incidents()).toMatchObject([
    { cause: "context_overflow", nextStep: expect.stringContaining("fresh session") },
  ]);
  expect(await gateway.sentHeadlines()).toHaveLength(1);
});

test("a streak of skips opens an incident, and many skips do not hide an earlier failure", async () => {
  const gateway = await withJob();
  await gateway.run("digest", { error: "boom" });
  await gateway.record("digest", SKIP).run("digest", SKIP);
  expect(await gateway.open()).toEqual(["digest failed"]);
  for (let runs = 0; runs < 200; runs++) gateway.record("digest", SKIP);
  await gateway.advance();
  expect(await gateway.incidents()).toMatchObject([
    { rule: "failed" },
    { rule: "skipping", detail: "empty-heartbeat-file" },
  ]);
});

test("a slow job's incident stays open until the slow runs become its baseline", async () => {
  const gateway = await withJob({ history: 10 });
  for (let runs = 0; runs < 10; runs++) await gateway.run("digest", { seconds: 100 });
  expect(await gateway.sentHeadlines()).toEqual(["Warning: digest was slow"]);
  await gateway.run("digest", { seconds: 100 });
  expect(await gateway.open()).toEqual([]);
});

test("a loop sends an alert while its run is still in progress", async () => {
  const gateway = await withJob();
  const end = gateway.begin("digest", { calls: Array(25).fill({ argsDigest: "same" }) });
  await gateway.advance(1);
  expect(await gateway.incidents()).toMatchObject([{ rule: "loop", detail: expect.stringContaining("still going") }]);
  end();
  await gateway.advance(1);
  expect(await gateway.sentHeadlines()).toEqual(["Warning: digest is caught in a tool loop"]);
});

test("a run past its timeout is stuck, and has not recovered when it then times out", async () => {
  const gateway = await withJob({ more: { payload: { timeoutSeconds: 600 } } });
  const end = gateway.begin("digest");
  await gateway.advance(10.5);
  expect(await gateway.open()).toEqual([]);
  await gateway.advance(1);
  end({ error: "cron: job execution timed out" });
  await gateway.advance();
  expect(await gateway.sentHeadlines()).toEqual(["Warning: digest is stuck", "Warning: digest timed out"]);
});

test("a stale running marker opens one incident, and the slots missed because of it open no other", async () => {
  const gateway = await Simulation.start(db);
  await gateway.define("digest", { ...HOURLY, expr: "10 */2 * * *" }).run("digest");
  gateway.emit("job_state", { jobId: "digest", state: { nextRunAtMs: gateway.now, runningAtMs: gateway.now } });
  await gateway.advance(62);
  await gateway.advance(60);
  expect(await gateway.runs({ status: "missed" })).toHaveLength(1);
  expect(await gateway.open()).toEqual(["digest is stuck"]);
});

test("a job that is saved but never scheduled is an incident until it has a next run", async () => {
  const gateway = await withJob();
  gateway.emit("job_state", { jobId: "digest", state: {} });
  await gateway.advance(4);
  expect(await gateway.open()).toEqual([]);
  await gateway.advance(2);
  gateway.emit("job_state", { jobId: "digest", state: { nextRunAtMs: T0 + 1e10 } });
  await gateway.advance();
  expect(await gateway.sentHeadlines()).toEqual([
    "Warning: digest is not scheduled",
    "Recovered: digest is not scheduled",
  ]);
});

test("a failing job's incident becomes critical if the gateway disables it, and closes with no alert if a person does", async () => {
  const gateway = await withJob();
  await gateway.define("other").record("other", { error: "boom" }).run("digest", { error: "boom" });
  gateway.emit("job_state", { jobId: "digest", state: { autoDisabled: true } });
  await gateway.define("digest", YEARLY, { enabled: false }).define("other", YEARLY, { enabled: false }).advance();
  expect((await gateway.sentHeadlines()).slice(2)).toEqual([
    "Critical: digest was disabled by the gateway after repeated errors",
  ]);
  expect((await gateway.incidents("resolved")).map(({ resolution }) => resolution).sort()).toEqual([
    "lapsed",
    "merged",
  ]);
});

describe("one-shots", () => {
  const remove = (gateway) => gateway.emit("job_removed", { jobId: "reminder" });

  test.each([
    ["runs and is removed", 30, (gateway) => remove(gateway.record("reminder")), []],
    ["is cancelled ahead of its time", 10, remove, []],
    [
      "fails and is switched off",
      30,
      (gateway) => gateway.record("reminder", { error: "boom" }).define("reminder", oneShot(30), { enabled: false }),
      ["reminder failed"],
    ],
    ["is removed when due, without having run", 30, remove, ["reminder was removed without having run"]],
    [
      "is skipped and disabled",
      30,
      (gateway) =>
        gateway.record("reminder", { ...SKIP, error: "disabled" }).define("reminder", oneShot(30), { enabled: false }),
      ["reminder was disabled without having run"],
    ],
    [
      "disappears from the job list with no removal event",
      10,
      (gateway) => gateway.emit("job_list", { jobIds: [] }),
      ["reminder was removed without having run"],
    ],
    ["just never starts", 36, () => undefined, ["reminder has never run"]],
    [
      "keeps firing",
      30,
      (gateway) => gateway.record("reminder").record("reminder"),
      ["reminder is a one-shot, and ran again after it had succeeded"],
    ],
  ])("a one-shot job that %s", async (_name, minutes, act, expected) => {
    const gateway = await Simulation.start(db);
    await gateway.define("reminder", oneShot(30)).advance(minutes);
    act(gateway);
    await gateway.advance(2);
    expect(await gateway.open()).toEqual(expected);
  });
});

test("jobs that disappear together are one incident, which their return resolves", async () => {
  const gateway = await Simulation.start(db);
  const names = ["a", "b", "c", "d"];
  for (const name of names) gateway.define(name, HOURLY);
  await gateway.advance(1);
  gateway.emit("job_list", { jobIds: ["a", "b", "c"] });
  await gateway.advance(4);
  gateway.emit("job_list", { jobIds: [] });
  await gateway.advance(60);
  for (const name of names) gateway.define(name, HOURLY);
  await gateway.advance(1);
  expect(await gateway.sentHeadlines()).toEqual([
    "Critical: 3 jobs disappeared from gateway at once",
    "Recovered: 3 jobs disappeared from gateway at once",
  ]);
  expect(await gateway.runs({ status: "missed" })).toEqual([]);
});

describe("the instance", () => {
  test("a plugin that receives no scheduler hooks opens one incident, and its jobs open none", async () => {
    const gateway = await Simulation.start(db, { heartbeat: { hooks: { cron_changed: 0 } } });
    await gateway.define("digest", HOURLY).advance(9);
    expect(await gateway.open()).toEqual([]);
    gateway.emit("job_state", {
      jobId: "digest",
      state: { nextRunAtMs: T0 + 1e7, lastRunAtMs: T0 + 130 * 60_000, lastRunStatus: "ok" },
    });
    await gateway.advance(130);
    expect(await gateway.open()).toEqual(["The plugin on gateway is connected, but does not receive cron_changed"]);
  });

  test("hook counts of zero just after a restart are not reported as missing hooks", async () => {
    const gateway = await withJob({ heartbeat: { hooks: { cron_changed: 2 } } });
    gateway.emit("job_state", { jobId: "digest", state: { nextRunAtMs: T0 + 1e10, lastRunAtMs: T0 + 300_000 } });
    await gateway.advance(10);
    gateway.heartbeat.hooks = { cron_changed: 0 };
    gateway.restart();
    await gateway.advance();
    expect(await gateway.sentHeadlines()).toEqual([]);
  });

  test("agent jobs with no reported turns are reported as missing hooks, not as runs without tool calls", async () => {
    const gateway = await withJob({ history: 10, heartbeat: { hooks: { cron_changed: 9 } } });
    for (let runs = 0; runs < 3; runs++) await gateway.run("digest", { calls: null });
    expect(await gateway.open()).toEqual(["The plugin on gateway is connected, but does not receive any agent hook"]);
  });

  test("a spool that dropped events is an incident for a day", async () => {
    const gateway = await Simulation.start(db);
    gateway.emit("spool_dropped", { count: 12 });
    await gateway.advance();
    await gateway.advance(24 * 60);
    expect([await gateway.sentHeadlines(), await gateway.open()]).toEqual([
      ["Warning: The spool on gateway was full, and dropped events"],
      [],
    ]);
  });

  test("the daily budget uses the gateway's time zone", async () => {
    await withRules({ dailyBudgetUsd: 5 });
    const gateway = await withJob({ heartbeat: { timeZone: "America/New_York" } });
    for (const costUsd of [4, 2]) await gateway.run("digest", { usage: { input: 1, costUsd } });
    expect(await gateway.open()).toEqual(["gateway has spent $6.00 today, over its budget of $5.00"]);
    await gateway.advance(120);
    expect([await gateway.open(), (await gateway.sentHeadlines()).length]).toEqual([[], 1]);
  });

  test("heap and restarts notify at their thresholds", async () => {
    const gateway = await Simulation.start(db);
    for (const heapUsedBytes of [75, 76, 91, 50]) {
      gateway.heartbeat.memory = { heapUsedBytes, heapLimitBytes: 100, rssBytes: 1 };
      await gateway.advance(1);
    }
    for (let restarts = 0; restarts < 4; restarts++) {
      gateway.restart();
      await gateway.advance(1);
    }
    expect((await gateway.sentHeadlines()).map((line) => line.replace(/gateway: the gateway/, ""))).toEqual([
      "Warning: ’s heap is at 76% of its limit",
      "Critical: ’s heap is at 91% of its limit",
      "Recovered: ’s heap is at 91% of its limit",
      "Warning:  restarted 2 times in 24 hours",
      "Critical:  restarted 4 times in 24 hours",
    ]);
  });

  test("the success rate needs 20 runs, and notifies only of failures that nothing else covers", async () => {
    const gateway = await withJob({ history: 15 });
    const failChat = (runId) =>
      gateway.emit("turn_end", { runId, status: "failed", final: true, error: "401 bad key" });
    const rate = async () => (await listInstances(db, gateway.now, gateway.id))[0].vitals[0];
    await gateway
      .record("digest", SKIP)
      .record("digest", { error: "boom" })
      .record("digest", { error: "boom" })
      .record("digest")
      .run("digest");
    expect(await rate()).toMatchObject({ value: null, samples: 19 });
    await gateway.run("digest");
    expect([await rate(), await gateway.open()]).toMatchObject([{ value: 90, severity: "warning" }, []]);
    for (const runId of ["a", "b"]) failChat(runId);
    await gateway.advance(1);
    expect(await gateway.incidents()).toMatchObject([
      { rule: "success_rate", severity: "warning", title: expect.stringContaining("81.8%") },
    ]);
  });

  test("every vital is measured, and most notify only when configured to", async () => {
    const gateway = await Simulation.start(db, {
      heartbeat: {
        connections: 60,
        diskFreeBytes: 20e9,
        cpuPercent: 85,
        memory: { heapUsedBytes: 1, heapLimitBytes: 4, rssBytes: 1 },
      },
    });
    for (let n = 0; n < 20; n++) {
      const turn = { runId: `chat${n}` };
      gateway.emit("tool_call", { ...turn, toolName: "exec", durationMs: 6000, exitCode: n < 2 ? 1 : 0 });
      gateway.emit("model_call", { ...turn, modelCallId: "1", model: "large", durationMs: 9000 });
      for (let attempt = 0; attempt < (n < 2 ? 3 : 2); attempt++)
        gateway.emit("retry", { ...turn, attempt, waitedMs: 1 });
      gateway.emit("attempt_end", { ...turn, usage: { input: 49_000, output: 1000 } });
      gateway.emit("turn_end", { ...turn, status: "ok", final: true });
      gateway.emit("compaction", { agentId: n < 12 ? "main" : "other", phase: "started", startedAtMs: gateway.now });
    }
    await gateway.advance(1);
    const [{ vitals }] = await listInstances(db, gateway.now, gateway.id);
    expect(vitals.map(({ name, value, severity }) => `${name} ${value} ${severity}`)).toEqual([
      "success_rate 100 null",
      "heap 25 null",
      "restarts 0 null",
      "tool_error_rate 10 critical",
      "tool_latency 6 warning",
      "model_latency 9 critical",
      "tokens_per_run 50000 warning",
      "compactions 12 warning",
      "connections 60 warning",
      "retry_rate 10 warning",
      "disk_free 20 null",
      "cpu 85 warning",
    ]);
    expect(await gateway.open()).toEqual([]);
    await withRules({ vitals: { connections: { notify: true, warning: 10, critical: 20 } } });
    await gateway.advance(1);
    expect(await gateway.sentHeadlines()).toEqual(["Critical: gateway: the gateway has 60 open connections"]);
  });

  test.each([
    [undefined, null, []],
    [8e12, 8000, []],
    [5e9, 5, []],
    [4.9e9, 4.9, ["Warning: gateway: the gateway’s disk has 4.9 GB free"]],
    [0, 0, ["Critical: gateway: the gateway’s disk has 0.0 GB free"]],
  ])("a heartbeat with %s bytes of free disk reads %s GB", async (diskFreeBytes, gigabytes, headlines) => {
    const gateway = await Simulation.start(db, { heartbeat: { diskFreeBytes } });
    await gateway.advance(1);
    const [{ vitals }] = await listInstances(db, gateway.now, gateway.id);
    expect(vitals.find(({ name }) => name === "disk_free").value).toBe(gigabytes);
    expect(await gateway.sentHeadlines()).toEqual(headlines);
  });

  test("a low disk has not recovered when a heartbeat cannot say how much is free", async () => {
    const gateway = await Simulation.start(db, { heartbeat: { diskFreeBytes: 4e9 } });
    for (const diskFreeBytes of [4e9, undefined, 4e9, undefined, 9e9]) {
      expect(await gateway.incidents("resolved")).toEqual([]);
      Object.assign(gateway.heartbeat, { diskFreeBytes });
      await gateway.advance(1);
    }
    expect((await gateway.messages()).map(({ kind }) => kind)).toEqual(["alert", "resolved"]);
  });

  test("vitals that a sender without the plugin cannot measure are null rather than zero", async () => {
    const source = await createTestInstance(db);
    await checkInstance(db, source.id, T0);
    const [{ vitals }] = await listInstances(db, T0, source.id);
    expect(vitals.filter(({ samples }) => samples === null).map(({ name }) => name)).toEqual([
      "heap",
      "restarts",
      "model_latency",
      "compactions",
      "connections",
      "retry_rate",
      "disk_free",
      "cpu",
    ]);
  });

  test("thresholds in the wrong order are rejected", async () => {
    await expect(changeRules(db, { vitals: { success_rate: { warning: 80 } } })).rejects.toThrow(
      "warning level must come before",
    );
  });
});

test("the report counts every job once, and escapes markup in an agent's text", async () => {
  const gateway = await Simulation.start(db);
  gateway
    .define("good")
    .define("new")
    .define("off", YEARLY, { enabled: false })
    .define("late", HOURLY)
    .define("# [x](y)");
  await gateway.record("good").record("late").record("# [x](y)", { error: "<b>no</b>\n\u001b[2J## gone" }).advance(20);
  const report = await buildReport(db, [gateway.id], gateway.now);
  expect(report).toMatchObject({
    status: "warning",
    headline: "2 open incidents. 1 of 4 enabled jobs healthy, 1 not yet run; 1 disabled.",
    jobs: { enabled: 4, disabled: 1, healthy: 1, failing: 2, waiting: 1, degraded: 0 },
    failing: [{ name: "# [x](y)", count: 1 }],
    missed: [{ name: "late", lastDueAt: "2026-12-20T03:10:00.000Z" }],
  });
  expect(reportAsMarkdown(report)).toContain(
    `## Failing\n\n- \\# \\[x\\](y) (${gateway.id}), 1 failure in a row. \\<b\\>no\\</b\\> \\[2J## gone\n`,
  );
});
