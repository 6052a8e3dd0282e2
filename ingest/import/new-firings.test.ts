import fc from "fast-check";
import { expect, test } from "vitest";
import { lockInstance } from "@/db/locks.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { ingestHistory } from "../history.ts";
import { prepareBatch } from "../ingest.ts";
import { saveCustomPrice } from "../prices/custom-prices.ts";
import { createTestInstance, T0, takeSnapshot } from "../testing/source.ts";
import { deriveFirings, storeNewFirings } from "./new-firings.ts";

const db = await testDatabase();
const NOW = T0 + 3_600_000;

const finish = (jobId, runAtMs, more) => ({
  eventType: "cron_finished",
  ts: runAtMs + 30_000,
  jobId,
  runAtMs,
  durationMs: 30_000,
  status: "ok",
  model: "local-model",
  usage: { input: 1_000_000 },
  ...more,
});

const KINDS = [
  (jobId, at) => finish(jobId, at, { summary: "Sent the report." }),
  (jobId, at) => finish(jobId, at, { summary: "I could not reach the server.", jobName: "Report" }),
  (jobId, at) => finish(jobId, at, { status: "error", error: "429 Too Many Requests" }),
  (jobId, at) => finish(jobId, at - 50, { status: "error", error: "cron: job interrupted by gateway restart" }),
  (jobId, at) => finish(jobId, at, { turnFollows: true }),
  (jobId, runAtMs) => ({ eventType: "cron_started", ts: runAtMs, jobId, runAtMs }),
  (jobId, runAtMs) => ({ eventType: "agent_end", ts: runAtMs + 900, jobId, runAtMs, runId: `named ${runAtMs}` }),
  (jobId, at) => ({ eventType: "agent_end", ts: at + 30_000, jobId, runId: `${jobId} ${at}`, error: "fetch failed" }),
  (jobId, at) => ({
    eventType: "job_state",
    ts: at + 40_000,
    jobId,
    state: { lastRunAtMs: at, lastRunStatus: "ok", lastDurationMs: 5 },
  }),
];

const event = fc
  .tuple(fc.oneof(fc.nat(2), fc.nat(KINDS.length - 1)), fc.constantFrom("a", "b"), fc.nat(2))
  .map(([kind, jobId, minute]) => ({ ...KINDS[kind](jobId, T0 + minute * 60_000), imported: true }));

async function storedAfter(batches, store) {
  const source = await createTestInstance(db, "compared");
  for (const batch of batches) await store(source, batch);
  const parts = await db.$client`select to_jsonb(p)::text from run_parts p where instance_id = 'compared' order by id`;
  const reviews = await db.$client`
    with queued as (delete from pending_reviews where instance_id = 'compared' returning run_id)
    select id from runs where id in (select run_id from queued) order by id`;
  return { parts: [...parts], reviews: [...reviews], ...(await takeSnapshot(db, "compared")) };
}

test("an import stores what the ingest route would, and counts the runs that it adds", async () => {
  const batches = fc.array(fc.array(event, { minLength: 2, maxLength: 7 }), { minLength: 2, maxLength: 3 });
  const property = fc.asyncProperty(batches, async (given) => {
    let added = 0;
    const imported = await storedAfter(given, async ({ id }, batch) => {
      added += (await ingestHistory(db, { id, salt: "salt" }, batch, NOW)).runs;
    });
    expect(imported).toEqual(await storedAfter(given, (source, batch) => source.send(batch, NOW)));
    expect(added).toBe(imported.runs.length);
  });
  await fc.assert(property, { seed: 17, numRuns: Number(process.env.PROPERTY_RUNS ?? 6) });
});

/** Returns the minutes of the lines that are inserted directly, if `meanwhile` happens after they are derived. */
async function insertedDespite(meanwhile) {
  const source = await createTestInstance(db);
  const lines = [0, 1, 2, 3].map((minute) => finish("a", T0 + minute * 60_000, { imported: true }));
  const events = [...(await prepareBatch(db, { id: source.id, salt: "salt" }, lines, NOW)).events.keys()];
  const derived = await deriveFirings(db, source.id, events, NOW);
  await meanwhile(source);
  const stored = await db.transaction(async (tx) =>
    storeNewFirings(tx, await lockInstance(tx, source.id), derived, new Set(events)),
  );
  return [...stored].map((one) => events.indexOf(one));
}

test("a firing that is stored, named by a turn, or in progress at a turn's start is left to be merged", async () => {
  const others = [KINDS[5]("a", T0), KINDS[6]("a", T0 + 60_000), KINDS[7]("a", T0 + 120_000)];
  expect(await insertedDespite((source) => source.send(others, NOW))).toEqual([3]);
});

test("runs that were derived before a price changed are not stored", async () => {
  expect(await insertedDespite(() => saveCustomPrice(db, { model: "other-model", input: 1, output: 1 }))).toEqual([]);
});
