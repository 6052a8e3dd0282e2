import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { readUsageReport } from "@/db/queries/usage.ts";
import { rollUp } from "@/db/rollups.ts";
import { jobRules } from "@/db/schema/health.ts";
import { readRunSettings, writeRunSettings } from "@/db/settings.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { checkInstance } from "@/health/check.ts";
import { sampleRun } from "@/telemetry/testing/known-runs.ts";
import { readTrajectory } from "@/telemetry/trajectory.ts";
import { ingestHistory } from "./history.ts";
import { packAll } from "./packing/pack.ts";
import { PRUNE_BATCH, prune } from "./retention.ts";
import { arbitraryBatches } from "./testing/arbitrary-batches.ts";
import { boot, createTestInstance, storedEvents, T0 } from "./testing/source.ts";

const db = await testDatabase();
const DAY = 86_400_000;
const defaults = await readRunSettings(db);
beforeEach(() => writeRunSettings(db, defaults));

const pruneAt = async (days) => {
  await db.$client`delete from pending_reviews`;
  while (await prune(db, T0 + days * DAY));
};
const count = async (table, { id }) =>
  (await db.$client`select count(*)::int from ${db.$client(table)} where instance_id = ${id}`)[0].count;
const countEvents = async ({ id }) => (await storedEvents(db, id)).length;
const at = (seconds, eventType, fields) => ({
  eventType,
  sessionId: "agent:main:cron:brief",
  ts: T0 + seconds * 1000,
  ...fields,
});
const shortRun = (from, end) => [
  at(from, "before_agent_start"),
  at(from + 20, "tool_call", { toolName: "exec", args: { command: "ls" } }),
  at(from + 40, "tool_call", { toolName: "read" }),
  at(from + 60, "agent_end", end),
];
const asPruned = (runs) => runs.map((run) => ({ ...run, timelinePruned: true }));

test("after 90 days a run's timeline is deleted, and its totals are kept forever", async () => {
  const source = await createTestInstance(db);
  await source.send(sampleRun(boot("a"), T0));
  const [before, scope] = [await source.runs(), { instanceIds: [source.id], from: T0 - 2 * DAY, to: T0 + 2 * DAY }];
  const { total } = await readUsageReport(db, scope, T0);
  await pruneAt(89.9);
  expect(await source.runs()).toEqual(before);
  expect((await source.steps(before[0])).length).toBeGreaterThan(3);

  await pruneAt(90.1);
  expect(await source.steps(before[0])).toEqual([]);
  expect(await db.$client`select from events where instance_id = ${source.id} and part_id is not null`).toHaveLength(0);
  await pruneAt(5000);
  while (await rollUp(db, T0 + 5000 * DAY));
  expect(await source.runs()).toEqual(asPruned(before));
  expect((await readUsageReport(db, scope, T0)).total).toEqual(total);
});

test("with no limit nothing is deleted, and a run that stays open loses only its timeline", async () => {
  const source = await createTestInstance(db);
  await source.send([...shortRun(0), ...shortRun(100).slice(0, 2)]);
  await writeRunSettings(db, { ...defaults, timelineDays: null });
  await pruneAt(5000);
  expect(await countEvents(source)).toBe(6);
  await writeRunSettings(db, { ...defaults, timelineDays: 1, runDays: 1 });
  await pruneAt(5000);
  expect(await source.runs()).toMatchObject([{ status: "running", timelinePruned: true, toolCount: 1 }]);
  expect(await countEvents(source)).toBe(0);
});

const FORMS = ["unpacked", "packed"];
const storeAs = (form, days) => form === "packed" && packAll(db, T0 + days * DAY);

test.each(FORMS)("resending pruned %s events in any order and batching does not change any run", async (form) => {
  const source = await createTestInstance(db);
  const definition = { jobId: "brief", digest: "d", definition: { name: "Brief" } };
  const ends = [300, 400].map((time) => at(time, "agent_end", { sessionId: "only-ends" }));
  const events = [
    ...sampleRun(boot("a"), T0),
    ...shortRun(0),
    ...shortRun(100),
    ...ends,
    at(0, "job_changed", definition),
  ];
  await source.send(events);
  const before = await source.runs();
  await storeAs(form, 1);
  await pruneAt(200);
  for (const table of ["events", "event_packs"]) expect(await count(table, source), table).toBe(0);
  await fc.assert(
    fc.asyncProperty(arbitraryBatches(events, 6), async (batches) => {
      for (const batch of batches) await source.send(batch, T0 + 200 * DAY);
      expect(await source.runs()).toEqual(asPruned(before));
    }),
    { numRuns: 10, seed: 1 },
  );
  expect(await source.send(shortRun(0), T0 + 200 * DAY)).toMatchObject({ accepted: 0, duplicates: 4 });
});

test("pruning waits for a multi-batch import, a re-import adds nothing, and older runs still import", async () => {
  const source = await createTestInstance(db);
  const importEvents = (events) => ingestHistory(db, { id: source.id, salt: "salt" }, events, T0 + 200 * DAY);
  await importEvents(shortRun(0).slice(2));
  await pruneAt(200.04);
  await importEvents(shortRun(0).slice(0, 2));
  await pruneAt(200.05);
  expect(await importEvents(shortRun(0))).toMatchObject({ runs: 0, known: [0, 1, 2, 3] });
  expect(await importEvents(shortRun(-500))).toMatchObject({ runs: 1, known: [] });
  expect(await source.runs()).toMatchObject([false, true].map((timelinePruned) => ({ timelinePruned, toolCount: 2 })));
});

test("a late start does not split a pruned run, and a session's next run is not mistaken for its first", async () => {
  const source = await createTestInstance(db);
  await source.send([...shortRun(0), at(0, "agent_end", { sessionId: "quarterly" })]);
  const before = await source.runs();
  await pruneAt(100);
  const next = at(100 * 86_400, "agent_end", { sessionId: "quarterly" });
  await source.send([at(30, "before_agent_start"), next], next.ts);
  expect((await source.runs()).filter(({ timelinePruned }) => timelinePruned)).toEqual(asPruned(before));
  expect((await source.runs()).at(-1)).toMatchObject({ sessionKey: "quarterly", eventCount: 1, endedAt: next.ts });
});

test("an event after the pruned time range still updates its run, and is pruned later", async () => {
  const source = await createTestInstance(db);
  await source.send(shortRun(0).map((event) => ({ ...event, runId: "r" })));
  await pruneAt(100);
  await source.send([at(61, "tool_call", { runId: "r", toolName: "late" })]);
  expect(await source.runs()).toMatchObject([{ toolCount: 3, eventCount: 5, timelinePruned: true }]);
  await pruneAt(100);
  expect(await count("steps", source)).toBe(0);
});

test("run retention deletes all of a run's data, but keeps runs that are evidence for an open incident", async () => {
  const source = await createTestInstance(db);
  await source.send([...shortRun(-200), ...shortRun(-100, { error: "boom" })]);
  await checkInstance(db, source.id, T0);
  await writeRunSettings(db, { ...defaults, runDays: 30 });
  await pruneAt(31);
  expect(await source.runs()).toMatchObject([{ status: "failed", timelinePruned: true }]);
  await db.$client`update incidents set is_watched = false`;
  await pruneAt(31);
  for (const table of ["runs", "run_parts", "steps", "events", "pruned_bounds"])
    expect(await count(table, source), table).toBe(0);
});

test.each(FORMS)(
  "a resent %s event does not duplicate a run after the session's earlier runs were deleted",
  async (form) => {
    const source = await createTestInstance(db);
    const ends = [0, 15].map((days) => at(days * 86_400, "agent_end"));
    await source.send(ends);
    await storeAs(form, 16);
    await writeRunSettings(db, { ...defaults, timelineDays: 10, runDays: 30 });
    await pruneAt(31);
    expect(await source.send(ends.slice(1))).toMatchObject({ accepted: 0 });
    expect(await source.runs()).toHaveLength(1);
    await pruneAt(46);
    expect(await count("pruned_bounds", source)).toBe(0);
  },
);

test("a recomputed pruned run is not flagged for missing steps, and its trajectory notes the gap", async () => {
  const source = await createTestInstance(db);
  const [event, firing] = [boot("a"), { jobId: "quarterly", runAtMs: T0 }];
  await source.send([
    event(0, "cron_started", firing),
    event(1, "tool_call", { ...firing, runId: "r", toolName: "exec" }),
    event(2, "turn_end", { runId: "r", status: "ok", final: true }),
    event(2, "cron_finished", { ...firing, status: "ok", durationMs: 2000 }),
  ]);
  const [{ jobId }] = await source.runs();
  await db.insert(jobRules).values({ jobId, rules: { mustCallTool: "exec" } });
  await checkInstance(db, source.id, T0 + 3000);
  await pruneAt(91);
  const state = { lastRunAtMs: T0, lastRunStatus: "ok", lastDurationMs: 2000 };
  await source.send([event(91 * 86_400, "job_state", { jobId: "quarterly", state })], T0 + 91 * DAY);
  await checkInstance(db, source.id, T0 + 91 * DAY);
  const [run] = await source.runs();
  expect([run.timelinePruned, run.review]).toEqual([true, {}]);
  expect(JSON.stringify(await readTrajectory(db, run))).toContain("steps are missing");
});

test("a prune batch is limited in size, and ingest continues between batches", async () => {
  const source = await createTestInstance(db);
  const calls = (runId) =>
    Array.from({ length: 899 }, (_, n) => at(n / 1000, "tool_call", { runId, toolName: "exec" }));
  await source.send(["a", "b", "c", "d", "e"].flatMap((runId) => [...calls(runId), at(1, "agent_end", { runId })]));
  expect(await prune(db, T0 + 91 * DAY), "runs are not pruned before the health check has reviewed them").toBe(false);
  await checkInstance(db, source.id, T0 + 10_000);
  await prune(db, T0 + 91 * DAY);
  expect(await countEvents(source)).toBe(4500 - 900 * Math.floor(PRUNE_BATCH.events / 900));
  const sends = [0, 1, 2].map((n) => source.send(shortRun(91 * 86_400 + n * 100), T0 + 91 * DAY));
  await Promise.all([pruneAt(91), ...sends]);
  expect(await countEvents(source)).toBe(12);
});

test("an old month's heartbeats are deleted and its disk space is released, without waiting for a reader", async () => {
  const source = await createTestInstance(db);
  const beat = boot("a");
  const old = Array.from({ length: 3000 }, (_, n) => beat(n - 300 * 86_400, "heartbeat"));
  await source.send(old);
  const size = async () => (await db.$client`select pg_total_relation_size('events_2026_02')::int as bytes`)[0].bytes;
  const full = await size();
  const other = await createTestInstance(db, "reader");
  await db.$client.begin(async (reader) => {
    await reader`select count(*) from events`;
    await pruneAt(0);
    expect(await size()).toBeGreaterThanOrEqual(full);
  });
  await pruneAt(0);
  expect(await size()).toBeLessThan(full / 5);
  expect(await other.send(old.slice(0, 1))).toMatchObject({ accepted: 1 });
});
