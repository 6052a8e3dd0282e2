import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { listN8ns, newN8nSchema } from "./connections.ts";
import { scheduleTrigger } from "./testing/mock-n8n.ts";
import { at, watchMockN8n } from "./testing/watch.ts";

const db = await testDatabase();
const DAILY = [scheduleTrigger({ triggerAtHour: 9 })];
const FAILURE = { status: "error", result: { lastNodeExecuted: "送信", error: { message: "Ошибка" } } };
const pollError = async () => (await listN8ns(db))[0].error;

async function watchReport() {
  const watch = await watchMockN8n(db);
  watch.n8n.addWorkflow("report", DAILY);
  await watch.poll(0);
  return watch;
}

test("any address of the API gives the n8n's own", () => {
  for (const path of ["", "/", "/api/v1/", "/api/v1/docs/#/Workflow", "/api/v1/workflows?limit=1"])
    expect(newN8nSchema.parse({ url: `http://127.0.0.1/n8n${path}`, apiKey: "k" }).url).toBe("http://127.0.0.1/n8n");
});

test("a workflow with missing parts hides no other, and an unknown status that has stopped has ended", async () => {
  const { n8n, poll, runs } = await watchReport();
  n8n.addWorkflow("empty", null, { name: null, active: null, settings: null });
  n8n.addWorkflow("日次レポート", [{ name: "no type" }, null, ...DAILY], { id: 7, activeVersion: { versionId: 3 } });
  n8n.execute(7, at(0.5), { id: 1, status: "unknown" });
  n8n.intercept = (url) => (url.includes("status=") ? [400, { message: "Unknown query parameter" }] : undefined);
  await poll(1);
  expect([await pollError(), await runs()]).toMatchObject([null, [{ jobName: "日次レポート", status: "failed" }]]);
});

test("a cursor that repeats is followed once, and the workflows that it hides are not removed", async () => {
  const { n8n, poll, runs } = await watchReport();
  n8n.execute("report", at(0.5));
  const nextCursor = btoa("{}");
  const repeatOn = (path) => (url, body) => (url.includes(path) ? [200, { ...body, nextCursor }] : undefined);
  Object.assign(n8n, { requests: [], intercept: repeatOn("/executions?") });
  await poll(1);
  expect([await pollError(), await runs()]).toMatchObject([null, [{ status: "ok" }]]);
  n8n.intercept = repeatOn("/workflows?");
  await poll(2);
  expect(await listN8ns(db)).toMatchObject([{ error: "Its list of workflows does not end.", jobCount: 1 }]);
  expect(n8n.requests.filter((url) => url.includes("cursor"))).toHaveLength(4);
});

test("a poll waits out a short rate limit, and reports a long one", async () => {
  const { n8n, poll, runs } = await watchReport();
  n8n.execute("report", at(0.5), FAILURE);
  const limited = (seconds) => [429, { message: `Slow down, ${n8n.apiKey}` }, { "retry-after": seconds }];
  n8n.intercept = () => (n8n.requests.length % 2 === 0 ? limited("0.001") : undefined);
  await poll(1);
  expect(await runs()).toMatchObject([{ error: "Node “送信”: Ошибка" }]);
  n8n.intercept = () => limited("3600");
  await poll(2);
  expect(await pollError()).toBe("It answers 429 (Slow down, …).");
});

test("an error that cannot be read yet is read at the next poll, and one that never can says why", async () => {
  const { n8n, poll, runs } = await watchReport();
  const refusals = { 1: 503, 2: 503, 3: 403 };
  for (const minute of [0.1, 0.2, 0.3]) n8n.execute("report", at(minute), FAILURE);
  n8n.intercept = (url) => {
    const status = refusals[/(\d+)\?includeData/.exec(url)?.[1]];
    return status && [status, {}];
  };
  await poll(1);
  expect((await runs()).map(({ status }) => status)).toEqual(["running", "running", "failed"]);
  delete refusals[1];
  await poll(1.5);
  await poll(2);
  expect(await runs()).toMatchObject([
    { error: "Node “送信”: Ошибка", endedAt: at(0.1) + 1000 },
    { status: "failed", summary: expect.stringContaining("could not be read from n8n. It answers 503.") },
    { status: "failed", cause: "other", summary: expect.stringContaining("execution:read") },
  ]);
});

test("the failing node is named when n8n redacts the error, or keeps it only with the node", async () => {
  const { n8n, poll, runs } = await watchReport();
  const results = [
    { redactedError: { type: "NodeApiError", httpCode: "404" } },
    { runData: { Send: [{}, { error: { message: "boom" } }] } },
    { error: "plain" },
    {},
  ];
  for (const [index, result] of results.entries())
    n8n.execute("report", at(index + 1), { status: "error", result: { lastNodeExecuted: "Send", ...result } });
  await poll(5);
  expect((await runs()).map(({ error }) => error)).toEqual([
    "Node “Send”: NodeApiError 404 (n8n redacts the message)",
    "Node “Send”: boom",
    "Node “Send”: plain",
    "Node “Send”: n8n saved no error message",
  ]);
});
