import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "drizzle-orm";
import postgres from "postgres";
import { rotateIngestKey } from "@/auth/instances.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { writeSetting } from "@/db/settings.ts";
import { exec, SONNET } from "@/server/demo/plan.ts";
import { randomFor } from "@/server/demo/random.ts";
import { simulateTurn } from "@/server/demo/simulate-turn.ts";
import { addInstance, type BenchDatabase, call, type Harness, type Server, waitForBackgroundWork } from "./harness.ts";
import { BATCH_EVENTS, GATEWAYS, JOBS_PER_GATEWAY } from "./history.ts";
import { printPeakMemory } from "./processes.ts";
import { printRatio, printRatioHeader } from "./report.ts";
import { type SentEvent, SimulatedGateway } from "./simulated-gateway.ts";
import { measureAlternating, median, millisecondsOf } from "./timing.ts";

/** Runs one round and returns the events ingested per second. */
type Measurement = () => Promise<number>;

const ROUNDS = { warmUps: 1, rounds: 7 };
const BATCHES = 20;
const NAIVE_EVENTS = 500;
const LONG_RUN_EVENTS = 10_000;

const newGateway = (from: number): SimulatedGateway => new SimulatedGateway(GATEWAYS[0], JOBS_PER_GATEWAY, from);
const batchesOf = (gateway: SimulatedGateway): SentEvent[][] =>
  Array.from({ length: BATCHES }, () => gateway.takeEvents(BATCH_EVENTS));
const perSecond = async (events: number, work: () => Promise<void>): Promise<number> =>
  (1000 * events) / (await millisecondsOf(work));

/** Measures ingest with one sender that waits for each response, as the plugin does. */
export async function benchIngest(harness: Harness, large: BenchDatabase): Promise<void> {
  const [fresh, baseline] = [await harness.database("fresh"), await harness.database("plain")];
  const released = await harness.database("ingest_released", { version: "released" });
  await baseline.db.$client.unsafe(`
    create table bare_events (id text primary key, run text not null, ts timestamptz not null, payload jsonb not null);
    create index on bare_events (run, ts);
    create table bare_runs (id text primary key, events integer not null, last_at timestamptz not null)`);
  const driver = postgres(baseline.url, { max: 1 });
  const servers = [
    await harness.serve(fresh),
    await harness.serve(large),
    await harness.serveBaseline(baseline),
    await harness.serve(released),
  ] as const;
  const now = Date.now();
  const intoLarge = await continuedIngest(large, servers[1]);
  const untilIdle: Record<"fresh" | "released", number[]> = { fresh: [], released: [] };
  const rates = await measureAlternating(ROUNDS, {
    fresh: await firstIngest(fresh, servers[0], now, untilIdle.fresh),
    released: await firstIngest(released, servers[3], now, untilIdle.released),
    large: intoLarge,
    bare: bareInserts(driver),
    naive: naiveIngest(servers[2]),
  });
  await driver.end();
  const [{ count } = { count: 0 }] = await baseline.db.execute<{ count: number }>(
    sql`select count(*)::int from bare_events`,
  );
  if (count !== (ROUNDS.warmUps + ROUNDS.rounds) * (BATCHES * BATCH_EVENTS + NAIVE_EVENTS))
    throw new Error("The baselines did not store every event.");
  await servers[3].stop();
  const { first, last } = await timeLongRuns(servers[0]);
  const pruning = await measureWhilePruning(large, intoLarge);

  printRatioHeader();
  printRatio("Ingest, against the released commit", rates.fresh, rates.released, "events/s", { atLeast: 2 });
  printRatio(
    "The same, until the runs are also reviewed and counted",
    median(untilIdle.fresh.slice(ROUNDS.warmUps)),
    median(untilIdle.released.slice(ROUNDS.warmUps)),
    "events/s",
  );
  printRatio("Ingest, against bare inserts (the long-term goal)", rates.fresh, rates.bare, "events/s", {
    atLeast: 0.5,
  });
  printRatio("Ingest, against a request for each event", rates.fresh, rates.naive, "events/s", { atLeast: 30 });
  printRatio("Ingest into the large history, against none", rates.large, rates.fresh, "events/s", { atLeast: 0.7 });
  printRatio("The last batch of a 10,000-event run, against its first", last, first, "ms", { atMost: 1.5 });
  printRatio("Ingest into the large history while it is pruned, against before", pruning, rates.large, "events/s");
  printPeakMemory("ingesting", servers[0]);
  for (const server of servers) await server.stop();
}

/**
 * Pruning (the deletion of timelines that are past their retention) changes the large history, so this measurement
 * comes last and marks the history to be rebuilt.
 */
async function measureWhilePruning({ db }: BenchDatabase, measure: Measurement): Promise<number> {
  await writeSetting(db, "benchmark", {});
  await writeSetting(db, "runs", { timelineDays: 1 });
  const countPruned = async (): Promise<number> =>
    (await db.execute(sql`select from runs where pruned_event_count > 0`)).length;
  const before = await countPruned();
  while ((await countPruned()) < before + 1000) await sleep(2000);
  return (await measureAlternating(ROUNDS, { measure })).measure;
}

async function post({ url }: Server, key: string, body: string, events: number): Promise<void> {
  const { accepted } = JSON.parse(await call(`${url}/api/v1/ingest`, { key, body }));
  if (accepted !== events) throw new Error(`${accepted} of ${events} events were stored.`);
}

/** Measures a new gateway. With the same `from`, each version is sent the same runs. */
async function firstIngest(
  database: BenchDatabase,
  server: Server,
  from: number,
  ratesUntilIdle: number[],
): Promise<Measurement> {
  const { key } = await addInstance(server, GATEWAYS[0]);
  const gateway = newGateway(from);
  await post(server, key, JSON.stringify(gateway.definitions(from)), JOBS_PER_GATEWAY);
  return httpIngest(database, server, key, gateway, ratesUntilIdle);
}

/** Measures a gateway of the history, whose new events continue from its last one. */
async function continuedIngest(database: BenchDatabase, server: Server): Promise<Measurement> {
  const now = Date.now();
  const instance = (await listInstances(database.db, now)).find(({ name }) => name === GATEWAYS[0]);
  if (instance === undefined) throw new Error(`The history has no gateway named ${GATEWAYS[0]}.`);
  const { key } = await rotateIngestKey(database.db, instance.id, now);
  return httpIngest(database, server, key, newGateway(instance.completeUpToAt ?? now));
}

/** Each round adds a second rate to `ratesUntilIdle`, which also counts the background work that is left at its end. */
function httpIngest(
  database: BenchDatabase,
  server: Server,
  key: string,
  gateway: SimulatedGateway,
  ratesUntilIdle: number[] = [],
): Measurement {
  return async () => {
    const bodies = batchesOf(gateway).map((batch) => JSON.stringify(batch));
    const sendingMs = await millisecondsOf(async () => {
      for (const body of bodies) await post(server, key, body, BATCH_EVENTS);
    });
    const remainingMs = await millisecondsOf(() => waitForBackgroundWork(database));
    ratesUntilIdle.push((1000 * BATCHES * BATCH_EVENTS) / (sendingMs + remainingMs));
    return (1000 * BATCHES * BATCH_EVENTS) / sendingMs;
  };
}

/** Measures inserting the same batches straight into one table, with no server. */
function bareInserts(driver: postgres.Sql): Measurement {
  const gateway = newGateway(Date.now());
  return () => {
    const batches = batchesOf(gateway);
    return perSecond(BATCHES * BATCH_EVENTS, async () => {
      for (const batch of batches) {
        const runs = batch.map((event) => ("runId" in event ? event.runId : "jobId" in event && event.jobId) || "");
        await driver`insert into bare_events select id, run, to_timestamp(ts / 1000), payload::jsonb from unnest(
          ${batch.map(({ id }) => id)}::text[], ${runs}::text[], ${batch.map(({ ts }) => ts)}::float8[],
          ${batch.map((event) => JSON.stringify(event))}::text[]) as e(id, run, ts, payload)`;
      }
    });
  };
}

function naiveIngest({ url }: Server): Measurement {
  const gateway = newGateway(Date.now());
  return () => {
    const bodies = gateway.takeEvents(NAIVE_EVENTS).map((event) => JSON.stringify(event));
    return perSecond(NAIVE_EVENTS, async () => {
      for (const body of bodies) await call(`${url}/ingest`, { body });
    });
  };
}

async function timeLongRuns(server: Server): Promise<{ first: number; last: number }> {
  const { key } = await addInstance(server, "long-runs");
  const sender = newGateway(Date.now());
  const calls = Array.from({ length: LONG_RUN_EVENTS / 5 }, (_, index) => exec(`./step ${index}`, 50));
  const runs: number[][] = [];
  for (let run = 0; run < 15; run++) {
    const runId = randomUUID();
    const { events } = simulateTurn({ model: SONNET, calls }, { runId }, Date.now(), randomFor(runId), true);
    const times: number[] = [];
    for (let from = 0; from < LONG_RUN_EVENTS; from += BATCH_EVENTS) {
      const body = JSON.stringify(events.slice(from, from + BATCH_EVENTS).map((event) => sender.withIds(event)));
      times.push(await millisecondsOf(() => post(server, key, body, BATCH_EVENTS)));
    }
    runs.push(times);
  }
  const medianAt = (index: number): number => median(runs.map((times) => times.at(index) ?? Number.NaN));
  return { first: medianAt(0), last: medianAt(-1) };
}
