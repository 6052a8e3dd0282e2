import { expect, test } from "vitest";
import { createChannel } from "@/alerts/channel-store.ts";
import { createSilence, endSilence } from "@/alerts/silences.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { acknowledgeIncident, resolveIncident } from "./incidents/actions.ts";
import { Simulation } from "./testing/simulation.ts";

const db = await testDatabase();

const LIMITED = { error: "429 rate limit" };
const BOOM = { error: "boom" };

async function withJobs(count, options) {
  const gateway = await Simulation.start(db, options);
  const names = Array.from({ length: count }, (_, n) => `job${n}`);
  for (const name of names) gateway.define(name).record(name);
  await gateway.pass();
  return { gateway, names };
}

async function critical() {
  const { gateway } = await withJobs(1);
  await gateway.record("job0", BOOM).record("job0", BOOM).run("job0", BOOM);
  const [incident] = await gateway.incidents();
  return { gateway, incident, kinds: async () => (await gateway.messages()).map(({ kind }) => kind) };
}

const addChannel = (gateway, settings, now = 0) =>
  createChannel(
    db,
    { type: "slack", name: "other", url: "http://127.0.0.1/unused", instanceIds: [gateway.id], ...settings },
    now,
  );

test("50 jobs that one rate limit hits one by one, again and again, send three messages, and one more on recovery", async () => {
  const { gateway, names } = await withJobs(50);
  for (const [n, name] of names.entries())
    await gateway.run(name, n % 10 === 9 ? { ...LIMITED, calls: null } : LIMITED);
  for (const name of [...names, ...names]) gateway.record(name, LIMITED);
  for (let n = 0; n < 30; n++)
    gateway.emit("turn_end", { runId: `chat${n}`, status: "failed", final: true, ...LIMITED });
  await gateway.pass(1);
  expect(await gateway.said()).toEqual([
    "Warning: job0 failed: acme rate limit",
    "Warning: job1 failed: acme rate limit",
    "Critical: 3 jobs failed: acme rate limit",
  ]);
  expect(await gateway.open()).toEqual(["50 jobs failed: acme rate limit"]);

  for (const name of names.slice(1)) gateway.record(name);
  await gateway.pass();
  expect(await gateway.said()).toHaveLength(3);
  await gateway.run("job0");
  await gateway.pass(1);
  expect([(await gateway.said()).slice(3), await gateway.open()]).toEqual([
    ["Recovered: 50 jobs failed: acme rate limit"],
    [],
  ]);
});

test("jobs that fail for reasons of their own, or at different providers, or far apart, stay apart", async () => {
  const { gateway } = await withJobs(7);
  for (const name of ["job0", "job1", "job2"]) gateway.record(name, BOOM);
  await gateway
    .record("job3", LIMITED)
    .record("job4", LIMITED)
    .run("job5", { ...LIMITED, provider: "other" });
  await gateway.pass(7 * 60);
  await gateway.run("job6", LIMITED);
  expect(await gateway.open()).toHaveLength(7);
});

test("a service that holds alerts open hears the end of each that was merged, and a channel for one job hears its recovery", async () => {
  const { gateway, names } = await withJobs(3);
  const webhook = await addChannel(gateway, { type: "webhook" });
  const warnings = await addChannel(gateway, { severities: ["warning"], jobIds: [gateway.jobId("job0")] });
  for (const name of names) await gateway.run(name, LIMITED);
  const heard = async ({ id }) =>
    (await gateway.messages(id)).map(({ kind, title }) => `${kind} ${title.split(" ")[0]}`);
  expect(await heard(webhook)).toEqual(["alert job0", "alert job1", "alert 3"]);
  for (const name of names) gateway.record(name);
  await gateway.pass();
  expect((await heard(webhook)).slice(3)).toEqual(["resolved job0", "resolved job1", "resolved 3"]);
  expect(await heard(warnings)).toEqual(["alert job0", "resolved job0"]);
});

test("a shared incident that a rare job keeps open is news again when it strikes anew", async () => {
  const { gateway, names } = await withJobs(3);
  for (const name of names) gateway.record(name, LIMITED);
  await gateway.pass();
  await acknowledgeIncident(db, (await gateway.incidents())[0].id, "someone", gateway.now);
  await gateway
    .record("job0")
    .record("job1")
    .pass(10 * 60);
  await gateway.run("job0", LIMITED);
  expect((await gateway.messages()).map(({ kind }) => kind)).toEqual(["alert", "alert"]);
});

test("a flapping job is one incident, which pages twice and recovers once it is steady", async () => {
  const { gateway } = await withJobs(1);
  for (let flips = 0; flips < 20; flips++) {
    await gateway.run("job0", flips % 2 ? {} : BOOM);
    await gateway.pass(10);
  }
  expect(await gateway.said()).toEqual(["Warning: job0 failed", "Recovered: job0 failed", "Warning: job0 failed"]);
  expect(await gateway.incidents()).toMatchObject([{ flapping: true }]);
  await gateway.record("job0").run("job0");
  expect((await gateway.said()).slice(3)).toEqual(["Recovered: job0 failed"]);
  expect(await gateway.incidents("resolved")).toHaveLength(1);
});

test("a vital that hovers at its threshold recovers only after it has stayed away", async () => {
  const gateway = await Simulation.start(db);
  for (const heapUsedBytes of [76, 74, 76, 74, 76, 74, 76, 74]) {
    gateway.heartbeat.memory = { heapUsedBytes, heapLimitBytes: 100, rssBytes: 1 };
    await gateway.pass(1);
  }
  expect(await gateway.said()).toHaveLength(3);
  await gateway.pass(31);
  expect([(await gateway.said()).length, await gateway.open()]).toEqual([4, []]);
});

test("a critical incident reminds until it is acknowledged, and a warning never does", async () => {
  const { gateway, incident, kinds } = await critical();
  await gateway.define("minor").run("minor", BOOM);
  for (const minutes of [200, 41, 241]) await gateway.pass(minutes);
  expect(await kinds()).toEqual(["alert", "alert", "reminder", "reminder"]);
  await acknowledgeIncident(db, incident.id, "someone", gateway.now);
  await gateway.pass(600);
  expect(await kinds()).toHaveLength(4);
});

test("an acknowledged warning that becomes critical is news again", async () => {
  const { gateway } = await withJobs(1);
  await gateway.run("job0", BOOM);
  await acknowledgeIncident(db, (await gateway.incidents())[0].id, "someone", gateway.now);
  await gateway.record("job0", BOOM).run("job0", BOOM);
  expect(await gateway.incidents()).toMatchObject([{ severity: "critical", acknowledgedAt: null }]);
  expect(await gateway.said()).toHaveLength(2);
});

test("a silence holds an alert until it ends, and what recovers under it is never mentioned", async () => {
  const { gateway } = await withJobs(3);
  for (const name of ["job0", "job1"])
    await createSilence(db, { minutes: 60, jobId: gateway.jobId(name) }, "someone", gateway.now);
  await gateway.record("job0", BOOM).record("job1", BOOM).run("job2", BOOM);
  await gateway.run("job1");
  expect(await gateway.said()).toEqual(["Warning: job2 failed"]);
  await gateway.pass(60);
  expect(await gateway.said()).toEqual(["Warning: job2 failed", "Warning: job0 failed"]);
});

test("a silence on an incident stops its reminders until it is ended, and one on another rule does not", async () => {
  const { gateway, incident, kinds } = await critical();
  await createSilence(db, { minutes: 6000, instanceId: gateway.id, rule: "slow" }, "someone", gateway.now);
  const silence = await createSilence(db, { minutes: 6000, incidentId: incident.id }, "someone", gateway.now);
  await gateway.pass(300);
  expect(await kinds()).toEqual(["alert"]);
  await endSilence(db, silence.id, gateway.now);
  await gateway.pass();
  expect(await kinds()).toEqual(["alert", "reminder"]);
});

test("what is resolved by hand stays resolved until it happens anew", async () => {
  const { gateway, incident, kinds } = await critical();
  await resolveIncident(db, incident.id, "someone", gateway.now);
  await gateway.pass(300);
  expect([await gateway.open(), await kinds()]).toEqual([[], ["alert"]]);
  await gateway.run("job0", BOOM);
  expect([(await gateway.incidents())[0].id, await kinds()]).toEqual([incident.id, ["alert", "alert"]]);
});

test("of the failures in a spool, only one that is its job's latest state and under a day old pages", async () => {
  const { gateway } = await withJobs(3);
  gateway.record("job0", BOOM);
  gateway.now += 25 * 3_600_000;
  gateway.record("job1", BOOM).record("job2", BOOM);
  gateway.now += 3_600_000;
  await gateway.send();
  expect(await gateway.check()).toBe("later");
  await gateway.run("job1");
  expect([await gateway.said(), (await gateway.open()).sort()]).toEqual([
    ["Warning: job2 failed"],
    ["job0 failed", "job2 failed"],
  ]);

  await gateway.run("job0", BOOM);
  expect((await gateway.said()).at(-1)).toBe("Warning: job0 failed 2 times in a row");
});

test("channels are narrowed by severity, instance and job, and a new one is not told old news", async () => {
  const { gateway } = await withJobs(2);
  const narrowed = [
    { severities: ["critical"] },
    { instanceIds: ["elsewhere"] },
    { jobIds: [gateway.jobId("job1")] },
    {},
  ];
  const channels = await Promise.all(narrowed.map((settings) => addChannel(gateway, settings)));
  await gateway.record("job0", BOOM).run("job1", BOOM);
  channels.push(await addChannel(gateway, {}, gateway.now + 1));
  await gateway.record("job0", BOOM).record("job1").run("job0", BOOM);
  const counts = await Promise.all(channels.map(async ({ id }) => (await gateway.messages(id)).length));
  expect(counts).toEqual([1, 0, 2, 4, 1]);
});

test("two servers that check at once open one incident and queue one message", async () => {
  const { gateway } = await withJobs(1);
  await gateway.record("job0", BOOM).send();
  await Promise.all([gateway.check(), gateway.check(), gateway.check()]);
  expect([await gateway.open(), await gateway.said()]).toEqual([["job0 failed"], ["Warning: job0 failed"]]);
});
