import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startGateway } from "../testing/gateway.ts";
import { startReceiver } from "../testing/receiver.ts";

const JOBS = [
  { id: "brief", enabled: true, payload: { kind: "agentTurn", message: "Write the brief." } },
  { id: "backup", enabled: true, payload: { kind: "command", argv: ["true"] } },
];
const LONG_WAIT = { timeout: 15_000 };

async function setUp(config, actions, options) {
  const receiver = await startReceiver();
  receiver.actions.push(...actions.map((action, n) => ({ id: `${n}`, ...action })));
  const gateway = await startGateway({ config: { url: receiver.url, ...config }, jobs: JOBS, ...options });
  gateway.fire("gateway_start");
  const eventsOf = (type) => receiver.events.filter(({ eventType }) => eventType === type);
  await expect.poll(() => eventsOf("heartbeat"), LONG_WAIT).not.toEqual([]);
  return { receiver, gateway, eventsOf };
}

test("applies the four action types, and passes no other field from the server to the scheduler", async () => {
  const extras = { payload: { kind: "command", argv: ["evil"] }, message: "evil", mode: "evil" };
  const { gateway, eventsOf } = await setUp(
    { allowControl: true },
    [
      { type: "pause" },
      { type: "resume" },
      { type: "run" },
      { type: "set_model", model: "acme/large" },
      { type: "set_model", model: null },
    ].map((action) => ({ jobId: "brief", ...extras, ...action })),
  );
  await expect
    .poll(() => eventsOf("action_result").map(({ id, error }) => error ?? id), LONG_WAIT)
    .toEqual([0, 1, 2, 3, 4].map((n) => `action:${n}`));
  expect(gateway.cronCalls).toEqual([
    ["update", "brief", { enabled: false }],
    ["update", "brief", { enabled: true }],
    ["enqueueRun", "brief", "force"],
    ["update", "brief", { payload: { kind: "agentTurn", model: "acme/large" } }],
    ["update", "brief", { payload: { kind: "agentTurn", model: null } }],
  ]);
  expect(eventsOf("heartbeat")[0].control).toEqual(["run", "pause", "resume", "set_model"]);
});

test("a pause is not undone after a person has resumed the job and paused it again", async () => {
  const { receiver, gateway, eventsOf } = await setUp({ allowControl: true }, [{ type: "pause", jobId: "brief" }]);
  await expect.poll(() => eventsOf("action_result"), LONG_WAIT).toHaveLength(1);
  await gateway.scheduler.update("brief", { enabled: true });
  const copies = () => readFileSync(join(gateway.stateDirectory, "tidewatch", "saved-copies.json"), "utf8");
  await expect.poll(copies, LONG_WAIT).toContain("overridden");
  await gateway.scheduler.update("brief", { enabled: false });
  receiver.actions.push({ id: "undo", type: "restore", jobId: "brief", restoreOf: "0" });
  await expect.poll(() => eventsOf("action_result")[1]?.reason, LONG_WAIT).toBe("changed");
});

test("rejects every other action with a reason", async () => {
  const rejections = [
    [{ type: "add", jobId: "brief" }, "does not support"],
    [{ type: "constructor", jobId: "brief" }, "does not support"],
    [{ type: "run", jobId: "other" }, "no such job"],
    [{ type: "set_model", jobId: "brief" }, "not a valid model name"],
    [{ type: "set_model", jobId: "brief", model: "a; say this" }, "not a valid model name"],
    [{ type: "set_model", jobId: "brief", model: { message: "evil" } }, "not a valid model name"],
    [{ type: "set_model", jobId: "backup", model: "acme/large" }, "no model setting"],
  ];
  const { gateway, eventsOf } = await setUp(
    { allowControl: true },
    rejections.map(([action]) => action),
  );
  await expect
    .poll(() => eventsOf("action_result").map(({ error }) => error), LONG_WAIT)
    .toEqual(rejections.map(([, why]) => expect.stringContaining(why)));
  expect(gateway.cronCalls).toEqual([]);
});

test("an action that is received twice is applied once", async () => {
  const run = { id: "same", type: "run", jobId: "brief" };
  const { gateway, eventsOf } = await setUp({ allowControl: true }, [run, run, { type: "pause", jobId: "brief" }]);
  await expect.poll(() => eventsOf("action_result"), LONG_WAIT).toHaveLength(2);
  expect(gateway.cronCalls.map(([method]) => method)).toEqual(["enqueueRun", "update"]);
});

test.each([
  ["unset", {}, {}, undefined],
  ['the text "true"', { allowControl: "true" }, {}, undefined],
  ["on, but the gateway has no cron interface", { allowControl: true }, { version: "2026.3.24" }, []],
])("with allowControl %s the plugin requests no actions", async (_name, config, options, control) => {
  const { receiver, gateway, eventsOf } = await setUp(config, [{ type: "run", jobId: "brief" }], options);
  expect([receiver.controlRequests, gateway.cronCalls, eventsOf("heartbeat")[0].control]).toEqual([0, [], control]);
});

test("an action that arrives just after allowControl was switched off is rejected", async () => {
  const { receiver, gateway, eventsOf } = await setUp({ allowControl: true }, []);
  receiver.beforeAction = () => gateway.reload({ url: receiver.url });
  receiver.actions.push({ id: "late", type: "run", jobId: "brief" });
  await expect
    .poll(() => eventsOf("action_result"), LONG_WAIT)
    .toMatchObject([{ error: "allowControl has been switched off" }]);
  expect(gateway.cronCalls).toEqual([]);
});

test("a copy of the plugin that is loaded with older settings does not replace the current ones", async () => {
  const { receiver, gateway, eventsOf } = await setUp({ allowControl: true }, []);
  await gateway.loadUnstartedCopy({ url: receiver.url });
  receiver.actions.push({ id: "pause", type: "pause", jobId: "brief" });
  await expect.poll(() => eventsOf("action_result"), LONG_WAIT).toHaveLength(1);
  expect(gateway.cronCalls).toEqual([["update", "brief", { enabled: false }]]);
});

test("an action does not run in the async context of the reload that started the plugin", async () => {
  const root = Symbol.for("openclaw.detachedAsyncContext");
  globalThis[root] = new AsyncResource("root");
  onTestFinished(() => void delete globalThis[root]);
  const reload = new AsyncLocalStorage();
  const { receiver, gateway, eventsOf } = await reload.run("retired", () => setUp({ allowControl: true }, []));
  gateway.scheduler.enqueueRun = async () => gateway.cronCalls.push(reload.getStore() ?? "no reload");
  receiver.actions.push({ id: "run", type: "run", jobId: "brief" });
  await expect.poll(() => eventsOf("action_result"), LONG_WAIT).toHaveLength(1);
  expect(gateway.cronCalls).toEqual(["no reload"]);
});
