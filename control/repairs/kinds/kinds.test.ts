import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { describeOutcome } from "@/components/run/describe-outcome.ts";
import { DEFAULT_REPAIR_SETTINGS } from "@/db/repair-settings.ts";
import { instances } from "@/db/schema/instances.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { repairs } from "@/db/schema/repairs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { gatewayOf, loadJobs } from "@/health/monitored.ts";
import { DEFAULT_RULES } from "@/health/settings.ts";
import { HOURLY, Simulation, YEARLY } from "@/health/testing/simulation.ts";
import { withDerivedColumns } from "../state.ts";
import { pauseJob } from "./pause-job.ts";
import { reenableJob } from "./reenable-job.ts";
import { rerouteDelivery } from "./reroute-delivery.ts";
import { stopRun } from "./stop-run.ts";

const db = await testDatabase();

/** Starts a gateway with the job `a`, and gives one kind of repair what it would see there. */
async function gatewayFor(definition, schedule = YEARLY, more = {}) {
  const gateway = await Simulation.start(db);
  await gateway.define("a", schedule, more).advance();
  const made = [];
  const load = async () => {
    await gateway.advance();
    const { now, id } = gateway;
    const context = {
      now,
      gateway: gatewayOf(
        (await db.select().from(instances)).find((row) => row.id === id),
        now,
      ),
      settings: DEFAULT_REPAIR_SETTINGS,
      rules: DEFAULT_RULES,
      jobs: await loadJobs(db, id, DEFAULT_RULES),
      incidents: [],
      repairs: made,
      recalculatedRunIds: new Set(),
    };
    return [await definition.load(db, context), context];
  };
  return Object.assign(gateway, {
    propose: async () => definition.propose(...(await load())),
    /** Stores the repair as applied, and returns a function that asks the kind about it. */
    async apply(proposal) {
      const { id: instanceId, now } = gateway;
      const change = { ...proposal, state: "applied", appliedAt: now };
      const ids = { id: randomUUID(), instanceId, groupKey: "", runIds: proposal.runIds ?? [], incidentIds: [] };
      const texts = { kind: definition.kind, title: "", reason: proposal.reason };
      made.push(withDerivedColumns({ ...ids, ...texts, changes: [change], createdAt: now, updatedAt: now }));
      await db.insert(repairs).values(made.at(-1));
      const ask = async (method) => {
        const [input, context] = await load();
        const laterRuns = (await gateway.runs()).filter(
          ({ startedAt, status }) => startedAt > now && status !== "missed",
        );
        const job = context.jobs.find(({ id }) => id === change.jobId);
        return definition[method]({ change, job, laterRuns }, input, context);
      };
      return Object.assign(ask, { repairId: ids.id });
    },
  });
}

const sameCalls = (count, more) => Array.from({ length: count }, () => ({ argsDigest: "same", ...more }));

describe("stop_run", () => {
  test("a looping run is stopped, and its page and incident say by whom and why", async () => {
    const gateway = await gatewayFor(stopRun);
    gateway.define("b").begin("b", { calls: sameCalls(30, { toolName: "process", args: { action: "poll" } }) });
    const end = gateway.begin("a", { calls: sameCalls(20) });
    const [proposal, ...others] = await gateway.propose();
    expect(others).toEqual([]);
    const ask = await gateway.apply(proposal);
    const { jobId, runId } = proposal;
    const request = { id: randomUUID(), type: "stop_run", state: "taken", requestedBy: "", requestedAt: gateway.now };
    await db.insert(actions).values({ ...request, instanceId: gateway.id, jobId, runId, repairId: ask.repairId });
    end({ error: "Cancelled by operator." });
    expect(await gateway.propose()).toEqual([]);
    const why = "It was in a tool loop: exec was called at least 20 times with the same arguments.";
    const outcome = describeOutcome((await gateway.runs()).find(({ id }) => id === runId));
    expect(outcome).toMatch(/^Stopped by Tidewatch after/);
    expect(outcome).toContain(why);
    expect((await gateway.incidents()).filter(({ jobIds }) => jobIds.includes(jobId))).toMatchObject([
      { title: "a was stopped by Tidewatch", detail: `Tidewatch stopped this run. ${why}` },
    ]);
    gateway.record("a", { error: "Cancelled by operator." });
    expect(await ask("judge")).toBeUndefined();
    gateway.record("a", { calls: sameCalls(20), error: "cron: job execution timed out" });
    expect(await ask("judge")).toMatchObject({ helped: false });
  });

  test("a job that succeeds by repeating a call is stopped only far past its usual count", async () => {
    const gateway = await gatewayFor(stopRun);
    await gateway.run("a", { calls: sameCalls(25) });
    gateway.begin("a", { calls: sameCalls(50) });
    expect(await gateway.propose()).toEqual([]);
    gateway.emit("tool_call", { ...gateway.openRuns[0], toolCallId: "51", toolName: "exec", argsDigest: "same" });
    expect(await gateway.propose()).toHaveLength(1);
  });

  test("an estimated cost counts towards the cap, until the turn is over", async () => {
    const gateway = await gatewayFor(stopRun);
    await gateway.setRules("a", { runCostCapUsd: 0.5 });
    gateway.begin("a", { calls: null });
    const turn = { runId: "turn", ...gateway.openRuns[0] };
    const call = (modelCallId) => {
      gateway.emit("model_call", { ...turn, modelCallId, provider: "anthropic", model: "claude-sonnet-4-5" });
      gateway.emit("model_result", { ...turn, modelCallId, usage: { input: 100_000, output: 0, costUsd: 0 } });
      return gateway.propose();
    };
    expect(await call("1")).toEqual([]);
    expect(await call("2")).toMatchObject([{ reason: expect.stringMatching(/~\$0\.60.*\$0\.50/) }]);
    gateway.emit("turn_end", { ...turn, status: "ok", final: true });
    expect(await gateway.propose()).toEqual([]);
  });
});

describe("pause_job", () => {
  test("a job that fires far above its schedule is paused, and keeps its incident", async () => {
    const gateway = await gatewayFor(pauseJob, HOURLY);
    await gateway.advance(6);
    for (let count = 0; count < 10; count++) gateway.record("a");
    const [proposal] = await gateway.propose();
    const [{ id }] = await gateway.incidents();
    const ask = await gateway.apply(proposal);
    await gateway.define("a", HOURLY, { enabled: false }).advance(180);
    expect(await gateway.incidents()).toMatchObject([{ id, title: expect.stringContaining("paused by Tidewatch") }]);
    expect(await gateway.runs({ status: "missed" })).toEqual([]);
    expect([await ask("judge"), await ask("revert")]).toMatchObject([{ helped: true }, undefined]);
    gateway.record("a").record("a").record("a");
    expect(await ask("judge")).toMatchObject({ helped: false });
    expect(await gateway.define("a", HOURLY).propose()).toEqual([]);
  });

  test("a job that has spent its budget is paused until the next day in its own zone", async () => {
    const schedule = { ...YEARLY, tz: "America/New_York" };
    const gateway = await gatewayFor(pauseJob, schedule);
    await gateway.setRules("a", { jobDailyBudgetUsd: 0.03 });
    expect(await gateway.record("a").record("a").propose()).toEqual([]);
    const ask = await gateway.apply((await gateway.record("a").propose())[0]);
    gateway.define("a", schedule, { enabled: false });
    gateway.now = Date.parse("2026-12-19T23:59:00-05:00");
    expect(await ask("revert")).toBeUndefined();
    expect(await gateway.open()).toEqual([expect.stringContaining("spent its daily budget")]);
    gateway.now += 60_000;
    expect(await ask("revert")).toMatchObject({ cause: "no_longer_needed" });
    expect(await gateway.define("a", schedule).record("a").propose()).toEqual([]);
  });
});

describe("reroute_delivery", () => {
  const to = (recipient) => ({ delivery: { mode: "announce", channel: "telegram", to: recipient } });
  const failing = (deliveryError) => ({ deliveryStatus: "not-delivered", deliveryError, summary: "News" });

  test("only a target that is gone is replaced, and the next delivery judges that", async () => {
    const gateway = await gatewayFor(rerouteDelivery, YEARLY, to("1"));
    expect(await gateway.record("a", failing("429 Too Many Requests")).propose()).toEqual([]);
    const [proposal] = await gateway.record("a", failing("chat not found")).propose();
    expect(proposal.reason).toBe("The target telegram 1 is gone: chat not found");
    const ask = await gateway.apply(proposal);
    await gateway.define("a", YEARLY, to("fallback")).advance();
    gateway.record("a", failing("fetch failed"));
    expect([await ask("judge"), await ask("isIntact")]).toEqual([undefined, true]);
    expect(await gateway.record("a", failing("chat not found")).propose()).toEqual([]);
    expect(await ask("judge")).toMatchObject({ helped: false });
    gateway.record("a", { deliveryStatus: "delivered" }).define("a", YEARLY, to("2"));
    expect([await ask("judge"), await ask("isIntact")]).toMatchObject([{ helped: true }, false]);
  });

  test("a failure says nothing about a target that a person set afterwards", async () => {
    const gateway = await gatewayFor(rerouteDelivery, YEARLY, to("1"));
    expect(await gateway.record("a", { error: "Error: Unknown Channel" }).propose()).toHaveLength(1);
    expect(await gateway.define("a", YEARLY, to("2")).propose()).toEqual([]);
  });
});

describe("reenable_job", () => {
  test("only a critical job that the gateway disabled is resumed, once its provider serves a run", async () => {
    const gateway = await gatewayFor(reenableJob);
    const limit = "429 rate limit exceeded";
    for (const [name, critical, autoDisabled, error, schedule = YEARLY] of [
      ["a", true, true, limit],
      ["paused", true, undefined, limit],
      ["ordinary", false, true, limit],
      ["slow", true, true, "cron: job execution timed out"],
      ["once", true, true, limit, { kind: "at", at: new Date(gateway.now).toISOString() }],
    ]) {
      gateway.define(name, schedule).record(name, { error }).define(name, schedule, { enabled: false });
      gateway.emit("job_state", { jobId: name, state: { autoDisabled } });
      await gateway.send();
      await gateway.setRules(name, { critical });
    }
    expect(await gateway.define("b").record("b", { provider: "other" }).propose()).toEqual([]);
    const proposals = await gateway.record("b").propose();
    expect(proposals).toMatchObject([{ jobId: gateway.jobId("a"), after: { enabled: true } }]);
    const ask = await gateway.apply(proposals[0]);
    await gateway.define("a").advance();
    gateway.record("a", { error: limit });
    expect(await ask("judge")).toMatchObject({ helped: false });
  });
});
