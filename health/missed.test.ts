import { expect, test } from "vitest";
import { findRun } from "@/db/queries/runs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { newSource, T0 } from "@/ingest/testing/source.ts";
import { checkInstance } from "./check.ts";
import { HOURLY, Simulation } from "./testing/simulation.ts";

const db = await testDatabase();

const missedAt = async (gateway) =>
  (await gateway.runs({ status: "missed" })).map(({ startedAt }) => new Date(startedAt).toISOString().slice(11, 16));

/** It is 03:10 and a few seconds, and the hourly job has just run. */
async function afterOneRun(options, run) {
  const gateway = await Simulation.start(db, options);
  await gateway.define("digest", HOURLY).pass(10);
  await gateway.run("digest", run);
  return gateway;
}

test("a due time that passes without a trace is missed after its grace, though the gateway moved its next run on", async () => {
  const gateway = await afterOneRun();
  gateway.emit("job_state", { jobId: "digest", state: { nextRunAtMs: T0 + 130 * 60_000 } });
  await gateway.pass(64);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(1);
  expect(await missedAt(gateway)).toEqual(["04:10"]);
  await gateway.pass(55);
  await gateway.run("digest");
  expect(await missedAt(gateway)).toEqual(["04:10"]);
  expect(await gateway.said()).toEqual(["Warning: digest missed a run", "Recovered: digest missed a run"]);
});

test("a late run replaces its miss, whose link then leads to it", async () => {
  const gateway = await afterOneRun();
  await gateway.pass(70);
  const [missed] = await gateway.runs({ status: "missed" });
  await gateway.run("digest");
  expect(await missedAt(gateway)).toEqual([]);
  expect(await findRun(db, missed.id)).toMatchObject({ status: "ok" });
  expect(await gateway.open()).toEqual([]);
});

test("three misses in a row are critical", async () => {
  const gateway = await afterOneRun();
  for (const minutes of [66, 60, 60]) await gateway.pass(minutes);
  expect(await gateway.said()).toEqual(["Warning: digest missed a run", "Critical: digest missed 3 runs"]);
});

test("a job's own grace replaces the general one", async () => {
  const gateway = await afterOneRun();
  await gateway.setRules("digest", { graceMinutes: 30 });
  await gateway.pass(85);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(6);
  expect(await missedAt(gateway)).toEqual(["04:10"]);
});

test.each([
  ["disabled", (gateway) => gateway.define("digest", HOURLY, { enabled: false })],
  ["removed", (gateway) => gateway.emit("job_removed", { jobId: "digest" })],
  ["gated by a trigger", (gateway) => gateway.define("digest", HOURLY, { trigger: { script: "check()" } })],
  ["paced", (gateway) => gateway.define("digest", HOURLY, { pacing: { min: "1h" } })],
  ["driven by events", (gateway) => gateway.define("digest", { kind: "stream" })],
  ["moved to another time", (gateway) => gateway.define("digest", { ...HOURLY, expr: "0 9 * * *" })],
  [
    "still busy with its last run",
    (gateway) => gateway.define("digest", HOURLY, { payload: { timeoutSeconds: 86_400 } }).begin("digest"),
  ],
  ["on a gateway whose scheduler is off", (gateway) => Object.assign(gateway.heartbeat, { cronEnabled: false })],
])("a job that is %s misses nothing", async (_name, change) => {
  const gateway = await afterOneRun();
  await gateway.pass(20);
  change(gateway);
  await gateway.pass(120);
  expect([await missedAt(gateway), await gateway.said()]).toEqual([[], []]);
});

test("a job that was off for a while between two passes has not missed that while", async () => {
  const gateway = await afterOneRun();
  gateway.define("digest", HOURLY, { enabled: false });
  gateway.now += 90 * 60_000;
  await gateway.define("digest", HOURLY).pass(40);
  expect(await missedAt(gateway)).toEqual(["05:10"]);
});

test("time before the job was first seen does not count, and a first slot that passes means it never ran", async () => {
  const gateway = await Simulation.start(db);
  await gateway.pass(30);
  await gateway.define("digest", HOURLY, { createdAtMs: T0 - 86_400_000 }).pass(40);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(6);
  expect(await gateway.said()).toEqual(["Warning: digest has never run"]);
});

test("slots within the backoff after failures are not missed, and those after it are", async () => {
  const gateway = await Simulation.start(db);
  gateway.define("poll", { kind: "cron", expr: "*/10 * * * *" });
  for (let failures = 0; failures < 5; failures++) gateway.record("poll", { error: "boom" });
  await gateway.pass(64);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(11);
  expect(await missedAt(gateway)).toEqual(["04:10"]);
});

test("an interval job drifts with its starts, and falls back on its anchor after a miss", async () => {
  const gateway = await Simulation.start(db);
  gateway.define("poll", { kind: "every", everyMs: 3_600_000, anchorMs: T0 });
  for (let runs = 0; runs < 4; runs++) {
    await gateway.pass(63);
    await gateway.run("poll", { seconds: 1 });
  }
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(115);
  expect(await missedAt(gateway)).toEqual(["08:12", "09:00"]);
});

test("the grace lasts while the gateway's queue is full", async () => {
  const gateway = await afterOneRun({ heartbeat: { runSlots: 1 } });
  await gateway.define("import").pass(55);
  const end = gateway.begin("import");
  await gateway.pass(30);
  end();
  await gateway.pass(4);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.pass(2);
  expect(await missedAt(gateway)).toEqual(["04:10"]);
});

test.each([-8, 8])("a gateway clock that is %i minutes off changes nothing", async (minutes) => {
  const gateway = await afterOneRun({ offsetMs: minutes * 60_000 });
  await gateway.pass(64);
  expect(await gateway.said()).toEqual([]);
  await gateway.pass(1);
  expect(await gateway.said()).toEqual(["Warning: digest missed a run"]);
});

test("a silent gateway is one incident, and its jobs miss nothing until it has been heard", async () => {
  const gateway = await afterOneRun();
  gateway.define("import").begin("import");
  await gateway.pass();
  for (const minutes of [1.9, 0.2, 180]) {
    gateway.now += minutes * 60_000;
    await gateway.check();
    expect(await gateway.open()).toEqual(minutes === 1.9 ? [] : ["gateway is silent"]);
  }
  expect([await missedAt(gateway), await gateway.said()]).toEqual([[], ["Critical: gateway is silent"]]);
});

test("slots that a restart swallowed, and the run that it cut off, are one incident", async () => {
  const gateway = await afterOneRun();
  gateway.define("backup", HOURLY).define("caught-up", HOURLY).define("import").begin("import");
  await gateway.pass(30);
  gateway.now += 40 * 60_000;
  gateway.restart();
  await gateway.pass(2);
  expect(await missedAt(gateway)).toEqual([]);
  await gateway.run("caught-up");
  await gateway.pass(4);
  expect(await gateway.runs({ status: "missed" })).toMatchObject([
    { cause: "gateway_restart" },
    { cause: "gateway_restart" },
  ]);
  expect(await gateway.open()).toEqual(["3 jobs hit by a gateway restart"]);
});

test("a sender with no heartbeat is never silent, and its jobs miss nothing", async () => {
  const source = await newSource(db);
  await source.send([
    {
      eventType: "job_changed",
      ts: T0,
      bootId: "boot",
      jobId: "digest",
      digest: "1",
      definition: { schedule: HOURLY },
    },
    { eventType: "job_state", ts: T0, bootId: "boot", jobId: "digest", state: {} },
  ]);
  await checkInstance(db, source.id, T0);
  await source.send(
    [{ eventType: "turn_end", ts: T0 + 86_400_000, bootId: "boot", runId: "chat", status: "ok", final: true }],
    T0 + 86_400_000,
  );
  await checkInstance(db, source.id, T0 + 2 * 86_400_000);
  expect(await source.runs({ status: "missed" })).toEqual([]);
  expect(await db.$client`select from incidents where instance_id = ${source.id}`).toHaveLength(0);
});
