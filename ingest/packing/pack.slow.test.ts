import fc from "fast-check";
import { expect, test } from "vitest";
import { listRunEvents, listSchedulerReports, readPrompt, readStepArguments } from "@/db/queries/events.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { sampleRun } from "@/telemetry/testing/known-runs.ts";
import { arbitraryBatches } from "../testing/arbitrary-batches.ts";
import { boot, createTestInstance, T0, takeSnapshot } from "../testing/source.ts";
import { packAll } from "./pack.ts";

const db = await testDatabase();
const DAY = 86_400_000;

async function pagesOf(run, query) {
  const pages = [];
  for (let cursor: unknown, isLast = false; !isLast; ) {
    const { items, nextCursor } = await listRunEvents(db, run, { ...query, cursor });
    pages.push(items);
    isLast = nextCursor === null;
    cursor = isLast || JSON.parse(Buffer.from(nextCursor, "base64url").toString());
  }
  return pages;
}

/** Returns everything that a client can learn, as text, so that the order of an event's fields counts too. */
async function resultsOf(batches, packsAfter) {
  const source = await createTestInstance(db, "property");
  const results = [];
  for (const [index, batch] of batches.entries()) {
    results.push(await source.send(batch));
    if (packsAfter(index)) await packAll(db, T0 + DAY);
  }
  for (const run of await source.runs()) {
    const steps = await source.steps(run);
    const stepIds = steps.map(({ id }) => id);
    results.push(run, steps, await pagesOf(run, { limit: 4 }), await readStepArguments(db, run, stepIds));
    results.push(await readPrompt(db, run), await listSchedulerReports(db, run));
    results.push(await pagesOf(run, { limit: 9, step: stepIds[0] ?? "none" }));
  }
  return JSON.stringify([results, await takeSnapshot(db, source.id)], null, 1);
}

test("packing at any moment changes no result", async () => {
  const event = boot("a");
  const fromPlugin = [...sampleRun(event, T0), event(1, "turn_update", { runId: "other", prompt: "Do it." })];
  const inSession = fc
    .tuple(fc.nat(6), fc.constantFrom("before_agent_start", "tool_call", "agent_end"), fc.constantFrom("a", "B"))
    .map(([step, eventType, agentId]) => {
      const id = `${agentId}${step}${eventType}`;
      return { eventType, id, ts: T0 + step * 10_000, sessionId: "main", agentId, toolName: "read", args: { id } };
    });
  const deliveries = fc
    .array(inSession, { minLength: 8, maxLength: 14 })
    .chain((events) => arbitraryBatches([...fromPlugin, ...events], 6));
  await fc.assert(
    fc.asyncProperty(deliveries, fc.nat(63), async (batches, skipped) => {
      const packsAfter = (index) => index === 0 || (skipped & (1 << index)) === 0;
      expect(await resultsOf(batches, packsAfter)).toBe(await resultsOf(batches, () => false));
    }),
    { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 5), endOnFailure: true },
  );
});

test("a backlog is packed as it arrives, and gives the same results as small batches", async () => {
  const event = boot("a");
  const args = { zebra: [{ bb: 1, a: 2 }], é: 1, ab: 2, ...JSON.parse('{"__proto__": 3}'), 7: 4 };
  const calls = Array.from({ length: 110 }, (_, n) =>
    event(n, "tool_call", { runId: `run ${n % 4}`, toolName: "read", toolCallId: `call ${n}`, args }),
  );
  const backlog = [
    ...sampleRun(event, T0),
    ...calls,
    event(1, "compaction", { runId: "run 1", phase: "started", startedAtMs: T0 }),
    ...["turn_start", "turn_update"].map((eventType) => event(2, eventType, { runId: "open" })),
    ...["before_agent_start", "agent_end"].map((eventType) => ({ eventType, id: eventType, ts: T0, sessionId: "s" })),
  ];
  const repeated = calls.slice(0, 20);
  const resultsAfter = async (batches) =>
    JSON.parse(await resultsOf(batches, () => false))[0].slice(batches.length - 1);
  const atOnce = await resultsAfter([backlog, repeated]);
  expect(atOnce[0]).toMatchObject({ accepted: 0, duplicates: 20 });
  expect(JSON.stringify(atOnce)).toBe(
    JSON.stringify(await resultsAfter([backlog.slice(0, 80), backlog.slice(80), repeated])),
  );

  const source = await createTestInstance(db);
  await source.send(backlog);
  const rows = await db.$client`select type from events where instance_id = ${source.id} and part_id is not null`;
  expect(rows.map(({ type }) => type).sort()).toEqual([
    "agent_end",
    "before_agent_start",
    "compaction",
    "turn_start",
    "turn_update",
  ]);
});

test("large events are divided among packs", async () => {
  const [source, event] = [await createTestInstance(db), boot("a")];
  const fields = { runId: "large", prompt: "word ".repeat(4000) };
  await source.send(Array.from({ length: 120 }, (_, n) => event(n, "turn_update", fields)));
  const packs = await db.$client`select event_count from event_packs where instance_id = ${source.id}`.values();
  expect(packs.flat()).toEqual([30, 30, 30, 30]);
});

test("a long run has the same pages in several packs, and the space of its rows is freed", async () => {
  const [source, event] = [await createTestInstance(db), boot("a")];
  const fields = { runId: "long", prompt: "word ".repeat(200) };
  const events = Array.from({ length: 800 }, (_, n) => event(Math.floor(n / 7), "turn_update", fields));
  for (let from = 0; from < events.length; from += 80) await source.send(events.slice(from, from + 80));
  const [run] = await source.runs();
  const size = async () => (await db.$client`select pg_total_relation_size('events_2026_12')::int as bytes`)[0].bytes;
  const [pages, full] = [await pagesOf(run, { limit: 130 }), await size()];
  await db.$client.begin(async (reader) => {
    await reader`select count(*) from events`;
    await packAll(db, T0 + DAY);
    expect(await size(), "a partition that is being read is not rewritten").toBeGreaterThanOrEqual(full);
  });
  await packAll(db, T0 + DAY);
  expect(await size()).toBeLessThan(full / 5);
  expect(await pagesOf(run, { limit: 130 })).toEqual(pages);
});
