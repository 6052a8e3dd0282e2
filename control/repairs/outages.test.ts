import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_REPAIR_SETTINGS } from "@/db/repair-settings.ts";
import { accountsFrom } from "@/health/providers/accounts.ts";
import { judge } from "@/health/providers/judge.ts";
import { parseModel } from "@/health/providers/names.ts";
import { DEFAULT_RULES } from "@/health/settings.ts";
import { HOUR, MINUTE } from "@/health/words.ts";
import { followRepairs } from "./follow.ts";
import { switchModel } from "./kinds/switch-model.ts";
import { planRepairs, proposeRepairs } from "./start.ts";
import { withDerivedColumns } from "./state.ts";

const MODELS = ["a/m", "b/m", "c/m"];
const [T0, STEP_MS, TROUBLED_STEPS, STEPS] = [Date.UTC(2026, 0, 1), 10 * MINUTE, 36, 130];
const step = fc.nat(TROUBLED_STEPS);
const scenarios = fc.record({
  periods: fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 4 }),
  outages: fc.array(fc.record({ model: fc.constantFrom("a/m", ...MODELS), from: step, to: step }), {
    minLength: 1,
    maxLength: 5,
  }),
  cause: fc.constantFrom("quota", "overloaded"),
  editAt: fc.option(step),
  stop: fc.record({ from: step, to: step }),
  maxPerHour: fc.integer({ min: 1, max: 3 }),
});

/** Plays the pure decisions against a gateway that applies every action, and checks each action as it is sent. */
function play({ periods, outages, cause, editAt, stop, maxPerHour }) {
  const jobs = periods.map((period, index) => ({
    ...{ id: `j${index}`, name: `j${index}`, enabled: true, period, rules: {}, health: { standing: {} }, runs: [] },
    definition: { payload: { kind: "agentTurn", model: MODELS[0] } },
  }));
  const [observations, actions, sent] = [[], new Map(), new Set()];
  let [repairs, ids] = [[], 0];
  for (let index = 0; index < STEPS; index++) {
    const now = T0 + index * STEP_MS;
    const covers = ({ from, to }) => from <= index && index < to;
    if (index === editAt) jobs[0].definition.payload.model = "own/m";
    for (const job of jobs.filter(({ period }) => index % period === 0)) {
      const { model } = job.definition.payload;
      const [runId, at] = [`r${ids++}`, now - MINUTE];
      const isDown = outages.some((outage) => outage.model === model && covers(outage));
      const refusal = isDown
        ? { at, cause, error: "", runId, model: "m", resetsAt: null, isModelOnly: false }
        : undefined;
      observations.push({ ...parseModel(model), at, runId, jobId: job.id, refusal });
      job.runs.push({ id: runId, startedAt: at, status: isDown ? "failed" : "ok", flags: [], evidence: {} });
    }
    const dependants = jobs.map(({ id, definition }) => ({
      jobId: id,
      model: parseModel(definition.payload.model),
      fallbacks: [],
    }));
    const providers = judge({
      instanceId: "i",
      now,
      observations: observations.slice(-60),
      dependants,
      accounts: accountsFrom([], now),
    });
    const kinds = [{ definition: switchModel, input: { providers, catalogue: null, ignoredRunIds: new Set() } }];
    const settings = {
      ...DEFAULT_REPAIR_SETTINGS,
      modes: { switch_model: "act" },
      tiers: [{ name: "t", models: MODELS }],
      maxPerHour,
      stopped: covers(stop),
    };
    const gateway = { id: "i", offsetMs: 0, heartbeat: { control: ["set_model"] } };
    const jobOf = ({ jobId }) => jobs.find(({ id }) => id === jobId);
    const laterRuns = new Map(
      repairs
        .flatMap(({ changes }) => changes)
        .map((change) => [
          change.actionId,
          jobOf(change).runs.filter(({ startedAt }) => startedAt >= change.appliedAt),
        ]),
    );
    const context = { now, gateway, settings, rules: DEFAULT_RULES, jobs, incidents: [], repairs };
    context.repairs = followRepairs({ context, kinds, actions, laterRuns }).map(withDerivedColumns);
    const proposals = proposeRepairs(kinds, context);
    const plan = planRepairs({
      context,
      kinds,
      proposals,
      olderRepairs: [],
      lastRerunAt: null,
      newId: () => `${ids++}`,
    });
    repairs = plan.repairs;
    for (const change of repairs.flatMap(({ changes }) => changes)) {
      const isUndo = change.state === "undoing" && change.undo.actionId === undefined;
      if (!isUndo && !plan.toSend.includes(change)) continue;
      const [{ payload }, key] = [jobOf(change).definition, `${isUndo} ${change.jobId} ${change.problem}`];
      expect(settings.stopped, "nothing is sent while stopped").toBe(false);
      expect(sent.has(key), "nothing is sent twice").toBe(false);
      expect(payload.model, "no edit is overridden").toBe((isUndo ? change.after : change.before).model);
      payload.model = (isUndo ? change.before : change.after).model;
      expect(MODELS).toContain(payload.model);
      sent.add(key);
      (isUndo ? change.undo : change).actionId = key;
      actions.set(key, { state: "done", takenAt: now });
    }
    const lastHour = repairs.filter(
      ({ startedAt, changes }) => now - startedAt < HOUR && !changes[0].data.isAfterTrial,
    );
    expect(lastHour.length, "the cap holds").toBeLessThanOrEqual(maxPerHour);
  }
  return { models: jobs.map(({ definition }) => definition.payload.model), sent };
}

test("under random outages, repairs keep every limit, and every job ends on the model that a person gave it", () => {
  let moves = 0;
  fc.assert(
    fc.property(scenarios, (scenario) => {
      const { models, sent } = play(scenario);
      moves += sent.size;
      expect(models).toEqual(models.map((_, index) => (index === 0 && scenario.editAt !== null ? "own/m" : MODELS[0])));
      // Waits double, so an outage of six hours has at most five trials, besides a move to each other model and back.
      expect(sent.size).toBeLessThanOrEqual(2 * scenario.outages.length * (5 + 2 * models.length));
    }),
    { seed: 15, numRuns: Number(process.env.PROPERTY_RUNS ?? 25) },
  );
  expect(moves).toBeGreaterThan(20);
});
