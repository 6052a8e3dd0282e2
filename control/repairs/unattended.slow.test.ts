import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { POWERS } from "@/contract/control.ts";
import { REPAIR_KINDS } from "@/db/enums.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { undoRepair } from "./requests.ts";
import { FIRST, SECOND, startFleet } from "./testing/fleet.ts";

const db = await testDatabase();
const modes = Object.fromEntries(REPAIR_KINDS.map((kind) => [kind, "act"]));
const to = (recipient) => ({ delivery: { mode: "announce", channel: "telegram", to: recipient } });
const GONE = { deliveryStatus: "not-delivered", deliveryError: "chat not found", summary: "News" };

/** Every kind may act, and the gateway allows every power. */
async function unattended(jobs = { a: FIRST }, settings = {}, heartbeat = { control: POWERS }) {
  const gateway = await startFleet(db, jobs, { modes, ...settings }, heartbeat);
  await gateway.advance();
  return gateway;
}

test("a looping run is stopped and not made up, and a second one makes the incident critical", async () => {
  const gateway = await unattended();
  await gateway.setRules("a", { safeToRepeat: true });
  gateway.loop("a");
  await gateway.settle();
  await gateway.settle(5);
  expect(gateway.taken).toEqual(["stop_run a"]);
  expect(await gateway.incidents()).toMatchObject([{ title: "a was stopped by Tidewatch", severity: "warning" }]);
  gateway.loop("a");
  await gateway.settle();
  await gateway.settle(1);
  expect(gateway.taken).toEqual(["stop_run a", "stop_run a"]);
  expect((await gateway.messages()).at(-1).incident).toMatchObject({
    severity: "critical",
    repairs: expect.arrayContaining([expect.stringContaining("had to be stopped too")]),
  });
});

describe("a pause for the budget", () => {
  async function paused() {
    const gateway = await unattended();
    await gateway.setRules("a", { jobDailyBudgetUsd: 0.01, critical: true });
    gateway.fire("a");
    await gateway.settle();
    await gateway.settle(20 * 60);
    expect([gateway.taken, gateway.fields.a.enabled]).toEqual([["pause a"], false]);
    return gateway;
  }

  test("ends the next day", async () => {
    const gateway = await paused();
    await gateway.settle(60);
    await gateway.settle(1);
    expect([gateway.taken, gateway.fields.a.enabled]).toEqual([["pause a", "restore a"], true]);
    expect(await gateway.list()).toMatchObject([{ state: "undone", helped: true }]);
  });

  test("ends even if the gateway fetches no action for half an hour", async () => {
    const gateway = await paused();
    await gateway.decide(60);
    for (let step = 0; step < 6; step++) await gateway.decide(5);
    await gateway.settle(60);
    expect(gateway.fields.a.enabled).toBe(true);
  });

  test("that a person has made their own is never ended", async () => {
    const gateway = await paused();
    gateway.edit("a", { enabled: true });
    await gateway.settle(1);
    gateway.edit("a", { enabled: false });
    await gateway.settle(24 * 60);
    expect([gateway.taken, await gateway.list()]).toMatchObject([["pause a"], [{ state: "superseded" }]]);
  });
});

describe("a delivery whose target is gone", () => {
  test("is rerouted, and an operator's undo is final", async () => {
    const gateway = await unattended();
    gateway.edit("a", to("1"));
    gateway.fire("a", GONE);
    await gateway.settle();
    gateway.fire("a", { deliveryStatus: "delivered" });
    await gateway.settle();
    const [repair] = await gateway.list();
    expect([repair, gateway.fields.a.delivery.to]).toMatchObject([{ state: "applied", helped: true }, "fallback"]);
    await gateway.ask(undoRepair, repair.id);
    await gateway.settle();
    gateway.fire("a", GONE);
    await gateway.settle();
    expect([gateway.taken, gateway.fields.a.delivery.to]).toEqual([["reroute_delivery a", "restore a"], "1"]);
  });

  test("is left alone if it is a webhook, which the gateway cannot reroute", async () => {
    const gateway = await unattended();
    gateway.edit("a", { delivery: { mode: "webhook", to: "http://127.0.0.1/unused" } });
    gateway.fire("a", { ...GONE, deliveryError: "webhook failed with status 410" });
    await gateway.settle();
    await gateway.settle(1);
    expect(await gateway.summaries()).toEqual([]);
  });

  test("does not stop the pass, however long its target is", async () => {
    const gateway = await unattended();
    gateway.edit("a", to(randomBytes(3000).toString("base64")));
    gateway.fire("a", GONE);
    await gateway.settle();
    expect(gateway.taken).toEqual(["reroute_delivery a"]);
  });
});

test("a job that the gateway disabled is resumed once, and a person's paused job is not", async () => {
  const gateway = await unattended({ a: FIRST, paused: FIRST, b: FIRST }, { modes: { ...modes, switch_model: "off" } });
  for (const name of ["a", "paused"]) {
    await gateway.setRules(name, { critical: true });
    gateway.fire(name, { error: "429 rate limit exceeded" });
    gateway.edit(name, { enabled: false });
  }
  gateway.emit("job_state", { jobId: "a", state: { autoDisabled: true } });
  await gateway.settle(60);
  expect(gateway.taken).toEqual([]);
  gateway.fire("b");
  await gateway.settle();
  expect(gateway.taken).toEqual(["resume a"]);

  await gateway.settle(120);
  gateway.fire("a", { error: "429 rate limit exceeded" });
  await gateway.settle();
  gateway.fire("b");
  await gateway.settle(10);
  expect(gateway.taken).toEqual(["resume a", "restore a"]);
  const open = (await gateway.incidents()).filter(({ jobIds }) => jobIds.includes(gateway.jobId("a")));
  expect(open).toMatchObject([{ severity: "critical" }]);
  expect(await gateway.list({ incident: open[0].id })).toMatchObject([{ state: "undone", helped: false }]);
  expect((await gateway.messages()).at(-1).incident.repairs).toEqual([expect.stringMatching(/Resume a: did not help/)]);
});

describe("in an outage", () => {
  async function outage(...args) {
    const gateway = await unattended(...args);
    gateway.failing.add("acme");
    gateway.fire("a");
    return gateway;
  }

  test("a change that the gateway never fetches is given up, and leaves the cap to other repairs", async () => {
    const gateway = await outage({ a: FIRST, b: SECOND }, { maxPerHour: 2 });
    for (let step = 0; step < 9; step++) await gateway.decide(5);
    const repairs = await gateway.list();
    expect(repairs.map(({ state }) => state)).toEqual(["cancelled", "cancelled", "cancelled", "suggested"]);
    expect(repairs.at(-1).heldReason).toContain("3 times");
    gateway.loop("b");
    await gateway.settle();
    expect(gateway.taken).toEqual(["stop_run b"]);
  });

  test("a trial that the gateway did not fetch is tried again", async () => {
    const gateway = await outage({ a: undefined });
    gateway.emit("model_catalogue", {
      ...{ models: [FIRST, SECOND], aliases: [], allowlist: [] },
      agents: [{ id: "main", isDefault: true, model: FIRST, fallbacks: [] }],
    });
    await gateway.settle();
    expect(gateway.models.a).toBe(SECOND);
    await gateway.decide(16);
    await gateway.decide(3);
    await gateway.settle(60);
    expect(gateway.models.a).toBeUndefined();
  });

  test("a job with `rerun: false` is not run unasked, even after a trial", async () => {
    const gateway = await outage();
    await gateway.setRules("a", { rerun: false });
    await gateway.settle();
    await gateway.settle(16);
    gateway.fire("a");
    await gateway.settle();
    expect(gateway.taken).toEqual(["set_model a", "restore a", "set_model a"]);
  });

  test("a repair whose jobs have all returned says that the provider recovered", async () => {
    const gateway = await outage({ a: FIRST, b: FIRST });
    await gateway.settle();
    gateway.failing.clear();
    await gateway.settle(16);
    gateway.fire("a");
    await gateway.settle();
    const [{ summary }] = await gateway.list({ kind: ["switch_model"] });
    expect(summary).toContain(`done, and later changed back. ${FIRST} has recovered.`);
  });

  test("one refused sign-in moves only its own job, and a second moves the rest", async () => {
    const gateway = await unattended({ a: FIRST, b: FIRST, c: FIRST });
    const refused = { error: "401 invalid x-api-key", calls: [] };
    gateway.fire("a", refused);
    await gateway.settle();
    expect(gateway.models).toEqual({ a: SECOND, b: FIRST, c: FIRST });
    gateway.fire("b", refused);
    await gateway.settle();
    expect(gateway.models).toEqual({ a: SECOND, b: SECOND, c: SECOND });
  });

  test("plugin 0.2 gets a suggestion for a job on the default model, and no edit", async () => {
    const heartbeat = { pluginVersion: "0.2.0", control: ["run", "pause", "resume", "set_model"] };
    const gateway = await outage({ a: undefined, b: SECOND }, { tiers: [] }, heartbeat);
    gateway.fire("b");
    await gateway.settle();
    expect([gateway.taken, await gateway.list()]).toMatchObject([
      [],
      [{ title: `Move a from ${FIRST} to ${SECOND}`, blockedReason: expect.stringContaining("plugin 0.3") }],
    ]);
  });
});
