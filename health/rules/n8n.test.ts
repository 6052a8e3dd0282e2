import { expect, test } from "vitest";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { scheduleTrigger } from "@/ingest/n8n/testing/mock-n8n.ts";
import { at, watchMockN8n } from "@/ingest/n8n/testing/watch.ts";
import { diagnoseIfFailing, diagnoseJob } from "../diagnosis/diagnose.ts";

const db = await testDatabase();
const every = (minutes) => [scheduleTrigger({ field: "minutes", minutesInterval: minutes })];
const FAILURE = { status: "error", result: { lastNodeExecuted: "Send", error: { message: "boom" } } };

/** Watches workflows that run every so many minutes, and that each succeeded just before minute 0. */
async function fleet(intervals, more) {
  const watch = await watchMockN8n(db);
  for (const [name, minutes] of Object.entries(intervals)) {
    watch.n8n.addWorkflow(name, every(minutes), more);
    if (!more) watch.n8n.execute(name, at(-0.01));
  }
  expect(await watch.check(0)).toEqual([]);
  return { ...watch, all: () => watch.incidents(undefined, 0) };
}

test("a failure in the imported past alerts nobody, a live one does, and a test in the editor opens nothing", async () => {
  const { n8n, check, incidents } = await watchMockN8n(db);
  for (const name of ["old", "live", "draft"]) n8n.addWorkflow(name, every(30));
  n8n.execute("live", at(-2));
  n8n.execute("old", at(-1), FAILURE);
  await check(0);
  n8n.execute("live", at(0.5), FAILURE);
  n8n.execute("draft", at(0.5), { ...FAILURE, mode: "manual" });
  expect(await check(1)).toEqual(["live failed", "old failed"]);
  expect((await incidents("open", 1)).sort((a, b) => a.title.localeCompare(b.title))).toMatchObject([
    { signalledAt: at(1), detail: "Node “Send”: boom", nextStep: expect.stringContaining("execution in n8n") },
    { signalledAt: null },
  ]);
});

test("an n8n that is down, and then rejects its key, is one incident and no missed run", async () => {
  const { n8n, check, all, runs } = await fleet({ a: 1, b: 5, c: 30 });
  const { apiKey } = n8n;
  n8n.isDown = true;
  expect(await check(1)).toEqual([]);
  expect(await check(3)).toEqual(["n8n is down"]);
  Object.assign(n8n, { isDown: false, apiKey: "another" });
  expect(await check(40)).toEqual(["n8n rejects its API key"]);
  n8n.apiKey = apiKey;
  expect(await check(41.1)).toEqual([]);
  for (const minute of [42, 43, 44, 45, 46, 47]) n8n.execute("a", at(minute));
  n8n.execute("b", at(45));
  expect(await check(47.5)).toEqual([]);
  expect([await all(), await runs({ status: "missed" })]).toMatchObject([[{ severity: "critical" }], []]);
});

test("an n8n that answers but has stopped executing is one incident, also after it resumes", async () => {
  const { n8n, check, all } = await fleet({ a: 1, b: 5, c: 10, d: 30 });
  expect(await check(5)).toEqual([]);
  for (const minute of [6, 11, 36]) expect(await check(minute)).toEqual(["n8n has stopped executing"]);
  expect((await all())[0].detail.split("Due since then:")[1].match(/\b[a-d]\b/g)).toHaveLength(4);
  n8n.execute("a", at(37));
  expect(await check(37.5)).toEqual([]);
  for (const minute of [38, 39, 40, 41, 42, 43, 44, 45]) n8n.execute("a", at(minute));
  for (const name of ["b", "c"]) n8n.execute(name, at(40));
  expect(await check(45.5)).toEqual([]);
  expect(await all()).toMatchObject([{ resolution: "recovered" }]);
});

test("one workflow that stops while another runs has missed runs of its own", async () => {
  const { n8n, check } = await fleet({ a: 1, b: 5 });
  // An execution that is listed without a mode also shows that the n8n is executing.
  n8n.execute("b", at(5), { mode: undefined });
  expect(await check(6)).toEqual(["a missed a run"]);
  expect(await check(9.9)).toEqual(["a missed 4 runs"]);
});

test("an execution that runs on is stuck, and does not time out", async () => {
  const { n8n, check, runs } = await watchMockN8n(db);
  n8n.addWorkflow("a", [scheduleTrigger({})]);
  n8n.execute("a", at(0), { status: "running" });
  await check(0);
  expect(await check(62)).toEqual(["a is stuck"]);
  expect(await runs()).toMatchObject([{ status: "running" }]);
});

test.each([
  ["the workflow", { saveDataSuccessExecution: "none" }],
  ["the n8n's default", {}],
])("if %s saves no successes, nothing is missed, and a failure ends with the next slot", async (_who, settings) => {
  const { id, n8n, check, runs } = await fleet({ a: 5 }, { settings });
  const job = async (minutes) =>
    (await listJobOverviews(db, { instanceIds: [id], from: at(0), to: at(minutes) }, at(minutes)))[0];
  const health = async (minutes) => (await job(minutes)).health;
  const { id: jobId, healthReason } = await job(1);
  expect(healthReason).toBe("no_saved_successes");
  expect((await diagnoseJob(db, jobId, at(1))).summary).toContain("may have succeeded");
  n8n.execute("a", at(20), FAILURE);
  expect([await check(21), await health(21)]).toEqual([["a failed"], "failing"]);
  expect((await diagnoseIfFailing(db, jobId, at(21))).failure.text).toContain("may have succeeded");
  expect([await check(31), await health(31)]).toEqual([[], "unknown"]);
  expect(await diagnoseIfFailing(db, jobId, at(31))).toBeUndefined();
  expect(await runs()).toHaveLength(1);
});
