import fc from "fast-check";
import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { sessionPartId } from "./ids.ts";
import { createTestInstance, T0, takeSnapshot } from "./testing/source.ts";

const db = await testDatabase();
const NOW = T0 + 200_000;

const at = (seconds, eventType, agentId, more = {}) => ({
  eventType,
  ts: T0 + seconds * 1000,
  sessionId: "main",
  agentId,
  ...more,
});
const run = (agentId, from, to, status = "completed") => [
  at(from, "before_agent_start", agentId),
  at((from + to) / 2, "tool_call", agentId, { toolName: agentId }),
  at(to, "agent_end", agentId, { status }),
];

async function runsOf(batches) {
  const instance = await createTestInstance(db);
  for (const batch of batches) await instance.send(batch, NOW);
  const runs = (await instance.runs()).toSorted((a, b) => a.agentId.localeCompare(b.agentId));
  return { instance, runs };
}

test.each([
  ["start together", 0, 30],
  ["start seconds apart", 5, 90],
  ["run one inside the other", 20, 28],
  ["start and end together", 0, 60],
])("two agents with one session id have a run each when they %s", async (_name, from, to) => {
  const events = [...run("a", 0, 60), ...run("b", from, to, "failed")].sort((x, y) => x.ts - y.ts);
  for (const batches of [[events], events.map((event) => [event]), events.map((event) => [event]).reverse()]) {
    const { instance, runs } = await runsOf(batches);
    expect(runs).toMatchObject([
      { agentId: "a", status: "ok", durationMs: 60_000 },
      { agentId: "b", status: "failed", durationMs: (to - from) * 1000 },
    ]);
    for (const each of runs)
      expect((await instance.steps(each)).filter(({ type }) => type === "tool")).toMatchObject([
        { name: each.agentId },
      ]);
  }
});

test("agents that take turns keep the parts that they had, even if only the start names the agent", async () => {
  const unnamed = ([start, ...rest]) => [start, ...rest.map((event) => ({ ...event, agentId: undefined }))];
  const { instance } = await runsOf([run("a", 0, 10), unnamed(run("b", 12, 20)), [at(30, "agent_end", "c")]]);
  const parts = await db.$client`select id from run_parts where instance_id = ${instance.id}`;
  const names = [`from ${T0}`, `from ${T0 + 12_000}`, `after ${T0 + 20_000}`];
  expect(parts.map(({ id }) => id).sort()).toEqual(
    names.map((name) => sessionPartId(instance.id, "main", name)).sort(),
  );
});

test("the runs of a shared session do not depend on the order of its events", async () => {
  const event = fc
    .tuple(fc.nat(8), fc.constantFrom("before_agent_start", "tool_call", "agent_end"), fc.constantFrom("a", "b", "c"))
    .map(([step, type, agent]) => at(step * 10, type, agent, { id: `${step}${type}${agent}`, toolName: "read" }));
  const partsOf = async (batches) => {
    const instance = await createTestInstance(db, "shared");
    for (const batch of batches) await instance.send(batch, NOW);
    const { events } = await takeSnapshot(db, instance.id);
    return Object.fromEntries(events.map(({ id, partId }) => [id, partId]));
  };
  await fc.assert(
    fc.asyncProperty(fc.array(event, { minLength: 4, maxLength: 10 }), async (events) => {
      expect(await partsOf(events.map((each) => [each]))).toEqual(await partsOf([events]));
    }),
    { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 6) },
  );
});
