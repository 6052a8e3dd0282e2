import { eq } from "drizzle-orm";
import { expect, test } from "vitest";
import { fieldsOf } from "@/alerts/message.ts";
import { readIncidentHistory } from "@/db/queries/incidents.ts";
import { repairSettingsChangeSchema } from "@/db/repair-settings.ts";
import { repairs as repairsTable } from "@/db/schema/repairs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { HOURLY } from "@/health/testing/simulation.ts";
import { takeAction } from "../dispatch.ts";
import { repairInstance, repairWithin } from "./pass.ts";
import { applyRepair, changeRepairSettings, dismissRepair, undoRepair } from "./requests.ts";
import { FIRST, SECOND, startFleet } from "./testing/fleet.ts";

const db = await testDatabase();
const ACT = { switch_model: "act", replace_model: "act", rerun: "act" };
const fleet = (...args) => startFleet(db, ...args);

async function outage(...args) {
  const gateway = await fleet(...args);
  gateway.failing.add("acme");
  gateway.fire("a");
  return gateway;
}

test("jobs leave a provider that is down, lost work is made up, and they return after a trial succeeds", async () => {
  const gateway = await outage({ a: FIRST, b: FIRST }, { modes: ACT });
  await gateway.settle();
  expect(gateway.taken.toSorted()).toEqual(["run a", "set_model a", "set_model b"]);
  await gateway.check();
  expect(Object.fromEntries(fieldsOf((await gateway.messages()).at(-1))).Repairs).toContain(
    `Move 2 jobs from ${FIRST} to ${SECOND}`,
  );

  const movedBack = () => Object.keys(gateway.models).filter((name) => gateway.models[name] === FIRST);
  await gateway.settle(14);
  expect(movedBack()).toEqual([]);
  await gateway.settle(2);
  expect(movedBack()).toEqual(["a"]);
  gateway.fire("a");
  await gateway.settle();
  expect(gateway.taken.slice(3)).toEqual(["restore a", "set_model a", "run a"]);
  await gateway.settle(20);
  expect(movedBack()).toEqual([]);

  gateway.failing.clear();
  await gateway.settle(11);
  expect(movedBack()).toHaveLength(1);
  gateway.fire(movedBack()[0]);
  await gateway.settle();
  expect(movedBack()).toEqual(["a", "b"]);
  expect((await gateway.list({ kind: ["switch_model"] })).map(({ state }) => state)).toEqual(["undone", "undone"]);
});

test("a repair that does not help is undone, escalated with what was tried, and not tried again", async () => {
  const gateway = await outage({ a: FIRST }, { modes: { switch_model: "act", rerun: "off" } });
  await gateway.settle();
  gateway.now += 2000;
  gateway.record("a", { provider: "beta", error: "prompt is too long", calls: [] });
  await gateway.settle();
  await gateway.settle(30);
  expect(gateway.taken).toEqual(["set_model a", "restore a"]);
  expect(await gateway.list()).toMatchObject([{ state: "undone", helped: false }]);
  const [incident] = await gateway.incidents();
  expect((await readIncidentHistory(db, incident.id)).at(-1).text).toContain("did not help, and was undone");
  expect((await gateway.messages()).at(-1)).toMatchObject({
    kind: "alert",
    incident: { severity: "critical", repairs: [expect.stringMatching(/Move a .*did not help.*prompt is too long/)] },
  });
});

test("a suggestion waits for a click, and an operator's undo is final even while repairs are stopped", async () => {
  const gateway = await outage({ a: FIRST });
  await gateway.settle();
  const [{ id, ...suggestion }] = await gateway.list();
  expect([suggestion, gateway.taken]).toMatchObject([{ state: "suggested", canApply: true }, []]);
  expect(await gateway.ask(applyRepair, id)).toMatchObject({ state: "pending", startedBy: "ann" });
  await expect(gateway.ask(applyRepair, id)).rejects.toThrow("pending already");
  await gateway.settle();
  await gateway.ask(changeRepairSettings, { stopped: true, modes: ACT });
  await gateway.ask(undoRepair, id);
  await gateway.settle();
  await gateway.ask(changeRepairSettings, { stopped: false });
  await gateway.settle(1);
  expect([gateway.models.a, gateway.taken]).toEqual([FIRST, ["set_model a", "restore a"]]);
});

test("a person's later edit ends the repair, and is not overridden", async () => {
  const gateway = await outage({ a: FIRST }, { modes: { ...ACT, rerun: "off" } });
  await gateway.settle();
  await gateway.setRules("a", { tier: "main" });
  gateway.now += 10_000;
  gateway.setModel("a", "own/choice");
  await gateway.settle(60);
  expect(gateway.taken).toEqual(["set_model a"]);
  expect(await gateway.list()).toMatchObject([{ state: "superseded" }, { kind: "replace_model", state: "suggested" }]);
});

test("without permission a suggestion gives the command, and it goes away with its problem", async () => {
  const gateway = await outage({ a: FIRST }, { modes: ACT }, {});
  await gateway.settle();
  const [suggestion] = await gateway.list();
  expect(suggestion).toMatchObject({ canApply: false, allowCommand: expect.stringContaining("allowControl true") });
  await expect(gateway.ask(applyRepair, suggestion.id)).rejects.toThrow("allowControl");
  gateway.failing.clear();
  gateway.fire("a");
  await gateway.settle();
  expect([await gateway.list(), gateway.taken]).toEqual([[], []]);
});

test("neither a crash, nor lagging events, nor concurrent passes repeat a repair, and the stop switch cancels it", async () => {
  const gateway = await outage({ a: FIRST }, { modes: ACT });
  await gateway.advance();
  const crash = db.transaction(async (tx) => {
    await repairWithin(tx, gateway.id, gateway.now);
    throw new Error("crashed");
  });
  await expect(crash).rejects.toThrow("crashed");
  await repairInstance(db, gateway.id, gateway.now + 120_000);
  expect([await gateway.list(), await takeAction(db, gateway.id, gateway.now)]).toEqual([[], null]);
  await Promise.all([1, 2, 3].map(() => repairInstance(db, gateway.id, gateway.now)));
  expect(await gateway.list()).toMatchObject([{ state: "pending" }]);
  expect(await db.$client`select from actions where instance_id = ${gateway.id}`).toHaveLength(1);
  await gateway.ask(changeRepairSettings, { stopped: true });
  await gateway.settle(1);
  expect(gateway.taken).toEqual([]);
  expect(await gateway.list()).toMatchObject([{ state: "cancelled" }, { blockedReason: "Repairs are stopped." }]);
});

test("the cap holds repairs for an hour, a dismissal lasts, and old repairs are pruned", async () => {
  const gateway = await fleet({ a: "x/one", b: "x/two", c: "x/three" }, { modes: ACT, maxPerHour: 1 });
  await gateway.advance();
  for (const name of "abc") await gateway.setRules(name, { tier: "main" });
  await gateway.settle();
  const held = await gateway.list({ state: ["suggested"] });
  expect(held.map(({ heldReason }) => heldReason)).toEqual(
    Array(2).fill("The cap of 1 repair an hour has been reached."),
  );
  const { id } = await gateway.ask(dismissRepair, held.find(({ title }) => title.includes(" b ")).id);
  await db.update(repairsTable).set({ updatedAt: 0 }).where(eq(repairsTable.id, id));
  await gateway.settle(61);
  expect(gateway.models).toEqual({ a: FIRST, b: "x/two", c: FIRST });
  expect(await gateway.list({ id: [id] })).toHaveLength(1);
  await gateway.setRules("b", {});
  gateway.fire("a");
  await gateway.settle();
  expect(await gateway.list({ id: [id] })).toEqual([]);
});

test("with no tiers, a misspelt model gets the nearest name, but only as a suggestion", async () => {
  const gateway = await fleet({ a: "acme/lagre" }, { modes: ACT, tiers: [] });
  gateway.emit("model_catalogue", { models: [SECOND, FIRST], aliases: [], allowlist: [], agents: [] });
  await gateway.settle();
  expect(await gateway.summaries()).toEqual([`Set the model of a to ${FIRST}: suggested.`]);
});

test("one job's refusal replaces only its own model, and a second job's replaces that of the others too", async () => {
  const gateway = await fleet({ a: FIRST, b: FIRST, c: FIRST }, { modes: { replace_model: "act", rerun: "off" } });
  const refuse = async (name) => {
    gateway.now += 2000;
    gateway.record(name, { provider: "acme", error: "404 model not found", calls: [] });
    await gateway.settle();
  };
  await refuse("a");
  expect(gateway.models).toEqual({ a: SECOND, b: FIRST, c: FIRST });
  await refuse("b");
  expect(gateway.models).toEqual({ a: SECOND, b: SECOND, c: SECOND });
});

test("several missed slots are made up by one run", async () => {
  const gateway = await fleet({ a: FIRST }, { modes: ACT });
  await gateway.define("a", HOURLY).advance();
  for (let step = 0; step < 5; step++) await gateway.advance(30);
  await gateway.settle();
  await gateway.settle(2);
  expect((await gateway.runs({ status: "missed" })).length).toBeGreaterThan(1);
  expect(await gateway.summaries()).toEqual(["Make up the missed run of a: done, and it helped. The run succeeded."]);
});

test.each([
  [[], ["run a"]],
  [[{}], []],
])("a run with the calls %j that a restart cut short leads to %j", async (calls, taken) => {
  const gateway = await fleet({ a: FIRST }, { modes: ACT });
  gateway.begin("a", { calls });
  await gateway.advance(1);
  gateway.now += 1000;
  gateway.restart();
  await gateway.advance(1);
  await gateway.settle(1);
  expect(gateway.taken).toEqual(taken);
});

test.each([
  [{ tiers: [{ name: "a", models: ["large"] }] }, "provider/model"],
  [{ tiers: [{ name: "a", models: [FIRST, FIRST] }] }, "twice"],
  [{ modes: { reboot: "act" } }, "reboot"],
])("the settings %j are refused", (change, message) => {
  expect(repairSettingsChangeSchema.safeParse(change).error.message).toContain(message);
});
