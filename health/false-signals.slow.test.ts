import { describe, expect, onTestFinished, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { acknowledgeIncident, resolveIncident } from "./incidents/actions.ts";
import { changeRules, DEFAULT_RULES } from "./settings.ts";
import { HOURLY, Simulation, YEARLY } from "./testing/simulation.ts";
import { DAY, HOUR, MINUTE } from "./words.ts";

const db = await testDatabase();

const LIMITED = { error: "429 rate limit" };
const BOOM = { error: "boom" };
const LOOP = { calls: Array(40).fill({ argsDigest: "same", error: "x" }) };
const THREE = ["job0", "job1", "job2"];
const oneShot = (minutes) => ({ kind: "at", at: new Date(T0 + minutes * MINUTE).toISOString() });

async function withJobs(count, options) {
  const gateway = await Simulation.start(db, options);
  for (let n = 0; n < count; n++) gateway.define(`job${n}`).record(`job${n}`);
  await gateway.advance();
  return gateway;
}

const actOnFirst = async (gateway, act) => act(db, (await gateway.incidents())[0].id, "someone", gateway.now);
const kindsOf = async (gateway) => (await gateway.messages()).map(({ kind }) => kind);

async function goSilent(gateway) {
  gateway.now += 3 * MINUTE;
  await gateway.check();
}

async function flappingGateway() {
  const gateway = await withJobs(0);
  await goSilent(gateway);
  await gateway.advance();
  await gateway.advance(150);
  await goSilent(gateway);
  return gateway;
}

describe("problems that must be reported", () => {
  test("a gateway that goes silent again, hours after its flapping was acknowledged", async () => {
    const gateway = await flappingGateway();
    await actOnFirst(gateway, acknowledgeIncident);
    await gateway.advance();
    await gateway.advance(240);
    await goSilent(gateway);
    expect(await kindsOf(gateway)).toEqual(["alert", "resolved", "alert", "alert"]);
  });

  test("a job that joins a grouped incident long after it was acknowledged", async () => {
    const gateway = await withJobs(4);
    for (const name of THREE) gateway.record(name, LIMITED);
    await gateway.advance();
    await actOnFirst(gateway, acknowledgeIncident);
    for (let n = 0; n < 3; n++) {
      await gateway.advance(240);
      await gateway.run("job0", LIMITED);
    }
    await gateway.run("job3", LIMITED);
    expect(await gateway.sentHeadlines()).toEqual(
      [3, 4].map((count) => `Critical: ${count} jobs failed: acme rate limit`),
    );
  });

  test("a one-shot job that has run, is rescheduled, and then does not run", async () => {
    const gateway = await withJobs(0);
    await gateway.define("once", oneShot(1)).advance(1);
    await gateway.run("once");
    await gateway.define("once", oneShot(60)).advance();
    await gateway.advance(180);
    gateway.emit("job_removed", { jobId: "once" });
    await gateway.advance();
    await gateway.advance(5);
    expect(await gateway.sentHeadlines()).toEqual([
      "Warning: once missed a run",
      "Warning: once was removed without having run",
    ]);
  });

  test("a critical job that is stuck in a loop for which a warning was already sent", async () => {
    const gateway = await withJobs(1);
    await gateway.setRules("job0", { critical: true });
    gateway.begin("job0", LOOP);
    for (const minutes of [1, 30, 35]) await gateway.advance(minutes);
    expect(await gateway.sentHeadlines()).toEqual([
      "Warning: job0 is caught in a tool loop",
      "Critical: job0 is stuck",
    ]);
    expect(await gateway.open()).toEqual(["job0 is stuck"]);
  });

  test("a vital that turns critical after it was resolved by hand", async () => {
    const gateway = await withJobs(0);
    gateway.heartbeat.memory = { heapUsedBytes: 76, heapLimitBytes: 100, rssBytes: 1 };
    await gateway.advance(1);
    await actOnFirst(gateway, resolveIncident);
    gateway.heartbeat.memory = { heapUsedBytes: 99, heapLimitBytes: 100, rssBytes: 1 };
    await gateway.advance(1);
    expect((await gateway.sentHeadlines()).slice(1)).toEqual([
      "Critical: gateway: the gateway’s heap is at 99% of its limit",
    ]);
  });

  test("failures after a successful run that is dated tomorrow", async () => {
    const gateway = await withJobs(1);
    gateway.emit("cron_finished", { jobId: "job0", runAtMs: gateway.now + DAY, status: "ok", durationMs: 5 });
    await gateway.run("job0", BOOM);
    expect(await gateway.open()).toEqual(["job0 failed"]);
  });

  test.each([
    { kind: "cron", expr: "9999-12-31T23:59:59", tz: "America/New_York" },
    { kind: "cron", expr: { toString: 1 }, tz: "UTC" },
    { kind: "cron", expr: "0 0 1 6 *", tz: "UTC", staggerMs: { valueOf: 1, toString: 1 } },
    { kind: "at", at: { valueOf: 1, toString: 1 } },
    { kind: "every", everyMs: { valueOf: 1, toString: 1 } },
  ])("a failure while another job has the schedule %j", async (schedule) => {
    const gateway = await withJobs(1);
    await gateway.define("odd", schedule).run("job0", BOOM);
    expect(await gateway.open()).toEqual(["job0 failed"]);
  });
});

describe("situations that must not page", () => {
  test("a gateway's clock that is set back", async () => {
    const gateway = await withJobs(0, { offsetMs: -5 * MINUTE });
    gateway.now -= 5 * MINUTE;
    gateway.offsetMs = 0;
    for (let n = 0; n < 12; n++) await gateway.advance(0.5);
    expect(await gateway.sentHeadlines()).toEqual([]);
  });

  test("one heartbeat that is dated tomorrow", async () => {
    const gateway = await withJobs(0);
    await gateway.define("hourly", HOURLY).advance();
    gateway.emit("heartbeat", gateway.heartbeat, gateway.now + DAY);
    for (let n = 0; n < 5; n++) await gateway.advance(1);
    expect(await gateway.sentHeadlines()).toEqual([]);
  });

  test("slots whose runs a full spool dropped, though a later one is still missed", async () => {
    const gateway = await withJobs(0);
    await gateway.define("hourly", HOURLY).advance(10);
    await gateway.run("hourly");
    gateway.now += 3 * HOUR + 10 * MINUTE;
    gateway.emit("spool_dropped", { count: 500, lostUpTo: gateway.now });
    await gateway.advance();
    expect(await gateway.open()).toEqual(["The spool on gateway was full, and dropped events"]);
    await gateway.advance(60);
    expect(await gateway.runs({ status: "missed" })).toHaveLength(1);
  });

  test("a flapping gateway that is up when its reminder falls due", async () => {
    const gateway = await flappingGateway();
    for (const minutes of [0, 130, 130]) await gateway.advance(minutes);
    expect(await kindsOf(gateway)).toEqual(["alert", "resolved", "alert"]);
  });

  test("a job that the gateway disabled months before Tidewatch first saw it", async () => {
    const gateway = await withJobs(0);
    gateway.define("old", HOURLY, { enabled: false });
    gateway.emit("job_state", { jobId: "old", state: { autoDisabled: true, lastRunAtMs: T0 - 90 * DAY } });
    await gateway.advance(1);
    expect([(await gateway.open()).length, await gateway.sentHeadlines()]).toEqual([1, []]);
  });
});

describe("problems that notify only once", () => {
  test("a rate limit on frequent jobs", async () => {
    const gateway = await withJobs(3);
    for (const n of [0, 0, 0, 1, 1, 1, 2]) await gateway.run(`job${n}`, LIMITED);
    expect(await kindsOf(gateway)).toEqual(["alert", "alert", "alert"]);
    expect(await gateway.open()).toEqual(["3 jobs failed: acme rate limit"]);
  });

  test.each([
    ["last", [null, null, null, [{}]]],
    ["first", [[{}], null, null, null]],
  ])("a rate limit whose provider only the %s run names", async (_, callsOfEach) => {
    const gateway = await withJobs(4);
    for (const [n, calls] of callsOfEach.entries()) await gateway.run(`job${n}`, { ...LIMITED, calls });
    await gateway.run("job0");
    expect([await kindsOf(gateway), (await gateway.open()).length]).toEqual([["alert", "alert", "alert"], 1]);
  });

  test("the failure of a job that is disabled and enabled again", async () => {
    const gateway = await withJobs(1);
    await gateway.run("job0", BOOM);
    await gateway.define("job0", YEARLY, { enabled: false }).advance(1);
    await gateway.define("job0").advance(1);
    expect(await gateway.sentHeadlines()).toEqual(["Warning: job0 failed"]);
    await gateway.run("job0", BOOM);
    expect((await gateway.sentHeadlines()).slice(1)).toEqual(["Warning: job0 failed 2 times in a row"]);
  });

  test("the recovery from a loop that ended in a timeout", async () => {
    const gateway = await withJobs(1);
    const end = gateway.begin("job0", LOOP);
    await gateway.advance(1);
    end({ error: "cron: job execution timed out" });
    await gateway.advance(1);
    expect(await gateway.open()).toEqual(["job0 timed out"]);
    await gateway.run("job0");
    expect(await kindsOf(gateway)).toEqual(["alert", "alert", "resolved"]);
  });

  test("a live loop that was resolved by hand", async () => {
    const gateway = await withJobs(1);
    gateway.begin("job0", LOOP);
    await gateway.advance(1);
    await actOnFirst(gateway, resolveIncident);
    await gateway.advance(2);
    expect(await kindsOf(gateway)).toEqual(["alert"]);
  });

  test("a day's overspend at UTC+12, while the clock offset fluctuates", async () => {
    const gateway = await withJobs(1, { heartbeat: { timeZone: "Pacific/Fiji" } });
    await changeRules(db, { dailyBudgetUsd: 0.008 });
    onTestFinished(() => changeRules(db, DEFAULT_RULES));
    for (const offsetMs of [5, -5, 5, -5]) await Object.assign(gateway, { offsetMs }).advance(1);
    expect(await kindsOf(gateway)).toEqual(["alert"]);
  });
});

describe("changes that do not count as a recovery", () => {
  test("a job's incident starts to explain a low success rate", async () => {
    const gateway = await withJobs(1);
    for (let n = 0; n < 30; n++)
      gateway.emit("turn_end", { runId: `chat${n}`, status: "failed", final: true, ...LIMITED });
    await gateway.advance(1);
    await gateway.run("job0", LIMITED);
    await gateway.advance(1);
    expect(await kindsOf(gateway)).toEqual(["alert", "alert"]);
  });

  test("the jobs of a grouped incident start to fail for unrelated reasons", async () => {
    const gateway = await withJobs(3);
    for (const errors of [THREE.map(() => LIMITED.error), ["boom", "bang", "crash"]]) {
      for (const [n, name] of THREE.entries()) gateway.record(name, { error: errors[n] });
      await gateway.advance();
    }
    expect(await kindsOf(gateway)).toEqual(["alert", "alert", "alert", "alert"]);
  });

  test("a restart, for a job that is not scheduled", async () => {
    const gateway = await withJobs(1);
    gateway.emit("job_state", { jobId: "job0", state: {} });
    await gateway.advance(6);
    gateway.restart();
    for (const minutes of [1, 6]) await gateway.advance(minutes);
    expect(await gateway.sentHeadlines()).toEqual(["Warning: job0 is not scheduled"]);
  });

  test("a full queue, for a job whose running marker is stale", async () => {
    const gateway = await withJobs(9);
    gateway.emit("job_state", { jobId: "job0", state: { runningAtMs: gateway.now } });
    await gateway.advance(62);
    const ends = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => gateway.begin(`job${n}`));
    await gateway.advance();
    for (const end of ends) end();
    await gateway.advance(1);
    expect(await gateway.sentHeadlines()).toEqual(["Warning: job0 is stuck"]);
  });
});
