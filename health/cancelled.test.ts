import { expect, test } from "vitest";
import { readInstanceSummary } from "@/db/queries/instance-summary.ts";
import { readJobHistory } from "@/db/queries/job-history.ts";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { readStatusSeries } from "@/db/queries/overview.ts";
import { readUsageReport } from "@/db/queries/usage.ts";
import { rollUp } from "@/db/rollups.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { recalculateBatch, requestRecalculation } from "@/ingest/recalculate.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { amountsOf, incrementsFor } from "@/telemetry/counting/increments.ts";
import { buildReport } from "./report.ts";
import { Simulation } from "./testing/simulation.ts";
import { DAY, MINUTE } from "./words.ts";

const db = await testDatabase();
const CANCELLED = { error: "Cancelled by operator." };

/** Each case is the scheduler's error, the turn's end, and the run's status and cause. */
test.each([
  ["Cron job disabled by operator.", { status: "aborted" }, "interrupted", null],
  ["Cron job removed by operator.", undefined, "interrupted", null],
  ["agent run aborted | OPENCLAW_DIRECT_ABORT", { status: "aborted" }, "interrupted", null],
  ["Cancelled by operator.", undefined, "interrupted", null],
  ["cron isolated agent run aborted", undefined, "interrupted", null],
  ["AbortError: Reply operation aborted by user", undefined, "interrupted", null],
  ["Error: aborted", { status: "aborted", error: "aborted" }, "interrupted", null],
  [undefined, { status: "aborted", error: "aborted" }, "interrupted", null],
  ["Error: aborted", undefined, "failed", "other"],
  ["cron isolated agent run aborted", { status: "timeout", error: "request timed out" }, "failed", "timeout"],
  ["cron: job execution timed out", { status: "aborted", error: "aborted" }, "timed_out", "timeout"],
  ["agent run aborted for restart | OPENCLAW_RESTART_ABORT", { status: "aborted" }, "interrupted", "gateway_restart"],
  ["The order was cancelled by operator 7, so the export is empty", undefined, "failed", "other"],
])("a firing that ends with %j and a turn that ends with %j is %s (%s)", async (error, end, status, cause) => {
  const gateway = await Simulation.start(db);
  const finish = gateway.define("digest").begin("digest", { calls: null });
  if (end) gateway.emit("turn_end", { runId: "turn", jobId: "digest", runAtMs: gateway.now, final: true, ...end });
  gateway.now += 5000;
  finish({ error });
  await gateway.advance();
  expect(await gateway.runs()).toMatchObject([{ status, cause }]);
  expect(await gateway.open()).toHaveLength(cause === null ? 0 : 1);
});

test("cancelled runs are failures in no total, rate, report or advice", async () => {
  const gateway = await Simulation.start(db);
  gateway.define("digest").record("digest");
  for (let runs = 0; runs < 25; runs++) gateway.record("digest", { ...CANCELLED, deliveryError: "Not sent" });
  await gateway.advance(1);
  const [now, scope] = [gateway.now + DAY, { instanceIds: [gateway.id], from: T0 - DAY, to: T0 + DAY }];
  await rollUp(db, now);
  expect(await gateway.sentHeadlines()).toEqual([]);
  expect(await listJobOverviews(db, scope, now)).toMatchObject([{ health: "healthy", successRate: 1, runs: 26 }]);
  expect(await buildReport(db, [gateway.id], now)).toMatchObject({ failing: [], advice: [], jobs: { healthy: 1 } });
  expect((await readInstanceSummary(db, gateway.id, now)).history).toMatchObject({ runs: 26, failedRuns: 0 });
  expect((await readUsageReport(db, scope, now)).total).toMatchObject({ runs: 26, failedRuns: 0 });
  expect(await gateway.runs({ status: "failed,timed_out,interrupted", cancelled: "excluded" })).toEqual([]);
  expect(await gateway.runs({ cancelled: "only" })).toHaveLength(25);
  expect(await gateway.runs({ cost: "avoidable" })).toEqual([]);
  expect(await readJobHistory(db, gateway.jobId("digest"), scope, now)).toMatchObject({
    calendar: [{ bad: 0 }],
    causes: [],
  });
  const { buckets } = await readStatusSeries(db, { ...scope, from: T0 - 9 * DAY });
  expect(buckets.filter(({ ok }) => ok)).toMatchObject([{ ok: 1, interrupted: 25 }]);
  const [{ vitals }] = await db.$client`select vitals from instance_health where instance_id = ${gateway.id}`;
  expect(vitals.find(({ name }) => name === "success_rate").samples).toBe(1);
  const last = (await gateway.runs()).at(-1);
  const { increments } = incrementsFor(last, "job", amountsOf(last, []), []);
  expect(increments).toContainEqual(["job", "job", "cancelled", 1]);
  expect(increments.map(([dimension]) => dimension)).not.toContain("cause");
});

test("a cancelled run neither ends a streak of failures nor adds to it", async () => {
  const gateway = await Simulation.start(db);
  await gateway.define("digest").record("digest", { error: "boom" }).run("digest", { error: "boom" });
  await gateway.run("digest", CANCELLED);
  expect(await gateway.open()).toEqual(["digest failed 2 times in a row"]);
  gateway.record("digest", { error: "boom" }).emit("job_state", { jobId: "digest", state: { consecutiveErrors: 4 } });
  await gateway.advance();
  expect(await gateway.sentHeadlines()).toEqual([
    "Warning: digest failed 2 times in a row",
    "Critical: digest failed 3 times in a row",
  ]);
});

test("a one-shot job that is paused during its run is not reported as lost", async () => {
  const gateway = await Simulation.start(db);
  const schedule = { kind: "at", at: new Date(T0 + MINUTE).toISOString() };
  await gateway.define("once", schedule).advance(1);
  gateway.record("once", { error: "Cron job disabled by operator." }).define("once", schedule, { enabled: false });
  await gateway.advance(2);
  expect(await gateway.open()).toEqual([]);
});

test("a cancelled run that the first release stored as failed is corrected", async () => {
  const gateway = await Simulation.start(db);
  await gateway.define("digest").run("digest", CANCELLED);
  await db.$client`update runs set status = 'failed', cause = 'other' where instance_id = ${gateway.id}`;
  await db.transaction((tx) => requestRecalculation(tx, {}, gateway.now));
  while (await recalculateBatch(db, gateway.now));
  expect(await gateway.runs()).toMatchObject([{ status: "interrupted", cause: null }]);
});
