import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { changeExternalJob, createExternalJob, newExternalJobSchema } from "../external/jobs.ts";
import { changeN8n, connectN8n, disconnectN8n, listN8ns, newN8nSchema } from "./connections.ts";
import { scheduleTrigger } from "./testing/mock-n8n.ts";
import { at, watchMockN8n } from "./testing/watch.ts";

const db = await testDatabase();
const DAILY = [scheduleTrigger({ triggerAtHour: 9 })];
const WEBHOOK = [{ type: "n8n-nodes-base.webhook", parameters: {} }];
const jobsOf = (id) => db.$client`select * from jobs where instance_id = ${id} order by name`;

test("follows both kinds of paging, imports the past, and then reads only what is new", async () => {
  const { id, n8n, poll, runs } = await watchMockN8n(db);
  for (let n = 0; n < 100; n++) n8n.addWorkflow(`hook ${n}`, WEBHOOK);
  n8n.addWorkflow("report", DAILY);
  const traffic = (minutes) => Array.from({ length: 260 }, () => n8n.execute("hook 1", at(minutes)));
  n8n.execute("report", at(-90));
  traffic(-60);
  traffic(-50);
  await poll(0);
  n8n.execute("report", at(0.5));
  traffic(0.6);
  n8n.requests.length = 0;
  await Promise.all([poll(1), poll(1)]);
  expect(n8n.requests.filter((url) => /executions\?limit=250(&cursor|$)/.test(url))).toHaveLength(2);
  await poll(2);
  expect((await jobsOf(id)).map(({ name }) => name)).toEqual(["report"]);
  expect(await runs()).toMatchObject([
    { kind: "external", status: "ok", imported: true, durationMs: 1000, eventCount: 2 },
    { imported: false, eventCount: 2, summary: `Execution 522: ${n8n.url}/workflow/report/executions/522` },
  ]);
});

test("each way that an execution can end becomes its run, with the node's error and no item or secret", async () => {
  const { id, n8n, poll, runs } = await watchMockN8n(db);
  n8n.addWorkflow("report", [...DAILY, { type: "n8n-nodes-base.set", parameters: { note: "private parameter" } }]);
  await poll(0);
  const runData = { Fetch: [{ data: { main: [[{ json: { customer: "private item" } }]] } }] };
  const error = {
    message: "Bad request",
    description: `password=hunter2hunter2 ${n8n.apiKey}`,
    node: { name: "Send" },
  };
  n8n.execute("report", at(1), { status: "error", result: { error, runData, lastNodeExecuted: "Fetch" } });
  n8n.execute("report", at(2), { mode: "retry", retryOf: "1" });
  n8n.execute("report", at(3), { status: "crashed" });
  n8n.execute("report", at(4), { status: "canceled" });
  const timedOut = { error: { message: "The execution was cancelled because it timed out" } };
  n8n.execute("report", at(5), { status: "canceled", result: timedOut });
  n8n.execute("report", at(6), { status: "new", startedAt: null });
  n8n.addWorkflow("limited", DAILY, { settings: { executionTimeout: 5 } });
  const manually = { error: { message: "The execution was cancelled manually" } };
  n8n.execute("limited", at(6.1), { status: "canceled", result: manually });
  n8n.execute("limited", at(6.2), { status: "canceled", result: manually, stoppedAt: at(6.2) + 5026 });
  await poll(7);
  expect(await runs()).toMatchObject([
    { status: "failed", error: expect.stringMatching(/^Node “Send”: Bad request\npassword=/) },
    { status: "ok", summary: expect.stringContaining("Execution 2, a retry of 1") },
    {
      status: "failed",
      error: "It crashed in n8n",
      summary: expect.stringMatching(/^It crashed in n8n\n\nExecution 3/),
    },
    { status: "interrupted", cause: null },
    { status: "failed", cause: "timeout" },
    { status: "interrupted", cause: null },
    { status: "failed", cause: "timeout", error: "It timed out after the workflow’s limit of 5 s" },
  ]);
  const stored = await db.$client`select payload from events where instance_id = ${id}`;
  expect(JSON.stringify([stored, await listN8ns(db)])).not.toMatch(/private|hunter2|n8n-key/);
});

test("an open execution keeps its run until it ends, however many others end first", async () => {
  const { n8n, poll, runs, check } = await watchMockN8n(db);
  n8n.addWorkflow("report", DAILY);
  n8n.addWorkflow("hook", WEBHOOK);
  const [running, waiting, deleted] = ["running", "waiting", "running"].map((status, index) =>
    n8n.execute("report", at(index - 9), { status }),
  );
  for (let n = 0; n < 260; n++) n8n.execute("hook", at(-5));
  await poll(0);
  const ids = (await runs()).map(({ id }) => id);
  Object.assign(running, { status: "error", stoppedAt: at(1) });
  n8n.executions.splice(n8n.executions.indexOf(deleted), 1);
  await poll(2);
  expect(await check(300)).not.toContain("report is stuck");
  expect((await runs()).map(({ status }) => status)).toEqual(["failed", "running", "interrupted"]);
  Object.assign(waiting, { status: "success", startedAt: at(300), stoppedAt: at(301) });
  await poll(302);
  expect(await runs()).toMatchObject([
    { id: ids[0], imported: false },
    { id: ids[1], status: "ok", startedAt: at(-8) },
    { id: ids[2], cause: null },
  ]);
});

test("an older n8n, which lists no status and no running execution, loses none that ends late", async () => {
  const { n8n, poll, runs } = await watchMockN8n(db, { isOld: true });
  n8n.addWorkflow("report", DAILY);
  await poll(0);
  const slow = n8n.execute("report", at(1), { status: "running" });
  for (let n = 0; n < 260; n++) n8n.execute("other", at(2));
  n8n.execute("report", at(3));
  await poll(10);
  Object.assign(slow, {
    status: "error",
    stoppedAt: at(11),
    result: { lastNodeExecuted: "A", error: { message: "no" } },
  });
  await poll(12);
  expect(await runs()).toMatchObject([{ status: "failed", error: "Node “A”: no" }, { status: "ok" }]);
});

test("jobs follow the published workflows, and the default zone is read from an execution", async () => {
  const { id, n8n, poll } = await watchMockN8n(db);
  const draft = [scheduleTrigger({ triggerAtHour: 1 })];
  const report = n8n.addWorkflow("a", draft, { activeVersion: { versionId: "v0", nodes: DAILY } });
  const own = n8n.addWorkflow("b", DAILY, { settings: { timezone: "Europe/Berlin" } });
  await poll(0);
  expect((await jobsOf(id))[0].definition.schedule).toEqual({ kind: "cron", expr: "0 9 * * *", staggerMs: 0 });
  const json = { "Readable date": "today", Timezone: "Asia/Kolkata (UTC+05:30)" };
  n8n.execute("a", at(0.5), { result: { runData: { Trigger: [{ data: { main: [[{ json }]] } }] } } });
  report.active = false;
  own.isArchived = true;
  await poll(1);
  expect(await jobsOf(id)).toMatchObject([
    { enabled: false, removed: false, definition: { schedule: { tz: "Asia/Kolkata" } } },
    { removed: true, definition: { schedule: { tz: "Europe/Berlin" } } },
  ]);
  await changeN8n(db, id, { timeZone: "UTC" }, at(1.1));
  await poll(1.1);
  expect((await jobsOf(id))[0].definition.schedule.tz).toBe("UTC");
});

test("a connection is checked first, keeps its key to its address, and gets its runs back after a disconnection", async () => {
  const { id, n8n, poll, runs } = await watchMockN8n(db);
  const connect = (more) => connectN8n(db, newN8nSchema.parse({ url: n8n.url, apiKey: n8n.apiKey, ...more }), at(3));
  await expect(connect({ apiKey: "wrong" })).rejects.toThrow("rejects the API key");
  await expect(connect({ url: `${n8n.url}/home` })).rejects.toThrow("answers 404");
  await expect(connect({ url: `${n8n.url}/api/v1/` })).rejects.toThrow("connected already");
  await expect(changeN8n(db, id, { url: `${n8n.url}/other` }, at(0))).rejects.toThrow("Give the API key again");
  expect(newN8nSchema.safeParse({ url: n8n.url.replace("//", "//a:b@"), apiKey: "k" }).success).toBe(false);

  n8n.addWorkflow("report", DAILY);
  n8n.execute("report", at(-1));
  await poll(0);
  const [job] = await jobsOf(id);
  await expect(changeExternalJob(db, job.id, { enabled: false }, at(1))).rejects.toThrow("only in n8n");
  await createExternalJob(
    db,
    newExternalJobSchema.parse({ name: "x", schedule: { kind: "cron", expr: "@daily" } }),
    at(1),
  );
  await disconnectN8n(db, id, at(2));
  expect([await listN8ns(db), await jobsOf(id)]).toMatchObject([[], [{ removed: true }]]);
  expect(await connect()).toBe(id);
  await poll(3);
  expect([await jobsOf(id), await runs()]).toMatchObject([[{ removed: false }], [{ status: "ok" }]]);
});
