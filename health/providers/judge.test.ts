import fc from "fast-check";
import { expect, test } from "vitest";
import { classifyError } from "@/ingest/causes/classify.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";
import { accountsFrom } from "./accounts.ts";
import { judge } from "./judge.ts";
import { observationsOf } from "./observe.ts";

const NOW = Date.parse("2026-12-24T10:00:00Z");
const [BUSY, SPENT] = ["529 Overloaded", "Your credit balance is too low"];
let runCount = 0;

function run(minutesAgo, error = null, more = {}) {
  const outcome = error ? { status: "failed", cause: classifyError(error) } : { status: "ok", cause: null };
  const [id, endedAt] = [`run-${++runCount}`, NOW - minutesAgo * MINUTE];
  const rest = { provider: "acme", model: "large", outputTokens: error ? null : 5, failedCalls: [] };
  return { id, jobId: "a", endedAt, error, ...outcome, ...rest, ...more };
}

function judged(runs, { now = NOW, reports = [] } = {}) {
  const observations = runs.flatMap((item) => observationsOf(item));
  return judge({ instanceId: "i", now, observations, dependants: [], accounts: accountsFrom(reports, now) });
}

const statesOf = (runs, options) =>
  Object.fromEntries(
    judged(runs, options).flatMap(({ provider, state, models }) => [
      [provider, state],
      ...models.map((item) => [`${provider}/${item.model}`, item.state]),
    ]),
  );

test.each([
  ["a success", [run(5)], "ok"],
  ["one passing refusal", [run(9), run(5, BUSY)], "degraded"],
  ["three in a row", [run(9), run(7, BUSY), run(6, BUSY), run(5, BUSY)], "down"],
  ["a spent quota", [run(5, SPENT)], "down"],
  ["a long wait", [run(5, "429 rate limit. Try again in 2h")], "down"],
  ["a wait that has passed", [run(130, "429 rate limit. Try again in 2h")], "unknown"],
  ["an outage that ended", [run(7, BUSY), run(6, BUSY), run(5, BUSY), run(1)], "ok"],
  ["refusals that return", [run(9, BUSY), run(8), run(5, BUSY), run(1)], "degraded"],
  ["an old failure", [run(3 * 1440, SPENT)], "unknown"],
  ["an old success", [run(3 * 1440)], "unknown"],
  ["a context overflow", [run(9), ...[3, 2, 1].map((at) => run(at, "Context overflow: prompt too large"))], "ok"],
  ["the job's own timeout", [run(9), run(1, "cron: job execution timed out", { status: "timed_out" })], "ok"],
  ["a failed tool after an outage", [run(9, SPENT), run(1, "⚠️ Read failed")], "ok"],
  ["a missing model", [run(9), run(1, "Unknown model: acme/lage", { model: "lage" })], "ok"],
  ["one job's missing key", [run(9, "401"), run(8, null, { jobId: "b" }), run(1, "401")], "degraded"],
])("the state after %s", (_name, runs, state) => {
  expect(statesOf(runs).acme).toBe(state);
});

test("a limit on one model leaves the others up, and an outage takes all", () => {
  const small = run(9, null, { model: "small" });
  const ownLimit = run(5, "You have exhausted your capacity on this model. Your quota will reset after 3h.");
  expect(statesOf([small, ownLimit])).toEqual({ acme: "degraded", "acme/large": "down", "acme/small": "ok" });
  expect(statesOf([small, run(5, SPENT)])).toEqual({ acme: "down", "acme/large": "down", "acme/small": "down" });
  expect(statesOf([run(20, SPENT), small])).toEqual({ acme: "ok", "acme/large": "unknown", "acme/small": "ok" });
});

test("each attempt of a failed chain counts against its own provider, whatever its case", () => {
  const error = `All models failed (2): Acme/large: ${SPENT} (billing) | other/x: ${BUSY} (overloaded)`;
  expect(statesOf([run(9), run(1, error, { provider: null })])).toMatchObject({ acme: "down", other: "degraded" });
});

test("the reset time comes from the error, else a spent quota, else a cooldown", () => {
  const cooldown = { at: NOW, report: { cooldowns: [{ provider: "acme", until: NOW + MINUTE }] } };
  const quota = {
    at: NOW,
    report: { quotas: [{ provider: "acme", label: "5h", usedPercent: 100, resetsAt: NOW + HOUR }] },
  };
  const resetOf = (error, reports) => judged([run(0, error)], { reports })[0];
  expect(resetOf("429 Try again in 24h", [cooldown, quota])).toMatchObject({
    resetsAt: NOW + DAY,
    resetSource: "error",
  });
  expect(resetOf("429", [cooldown, quota])).toMatchObject({
    state: "down",
    resetsAt: NOW + HOUR,
    resetSource: "quota",
  });
  expect(resetOf("429", [cooldown])).toMatchObject({ resetsAt: NOW + MINUTE, resetSource: "cooldown" });
  expect(resetOf(null, [cooldown])).toMatchObject({ state: "ok", resetsAt: null });
});

test("the order of runs does not matter, a provider that answered last is not down, and every state expires", () => {
  const fields = fc.record({ jobId: fc.constantFrom("a", "b", null), model: fc.constantFrom("large", "small") });
  const errors = fc.constantFrom(null, null, BUSY, SPENT, "401", "Unknown model", "429 Try again in 2h");
  const property = fc.property(fc.array(fc.tuple(fc.integer({ min: 1, max: 200 }), errors, fields)), (items) => {
    const runs = items.map((item) => run(...item));
    expect(judged(runs.toReversed())).toEqual(judged(runs));
    expect(statesOf([...runs, run(0)]).acme).not.toBe("down");
    expect(Object.values(statesOf(runs, { now: NOW + 2 * DAY })).filter((state) => state !== "unknown")).toEqual([]);
  });
  fc.assert(property, { seed: 15, numRuns: Number(process.env.PROPERTY_RUNS ?? 60) });
});
