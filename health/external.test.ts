import { randomUUID } from "node:crypto";
import { beforeEach, expect, test } from "vitest";
import { listIncidents } from "@/db/queries/incidents.ts";
import { findJob, listJobs } from "@/db/queries/jobs.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import {
  changeExternalJob,
  createExternalJob,
  issuePingKey,
  newExternalJobSchema,
  removeExternalJob,
} from "@/ingest/external/jobs.ts";
import { recordPing } from "@/ingest/external/pings.ts";
import { sweepInactiveRuns } from "@/ingest/sweep.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { checkInstance } from "./check.ts";
import { MINUTE } from "./words.ts";

const db = await testDatabase();
const HOURLY = { kind: "cron", expr: "0 * * * *" };

beforeEach(() => db.$client`truncate instances, jobs, incidents, uptime`);

/** Creates an external job at minute 1. All times are minutes after T0, which is on the hour. */
async function externalJob(schedule = HOURLY, more = {}) {
  const at = (minutes) => T0 + minutes * MINUTE;
  const id = await createExternalJob(db, newExternalJobSchema.parse({ name: "backup", schedule, ...more }), at(1));
  const [key, { instanceId }] = [await issuePingKey(db, id), await findJob(db, id)];
  const check = async (minutes) => {
    await sweepInactiveRuns(db, at(minutes));
    await checkInstance(db, instanceId, at(minutes));
    return (await listIncidents(db, { state: "open", limit: 9 }, at(minutes))).items.map(({ title }) => title);
  };
  await check(1);
  const runs = async () => (await listRuns(db, runQuerySchema.parse({ job: id, order: "asc" }))).items;
  return {
    id,
    key,
    at,
    check,
    runs,
    statuses: async () => (await runs()).map(({ status }) => status),
    ping: (minutes, signal, { rid, body = "" } = {}) =>
      recordPing(db, { key, signal, rid, readBody: async () => Buffer.from(body) }, at(minutes)),
  };
}

test("pings become runs, paired by rid, and values that a ping cannot report stay null", async () => {
  const { ping, runs } = await externalJob();
  const [first, second] = [randomUUID(), randomUUID()];
  await ping(2, undefined, { body: "I'll do it again tomorrow." });
  await ping(3, "start", { rid: first });
  await ping(4, "start", { rid: second });
  await ping(5, "log", { rid: first, body: "halfway" });
  await ping(6, "3", {
    rid: second,
    body: `${"noise\n".repeat(5000)}password=hunter2hunter2\n\u001b[31mdisk full\u001b[0m\n`,
  });
  await ping(7, "0", { rid: first });
  await ping(8, "start", { rid: first });
  await ping(9, "fail", { rid: first });
  const found = await runs();
  expect(found).toMatchObject([
    { kind: "external", status: "ok", durationMs: null, toolCount: null, flags: [], delivery: "not_requested" },
    { status: "ok", durationMs: 4 * MINUTE, eventCount: 3 },
    { status: "failed", durationMs: 2 * MINUTE, cause: "other", error: "It exited with code 3: disk full" },
    { status: "failed", durationMs: MINUTE, error: "It reported a failure" },
  ]);
  expect(found[2].summary).toMatch(/^….*noise\npassword=\[redacted\]\ndisk full$/s);
});

test("a slot with no ping is missed (no heartbeat, stagger or backoff applies), and a late ping replaces the miss", async () => {
  const { ping, check, statuses } = await externalJob();
  await ping(59.8);
  expect(await check(124)).toEqual([]);
  expect(await check(126)).toEqual(["backup missed a run"]);
  await ping(130);
  expect(await check(131)).toEqual([]);
  for (const minutes of [170, 171, 172, 173, 174]) await ping(minutes, "fail");
  await check(186);
  expect(await statuses()).toEqual(["ok", "ok", ...Array(5).fill("failed"), "missed"]);
});

test.each([45, 120, 290])("a ping that is %i seconds early counts for its slot", async (seconds) => {
  const { ping, check, statuses } = await externalJob();
  await ping(60 - seconds / 60);
  await check(70);
  expect(await statuses()).toEqual(["ok"]);
});

test("a ping counts only for the nearer of two close slots", async () => {
  const { ping, check, runs, at } = await externalJob({ kind: "cron", expr: "30,33 * * * *" });
  await ping(31);
  await check(40);
  expect(await runs()).toMatchObject([{ status: "ok" }, { status: "missed", startedAt: at(33) }]);
});

test("an interval counts from the latest time at which Tidewatch could have lost a ping", async () => {
  const { ping, check, at } = await externalJob({ kind: "every", everyMs: 30 * MINUTE });
  const iso = (minutes) => new Date(at(minutes)).toISOString();
  await db.$client`insert into uptime values (${iso(0)}, ${iso(45)}), (${iso(52)}, ${iso(9999)})`;
  await ping(20);
  expect(await check(86)).toEqual([]);
  expect(await check(88)).toEqual(["backup missed a run"]);
});

test("when runs overlap, the last to end determines the job's health", async () => {
  const [{ ping, check }, first, second] = [await externalJob(), randomUUID(), randomUUID()];
  await ping(2, "start", { rid: first });
  await ping(3, "start", { rid: second });
  await ping(4, "0", { rid: second });
  await ping(5, "fail", { rid: first });
  expect(await check(6)).toEqual(["backup failed"]);
});

test("an end ping with no rid closes the run in progress, and a repeated end ping creates no run", async () => {
  const [{ ping, statuses }, first, second] = [await externalJob(), randomUUID(), randomUUID()];
  await ping(2, "start", { rid: first });
  await ping(3);
  await ping(4, "start", { rid: second });
  for (const minutes of [5, 5.1]) await ping(minutes, "1", { rid: second });
  expect(await statuses()).toEqual(["ok", "failed"]);
});

test("the ping key is redacted from the output, and the last line of the output that `tail` leaves is the error", async () => {
  const { ping, key, runs } = await externalJob();
  await ping(2, "0", { body: `+ curl http://host/ping/${key}/start` });
  await ping(3, "1", { body: `${"progress\n".repeat(20_000)}disk full`.slice(-100_000) });
  expect(await runs()).toMatchObject([
    { summary: "+ curl http://host/ping/[redacted]/start" },
    { error: "It exited with code 1: disk full" },
  ]);
});

test("a job is not stale while crontab waits for a day that matches both day fields", async () => {
  // The next 1 February that is a Sunday is in 2032.
  const job = await externalJob({ kind: "cron", expr: "0 3 */31 2 0" });
  await job.ping(2, "0");
  const { items } = await listJobs(db, { limit: 9 }, Date.UTC(2028, 0));
  expect(items).toMatchObject([{ health: "healthy" }]);
});

test("an interval counts from the last run", async () => {
  const { ping, check } = await externalJob({ kind: "every", everyMs: 30 * MINUTE });
  await ping(20);
  expect(await check(54)).toEqual([]);
  expect(await check(56)).toEqual(["backup missed a run"]);
});

test("a start with no end times out at the job's limit", async () => {
  const { ping, check } = await externalJob(HOURLY, { timeoutSeconds: 1800 });
  await ping(60, "start");
  expect(await check(89)).toEqual([]);
  expect(await check(91)).toEqual(["backup timed out"]);
});

test.each([1, 70])(
  "a run that hangs is reported although %i later runs succeeded before it timed out",
  async (later) => {
    const { id, at, ping, check } = await externalJob(
      { kind: "every", everyMs: 600 * MINUTE },
      { timeoutSeconds: 1800 },
    );
    await ping(2, "start", { rid: randomUUID() });
    for (let runs = 0; runs < later; runs++) await ping(3 + runs / 4, "0", { rid: randomUUID() });
    expect(await check(31)).toEqual([]);
    // This success ends after the limit, but before anyone could have been told.
    await ping(32.01, "0", { rid: randomUUID() });
    expect(await check(32.05)).toEqual(["backup timed out"]);
    const rid = randomUUID();
    await ping(33, "start", { rid });
    expect(await check(33)).toEqual(["backup timed out"]);
    await ping(34, "0", { rid });
    expect(await check(34)).toEqual([]);
    await changeExternalJob(db, id, { timeoutSeconds: 1200 }, at(35));
    expect(await check(35)).toEqual([]);
  },
);

test("nothing is missed while Tidewatch was down, or the job was paused or removed", async () => {
  const { id, at, check, runs } = await externalJob();
  const iso = (minutes) => new Date(at(minutes)).toISOString();
  await db.$client`insert into uptime values (${iso(0)}, ${iso(50)}), (${iso(122)}, ${iso(9999)})`;
  expect(await check(130)).toEqual([]);
  await changeExternalJob(db, id, { enabled: false }, at(131));
  await check(250);
  await changeExternalJob(db, id, { enabled: true }, at(251));
  await check(252);
  expect(await check(306)).toEqual(["backup has never run"]);
  await removeExternalJob(db, id, at(307));
  expect(await check(500)).toEqual([]);
  expect((await runs()).map(({ startedAt, kind }) => [startedAt, kind])).toEqual([[at(300), "external"]]);
});

test.each([
  [{ kind: "cron", expr: "0 0 30 2 *" }, "expr"],
  [{ kind: "cron", expr: "* * * * * *" }, "expr"],
  [{ kind: "cron", expr: "@daily", tz: "Mars/Olympus" }, "tz"],
  [{ kind: "every", everyMs: 5 }, "everyMs"],
])("the schedule %j is rejected because of its %s", (schedule, field) => {
  expect(newExternalJobSchema.safeParse({ name: "a", schedule }).error.issues[0].path).toEqual(["schedule", field]);
});
