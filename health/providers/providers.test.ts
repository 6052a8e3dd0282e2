import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation, YEARLY } from "../testing/simulation.ts";
import { DAY, HOUR, MINUTE, utc } from "../words.ts";
import { reportProviders } from "./report.ts";

const db = await testDatabase();
const on = (model, more = {}) => ({ payload: { kind: "agentTurn", model }, ...more });

async function providersOf(sim, now = sim.now) {
  const [{ providers }] = await reportProviders(db, [sim.id], now);
  return Object.fromEntries(providers.map((item) => [item.provider, item]));
}

test("a run that a fallback saved is a refusal by one provider and a success of the other", async () => {
  const sim = await Simulation.start(db);
  const agents = [{ id: "main", isDefault: true, model: "acme/large", fallbacks: ["spare/large"] }];
  sim.emit("model_catalogue", { models: ["acme/large", "spare/large"], aliases: [], allowlist: [], agents });
  sim.define("default").define("shell", YEARLY, { payload: { kind: "command" } });
  const [turn, at] = [{ runId: "turn", jobId: "default", runAtMs: sim.now }, sim.now];
  sim.emit("cron_started", { ...turn, runId: undefined });
  sim.emit("turn_start", turn);
  sim.emit("model_fallback", { ...turn, from: "ACME/large", to: "spare/large", error: "Usage limit. Try again in 3h" });
  sim.emit("model_call", { ...turn, provider: "spare", model: "large", modelCallId: "1", durationMs: 800 }, at + 900);
  sim.emit("turn_end", { ...turn, status: "ok", final: true }, at + 901);
  sim.emit("cron_finished", { ...turn, runId: undefined, status: "ok", durationMs: 902 }, at + 902);
  await sim.run("shell", { calls: null, error: "429 rate limit" });

  const jobIds = [sim.jobId("default")];
  expect(await providersOf(sim)).toMatchObject({
    acme: { state: "down", since: at, resetsAt: at + 3 * HOUR, lastRefusal: { cause: "quota" }, jobIds },
    spare: { state: "ok", jobIds, fallbackJobIds: jobIds, models: [{ model: "large", latency: { medianMs: 800 } }] },
  });
  expect((await providersOf(sim, at + 30 * DAY)).acme).toMatchObject({ state: "unknown", lastRefusal: { at } });
});

test("a failure that names no model counts against the model of its time, and its alert gives the reset", async () => {
  const sim = await Simulation.start(db);
  sim.define("report", YEARLY, on("acme/large"));
  await sim.run("report", { calls: null, error: "You've hit your limit · resets 3pm (Europe/Berlin)" });
  expect((await sim.messages())[0].detail).toMatch(/^The acme limit resets at \S+ 14:00 UTC\.\nYou've hit/);

  await sim.define("report", YEARLY, on("spare/large")).advance(1);
  expect(await providersOf(sim)).toMatchObject({
    acme: { state: "down", jobIds: [] },
    spare: { state: "unknown", jobIds: [sim.jobId("report")] },
  });
});

test("a job that names a maker depends on the runtime that its runs use", async () => {
  const sim = await Simulation.start(db);
  await sim.define("report", YEARLY, on("anthropic/large")).run("report", { provider: "claude-cli" });
  expect(Object.values(await providersOf(sim))).toMatchObject([
    { provider: "claude-cli", jobIds: [sim.jobId("report")] },
  ]);
});

test("a quota that is running out warns once, names the jobs due before its reset, and recovers", async () => {
  const sim = await Simulation.start(db);
  const resetsAt = sim.now + 4 * HOUR;
  for (const [name, model, hours] of [
    ["soon", "acme/large", 3],
    ["later", "acme/large", 5],
    ["other", "spare/x", 3],
  ]) {
    sim.define(name, YEARLY, on(model));
    sim.emit("job_state", { jobId: name, state: { nextRunAtMs: sim.now + hours * HOUR } });
  }
  const report = async (usedPercent, minutes) => {
    sim.now += minutes * MINUTE;
    sim.emit("account_report", { quotas: [{ provider: "acme", label: "5h", usedPercent, resetsAt }] });
    await sim.advance();
  };
  await report(60, 0);
  expect(await sim.open()).toEqual([]);
  await report(70, 25);
  const [{ detail, jobIds }] = await sim.incidents();
  expect(detail).toContain(`It resets at ${utc(resetsAt)}. At the recent rate it runs out at about`);
  expect([detail.split(". ").at(-1), jobIds]).toEqual(["1 job due before it resets: soon.", [sim.jobId("soon")]]);
  await report(69, 25);
  expect(await sim.open()).toEqual(["The acme quota (5h) on gateway is 69% used"]);
  await report(2, 5);
  expect((await sim.messages()).map(({ kind }) => kind)).toEqual(["alert", "resolved"]);
});

test("a lost sign-in or chat channel alerts only if it lasts and a job needs it", async () => {
  const sim = await Simulation.start(db);
  sim.define("report", YEARLY, on("acme/large", { delivery: { mode: "announce", channel: "slack" } }));
  sim.define("other", YEARLY, on("oauth/large"));
  const report = {
    signIns: ["acme", "unused", "oauth"].map((provider) => ({
      provider,
      status: "expired",
      isRenewable: provider === "oauth",
    })),
    channels: ["slack", "irc"].map((channel) => ({ channel, account: "default", isDefault: true, isConnected: false })),
  };
  sim.emit("account_report", report);
  await sim.advance(10);
  expect(await sim.open()).toEqual([]);
  sim.emit("account_report", report);
  await sim.advance();
  expect((await sim.open()).sort()).toEqual([
    "The acme sign-in on gateway has expired",
    "slack on gateway is disconnected",
  ]);
});
