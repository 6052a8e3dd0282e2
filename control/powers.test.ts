import { expect, test } from "vitest";
import { BASIC_POWERS, POWERS } from "@/contract/control.ts";
import { readCatalogue } from "@/db/queries/catalogue.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { allowCommandFor, unavailableReasonForRepair } from "./availability.ts";
import { confirmActions } from "./confirm.ts";
import { takeAction } from "./dispatch.ts";
import { listActions } from "./list.ts";
import { requestAction } from "./request.ts";

const db = await testDatabase();
const CURRENT = { pluginVersion: "0.3.0", control: POWERS, controlAllowed: POWERS };
const RELEASED = { pluginVersion: "0.2.0", control: BASIC_POWERS };

async function gatewayWith(heartbeat) {
  const gateway = await Simulation.start(db, { heartbeat });
  gateway.define("a");
  await gateway.advance();
  const jobId = gateway.jobId("a");
  const author = () => ({ at: gateway.now, by: "tester", role: "operator" });
  return Object.assign(gateway, {
    submit: (type, more) => db.transaction((tx) => requestAction(tx, { type, jobId, ...more }, author())),
    take: () => takeAction(db, gateway.id, gateway.now),
    async settled({ id }) {
      gateway.now += 1000;
      await gateway.advance();
      await confirmActions(db, gateway.now);
      return (await listActions(db, { id: [id], limit: 1 })).items[0];
    },
  });
}

test.each([
  ["pause", RELEASED, "outdated"],
  ["run", RELEASED, undefined],
  ["stop_run", { pluginVersion: "0.3.0" }, "off"],
  ["stop_run", { control: BASIC_POWERS, controlAllowed: BASIC_POWERS }, "not_allowed"],
  ["pause", { control: ["run"], controlAllowed: ["run"] }, "not_allowed"],
  ["reroute_delivery", { control: [], controlAllowed: POWERS }, "no_fallback"],
  ["stop_run", { control: [], controlAllowed: POWERS, cronSource: "files" }, "unsupported"],
])("a repair that needs %s, on a gateway that reports %j, is %s", (power, heartbeat, reason) => {
  expect(unavailableReasonForRepair(power, heartbeat)).toBe(reason);
});

test("the command that grants a power keeps the ones that are granted, and adds no other", () => {
  expect(allowCommandFor(["pause"], null)).toMatch(/allowControl true$/);
  expect(allowCommandFor(["pause"], { control: ["run"], controlAllowed: ["run"] })).toMatch(/ '\["run","pause"\]'$/);
  expect(allowCommandFor(["stop_run"], RELEASED)).toMatch(/ '\["run","pause","resume","set_model","stop_run"\]'$/);
});

test("a repair's action carries what the server saw, and its refusal keeps the plugin's reason", async () => {
  const gateway = await gatewayWith(CURRENT);
  await gateway.submit("pause", { repairId: "r" });
  const action = await gateway.take();
  expect(action).toMatchObject({ type: "pause", expected: { enabled: true } });
  gateway.emit("action_result", { id: `action:${action.id}`, error: "Changed", reason: "changed" });
  expect(await gateway.settled(action)).toMatchObject({ state: "failed", reason: "changed", repairId: "r" });
});

test("plugin 0.2 gets a person's actions as before, and never one whose fields it would ignore", async () => {
  const gateway = await gatewayWith(RELEASED);
  await expect(gateway.submit("pause", { repairId: "r" })).rejects.toThrow("plugin 0.3");
  await gateway.submit("pause");
  const action = await gateway.take();
  expect(action).toStrictEqual({ id: action.id, type: "pause", jobId: "a", model: null });
  await expect(gateway.submit("restore", { restoreOf: action.id })).rejects.toThrow("plugin 0.3");

  const downgraded = await gatewayWith(CURRENT);
  await downgraded.submit("pause", { repairId: "r" });
  await db.$client`update instances set heartbeat = heartbeat || '{"pluginVersion": "0.2.0"}' where id = ${downgraded.id}`;
  expect(await downgraded.take()).toBeNull();
});

test("stop_run names its run by the scheduler's start time, and is done once that run has ended", async () => {
  const gateway = await gatewayWith(CURRENT);
  const runAtMs = gateway.now;
  gateway.emit("cron_started", { jobId: "a", runAtMs });
  await gateway.advance();
  const [{ id: runId }] = await db.$client`select id from runs where instance_id = ${gateway.id}`;
  await expect(gateway.submit("stop_run", { runId: "other" })).rejects.toThrow("no such run");
  await gateway.submit("stop_run", { runId });
  const action = await gateway.take();
  expect(action.expected).toEqual({ runAtMs });
  gateway.emit("action_result", { id: `action:${action.id}` });
  expect(await gateway.settled(action)).toMatchObject({ state: "taken" });
  gateway.emit("cron_finished", { jobId: "a", runAtMs, status: "error", error: "Cancelled by operator." });
  expect(await gateway.settled(action)).toMatchObject({ state: "done", runId });
  await expect(gateway.submit("stop_run", { runId })).rejects.toThrow("has ended");
});

test("the newest catalogue is kept, in any order of arrival", async () => {
  const gateway = await gatewayWith(CURRENT);
  expect(await readCatalogue(db, gateway.id)).toBeNull();
  const catalogue = (model) => ({ models: [model], aliases: [], allowlist: [], agents: [] });
  gateway.emit("model_catalogue", catalogue("acme/new"));
  await gateway.advance();
  gateway.emit("model_catalogue", { ...catalogue("acme/old"), ts: gateway.now - 60_000 });
  await gateway.advance();
  expect(await readCatalogue(db, gateway.id)).toEqual(catalogue("acme/new"));
});
