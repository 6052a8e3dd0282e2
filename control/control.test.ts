import { describe, expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation, YEARLY } from "@/health/testing/simulation.ts";
import { confirmActions } from "./confirm.ts";
import { takeAction, waitForAction } from "./dispatch.ts";
import { listActions } from "./list.ts";
import { repairInstance } from "./repairs/pass.ts";
import { actionRequestSchema, requestAction } from "./request.ts";

const db = await testDatabase();
const ALL = ["run", "pause", "resume", "set_model"];
const MINUTE = 60_000;

async function gatewayWith(names, heartbeat = { control: ALL }) {
  const gateway = await Simulation.start(db, { heartbeat });
  for (const name of names) gateway.define(name);
  await gateway.advance();
  const submit = (type, more = { jobId: gateway.jobId("a") }) =>
    db.transaction((tx) =>
      requestAction(tx, actionRequestSchema.parse({ type, ...more }), {
        at: gateway.now,
        by: "tester",
        role: "operator",
      }),
    );
  const actions = async () => (await listActions(db, { job: names.map(gateway.jobId), limit: 50 })).items.reverse();
  return Object.assign(gateway, {
    submit,
    actions,
    take: () => takeAction(db, gateway.id, gateway.now),
    reportResult: ({ id }, error) => gateway.emit("action_result", { id: `action:${id}`, error }),
    /** Advances the clock, sends the pending events, and returns each action's state. */
    async statesAfter(ms) {
      gateway.now += ms;
      await gateway.advance();
      await confirmActions(db, gateway.now);
      await repairInstance(db, gateway.id, gateway.now);
      return (await actions()).map(({ state }) => state);
    },
  });
}

test("a pause is done only once the gateway's own job list shows it", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("pause");
  const action = await gateway.take();
  expect(action).toMatchObject({ type: "pause", jobId: "a" });
  gateway.reportResult(action);
  expect(await gateway.statesAfter(1000)).toEqual(["taken"]);
  gateway.define("a", YEARLY, { enabled: false });
  expect(await gateway.statesAfter(1000)).toEqual(["done"]);
});

test("a run action is done once its run has started, and an earlier run does not confirm it", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("run");
  gateway.record("a").reportResult(await gateway.take());
  expect(await gateway.statesAfter(5 * MINUTE)).toEqual(["taken"]);
  gateway.begin("a");
  expect(await gateway.statesAfter(1000)).toEqual(["done"]);
  expect((await gateway.actions())[0].runId).toBe((await gateway.runs())[1].id);
});

test("a run action fails if the scheduler skips the run", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("run");
  gateway.reportResult(await gateway.take());
  await gateway.record("a", { calls: null, status: "skipped", error: "queued manual run skipped" }).statesAfter(0);
  expect(await gateway.actions()).toMatchObject([{ state: "failed", error: "queued manual run skipped" }]);
});

const RETIRED =
  "cron script payload failed (internal_error): Plugin inventory has retired; begin a new plugin operation.";

async function gatewayAskedToRun(kind) {
  const gateway = await gatewayWith(["a"]);
  gateway.define("a", YEARLY, { payload: { kind } });
  await gateway.submit("run");
  gateway.reportResult(await gateway.take());
  return gateway;
}

test.each([
  ["script", null, RETIRED, "failed"],
  ["script", null, "cron script payload executor is unavailable", "failed"],
  ["script", [{}], "cron script payload failed (internal_error): the page has no table", "done"],
  ["command", null, "spawn backup ENOENT", "failed"],
  ["command", null, "Command failed during launch or output capture (ENOENT)", "failed"],
  ["command", null, "command exited with code 1", "done"],
  ["agentTurn", null, "cron: isolated agent setup timed out before runner start", "failed"],
  ["agentTurn", null, "model not allowed: acme/large", "failed"],
  ["agentTurn", [], "429 rate limit", "done"],
])("a run action on a %s job with the calls %j and the error %j is %s", async (kind, calls, error, state) => {
  const gateway = await gatewayAskedToRun(kind);
  await gateway.record("a", { calls, error }).statesAfter(0);
  const [run] = await gateway.runs();
  expect(await gateway.actions()).toMatchObject([{ state, runId: run.id, error: state === "failed" ? error : null }]);
});

test("a run that has only been announced confirms its action after a moment, and a late failure corrects that", async () => {
  const gateway = await gatewayAskedToRun("script");
  const end = gateway.begin("a", { calls: null });
  expect(await gateway.statesAfter(1000)).toEqual(["taken"]);
  expect(await gateway.statesAfter(5000)).toEqual(["done"]);
  end({ error: RETIRED });
  expect(await gateway.statesAfter(1000)).toEqual(["failed"]);
});

test("concurrent requests create one action, and only one of several concurrent polls receives it", async () => {
  const gateway = await gatewayWith(["a"]);
  const responses = await Promise.all([1, 2, 3, 4].map(() => gateway.submit("run")));
  expect(new Set(responses.flatMap(({ actionIds }) => actionIds)).size).toBe(1);
  const other = await gatewayWith([]);
  expect(await other.take()).toBeNull();
  expect((await Promise.all([1, 2, 3, 4].map(gateway.take))).filter(Boolean)).toHaveLength(1);
});

test("a second click after the first is done, or a retry an hour later, creates no second action", async () => {
  const gateway = await gatewayWith(["a"]);
  const request = { jobId: gateway.jobId("a"), requestId: "click-1" };
  const first = await gateway.submit("run", request);
  gateway.reportResult(await gateway.take());
  gateway.record("a", { seconds: 1 });
  expect(await gateway.statesAfter(0)).toEqual(["done"]);
  expect(await gateway.submit("run")).toEqual(first);
  gateway.now += 60 * MINUTE;
  expect(await gateway.submit("run", request)).toEqual(first);
  await expect(gateway.submit("pause", request)).rejects.toThrow("used for another action");
  expect(await gateway.submit("run")).not.toEqual(first);
});

test("an action that is not picked up within two minutes expires and is never sent", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("pause");
  expect(await gateway.statesAfter(119_000)).toEqual(["pending"]);
  gateway.now += 1000;
  expect(await gateway.take()).toBeNull();
  expect(await gateway.statesAfter(0)).toEqual(["expired"]);
});

test("an action taken before a gateway crash is not sent again, and only the plugin's late result confirms it", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("pause");
  const action = await gateway.take();
  gateway.restart();
  expect(await gateway.take()).toBeNull();
  expect(await gateway.statesAfter(2 * MINUTE)).toEqual(["unconfirmed"]);
  gateway.define("a", YEARLY, { enabled: false });
  expect(await gateway.statesAfter(MINUTE)).toEqual(["unconfirmed"]);
  gateway.reportResult(action);
  expect(await gateway.statesAfter(0)).toEqual(["done"]);
});

test("an error from the gateway is shown with its reason", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.submit("run");
  gateway.reportResult(await gateway.take(), "It is running already");
  await gateway.statesAfter(0);
  expect(await gateway.actions()).toMatchObject([{ state: "failed", error: "It is running already" }]);
});

test.each([
  [{}, "allowControl"],
  [{ control: ["pause"] }, "version of OpenClaw"],
  [{ cronSource: "files" }, "version of OpenClaw"],
])("a run action is rejected for a gateway whose heartbeat is %o", async (heartbeat, reason) => {
  const gateway = await gatewayWith(["a"], heartbeat);
  await expect(gateway.submit("run")).rejects.toThrow(reason);
  expect(await gateway.actions()).toEqual([]);
});

test("an action for an incident is queued for each of its jobs that can accept it", async () => {
  const gateway = await gatewayWith(["a", "b", "c"]);
  for (const name of "abc") gateway.record(name, { error: "429 rate limit" });
  await gateway.advance();
  await gateway.submit("set_model", { jobId: gateway.jobId("c"), model: "other/one" });
  const [{ id: incidentId }] = await gateway.incidents();
  const { actionIds, skipped } = await gateway.submit("set_model", { incidentId, model: "other/two" });
  expect([actionIds.length, skipped]).toMatchObject([
    2,
    [{ jobName: "c", reason: "An earlier change to this job is still in progress." }],
  ]);
});

test("jobs paused for an incident can be resumed through it, although they are no longer part of it", async () => {
  const gateway = await gatewayWith(["a", "b", "c"]);
  for (const name of "abc") gateway.record(name, { error: "429 rate limit" });
  await gateway.advance();
  const [{ id: incidentId }] = await gateway.incidents();
  await gateway.submit("pause", { incidentId });
  for (const _name of "abc") await gateway.define((await gateway.take()).jobId, YEARLY, { enabled: false }).advance();
  expect(await gateway.statesAfter(0)).toEqual(["done", "done", "done"]);
  expect((await gateway.submit("resume", { incidentId })).actionIds).toHaveLength(3);
});

test("a waiting plugin is woken by its own action only", async () => {
  const [gateway, other] = [await gatewayWith(["a"]), await gatewayWith([])];
  const disconnect = new AbortController();
  const [own, others] = [gateway, other].map(({ id }) => waitForAction(db, id, 3600, disconnect.signal));
  gateway.now = Date.now();
  await gateway.submit("pause");
  expect(await own).toBe(true);
  disconnect.abort();
  expect(await others).toBe(false);
});

describe("reruns", () => {
  const limited = { error: "429 rate limit", calls: [] };
  async function afterFailure({
    rules = { rerun: true },
    failure = limited,
    next = (gateway) => gateway.record("other"),
    heartbeat,
  }) {
    const gateway = await gatewayWith(["a", "other"], heartbeat);
    await gateway.setRules("a", rules);
    gateway.record("other").record("a", failure);
    expect(await gateway.statesAfter(MINUTE)).toEqual([]);
    next(gateway);
    await gateway.statesAfter(MINUTE);
    return gateway;
  }

  test.each([
    ["a rate limit", {}],
    ["an overload", { failure: { ...limited, error: "529 Overloaded" } }],
    ["an exhausted quota", { failure: { ...limited, error: "You exceeded your current quota" } }],
    [
      "a tool call in a job that is safe to repeat",
      { rules: { rerun: true, safeToRepeat: true }, failure: { ...limited, calls: [{}] } },
    ],
  ])("a rerun is queued after %s", async (_name, setting) => {
    const gateway = await afterFailure(setting);
    const [failed] = await gateway.runs({ status: "failed" });
    expect(await gateway.actions()).toMatchObject([{ type: "run", rerunOf: failed.id, requestedBy: "Tidewatch" }]);
  });

  test.each([
    ["without the opt-in", { rules: { safeToRepeat: true } }],
    ["without allowControl", { heartbeat: {} }],
    ["after a tool call", { failure: { ...limited, calls: [{}] } }],
    ["when the run's tool calls are unknown", { failure: { ...limited, calls: null, model: "large" } }],
    ["after another kind of failure", { failure: { ...limited, error: "401 invalid key" } }],
    ["while only another provider works", { next: (gateway) => gateway.record("other", { provider: "else" }) }],
    ["when the provider has failed again", { next: (gateway) => gateway.record("other").record("other", limited) }],
    ["when the job has run again since", { next: (gateway) => gateway.record("other").record("a") }],
    ["when the job is paused", { next: (gateway) => gateway.record("other").define("a", YEARLY, { enabled: false }) }],
    [
      "when the job is about to run anyway",
      {
        next: (gateway) =>
          gateway.record("other").emit("job_state", { jobId: "a", state: { nextRunAtMs: gateway.now + 3 * MINUTE } }),
      },
    ],
  ])("no rerun is queued %s", async (_name, setting) => {
    expect(await (await afterFailure(setting)).actions()).toEqual([]);
  });

  test("a rerun that fails is not run again, but the next scheduled failure is", async () => {
    const gateway = await afterFailure({});
    gateway.reportResult(await gateway.take());
    gateway.record("a", limited).record("other");
    expect(await gateway.statesAfter(MINUTE)).toEqual(["done"]);
    expect(await gateway.statesAfter(60 * MINUTE)).toEqual(["done"]);
    gateway.record("a", limited).record("other");
    expect(await gateway.statesAfter(MINUTE)).toEqual(["done", "pending"]);
  });

  test.each([
    ["has run", (gateway) => gateway.record("a")],
    ["was paused", (gateway) => gateway.define("a", YEARLY, { enabled: false })],
  ])("a pending rerun expires when the job %s", async (_name, meanwhile) => {
    const gateway = await afterFailure({});
    await meanwhile(gateway).advance();
    expect([await gateway.take(), await gateway.statesAfter(0)]).toEqual([null, ["expired"]]);
  });

  test("no rerun is queued while an earlier run action may still be in the gateway's queue", async () => {
    const gateway = await afterFailure({ next: () => undefined });
    await gateway.submit("run");
    gateway.reportResult(await gateway.take());
    gateway.record("other");
    expect(await gateway.statesAfter(16 * MINUTE)).toEqual(["unconfirmed"]);
  });

  test("reruns are queued a minute apart, even with two servers", async () => {
    const gateway = await gatewayWith(["a", "b", "c", "other"]);
    for (const name of "abc") await gateway.record(name, limited).setRules(name, { rerun: true });
    await gateway.record("other").advance();
    await Promise.all([1, 2].map(() => repairInstance(db, gateway.id, gateway.now)));
    const counts = [];
    for (const ms of [0, 59_000, 1000, 59_000, 1000, 10 * MINUTE]) counts.push((await gateway.statesAfter(ms)).length);
    expect(counts).toEqual([1, 1, 2, 2, 3, 3]);
    expect((await gateway.actions()).map(({ jobName }) => jobName)).toEqual(["a", "b", "c"]);
  });
});
