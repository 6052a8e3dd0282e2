import { sql } from "drizzle-orm";
import { createInstance } from "@/auth/instances.ts";
import type { Database } from "@/db/client.ts";
import { ensureEventPartitions } from "@/db/partitions.ts";
import { rollUp } from "@/db/rollups.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { checkInstance } from "@/health/check.ts";
import { DAY, MINUTE } from "@/health/words.ts";
import { ingest } from "@/ingest/ingest.ts";
import { packAll } from "@/ingest/packing/pack.ts";
import { LOCAL } from "@/server/demo/plan.ts";
import { randomFor } from "@/server/demo/random.ts";
import { simulateTurn } from "@/server/demo/simulate-turn.ts";
import { countChanges } from "@/telemetry/counting/count.ts";
import { readExportEnvironment } from "@/telemetry/destination.ts";
import type { BenchDatabase, Harness } from "./harness.ts";
import { printProgress } from "./report.ts";
import { PERIOD_MS, type SentEvent, SimulatedGateway } from "./simulated-gateway.ts";

export interface Histories {
  small: BenchDatabase;
  large: BenchDatabase;
}

export const GATEWAYS = ["north", "east", "south", "west"] as const;
export const JOBS_PER_GATEWAY = 250;
export const BATCH_EVENTS = 500;
/** Exactly five runs have these values, whatever the size of the history. They are used to time selective filters. */
export const RARE_VALUES = { word: "quokka", tool: "rotate_keys", agent: "visitor", model: LOCAL.model };

const RUNS_PER_JOB = 10;
const SPAN_MS = RUNS_PER_JOB * PERIOD_MS;
const NO_EXPORT = { environment: readExportEnvironment({}), baseUrl: "", version: "" };

/** Sends events through the real ingest code, using each batch's last timestamp as the current time. */
export async function send(db: Database, instanceId: string, events: SentEvent[]): Promise<void> {
  for (let from = 0; from < events.length; from += BATCH_EVENTS) {
    const batch: SentEvent[] = JSON.parse(JSON.stringify(events.slice(from, from + BATCH_EVENTS)));
    const { accepted, rejected } = await ingest(db, { id: instanceId, salt: "" }, batch, batch.at(-1)?.ts ?? 0);
    if (accepted !== batch.length) throw new Error(`An event was not stored: ${rejected[0]?.reason}`);
  }
}

/**
 * Builds the two databases of past runs. The small history has 10,000 ingested runs. The large history has the same
 * runs, preceded by `copyCount` time-shifted copies that are made in SQL.
 */
export async function makeHistories(harness: Harness, copyCount: number): Promise<Histories> {
  const kept = await harness.database("large", { keep: true });
  if (
    Number(((await readSetting(kept.db, "benchmark")) as { freshUntil: number } | undefined)?.freshUntil) > Date.now()
  )
    return { large: kept, small: await harness.database("small", { keep: true }) };

  printProgress("Ingesting 10,000 runs…");
  const template = await harness.database("recent");
  const end = Date.now() - MINUTE;
  const instanceIds = await ingestRecent(template.db, end);
  await packAll(template.db, end + DAY);
  const small = await harness.database("small", { copyOf: template.name });
  const large = await harness.database("large", { copyOf: template.name });
  printProgress(`Copying them ${copyCount} times…`);
  await copyToEarlierDates(large.db, copyCount, end);
  for (const { db } of [small, large]) {
    await send(db, instanceIds[0] ?? "", rareRuns(end - SPAN_MS / 2));
    await packAll(db, end + DAY);
    await db.execute(sql`analyze`);
    while (await rollUp(db, Date.now()));
    await db.execute(sql`vacuum analyze`);
  }
  await large.db.execute(sql`checkpoint`);
  // A history that `--keep` preserves between benchmark runs expires, because its runs age out of the pages' default
  // time ranges and make the pages look faster.
  await writeSetting(large.db, "benchmark", { freshUntil: end + 60 * MINUTE });
  return { small, large };
}

async function ingestRecent(db: Database, end: number): Promise<string[]> {
  const ids: string[] = [];
  for (const name of GATEWAYS) {
    const { id } = await createInstance(db, name, end - 90 * DAY);
    const gateway = new SimulatedGateway(name, JOBS_PER_GATEWAY, end - SPAN_MS);
    await send(db, id, gateway.definitions(end - SPAN_MS));
    for (let period = 0; period < RUNS_PER_JOB; period++) {
      await send(db, id, gateway.takeRuns(JOBS_PER_GATEWAY));
      await checkInstance(db, id, gateway.nextFiringAt);
      if (period === 1) await db.execute(sql`analyze`);
      while (await countChanges(db, NO_EXPORT, gateway.nextFiringAt));
    }
    ids.push(id);
  }
  return ids;
}

/** Copies the recent rows `copyCount` times. Copy `n` gets new ids and is moved `n` times `SPAN_MS` into the past. */
async function copyToEarlierDates(db: Database, copyCount: number, end: number): Promise<void> {
  await ensureEventPartitions(
    db,
    Array.from({ length: copyCount + 3 }, (_, copy) => end - copy * SPAN_MS),
  );
  const rehashed = (column: string): string => `left(md5(${column} || n), 20)`;
  const shiftedRange = (column: string): string =>
    `case when ${column} is not null then int8range(lower(${column}) - n * ${SPAN_MS}, upper(${column}) - n * ${SPAN_MS}) end`;
  const overridesByTable: Record<string, Record<string, string>> = {
    // The events in a copied pack keep their ids, but its keys differ, so a search for an id does not find the copies.
    event_packs: { part_id: rehashed("part_id"), id_keys: "array(select key # (n << 40) from unnest(id_keys) key)" },
    steps: { part_id: rehashed("part_id") },
    run_parts: {
      id: rehashed("id"),
      run_id: rehashed("run_id"),
      hosts: shiftedRange("hosts"),
      claims: shiftedRange("claims"),
    },
    runs: { id: rehashed("id") },
    incidents: {
      id: rehashed("id"),
      is_watched: "false",
      resolved_at: `opened_at - (n * ${SPAN_MS} - 60000) * interval '1 ms'`,
    },
  };
  for (const [table, overrides] of Object.entries(overridesByTable)) {
    const columns = await db.execute<{ name: string; isTime: boolean }>(sql`
      select column_name as name, data_type like 'timestamp%' as "isTime" from information_schema.columns
      where table_name = ${table} and table_schema = 'public' order by ordinal_position`);
    const values = columns.map(
      ({ name, isTime }) => overrides[name] ?? (isTime ? `${name} - n * ${SPAN_MS} * interval '1 ms'` : `"${name}"`),
    );
    const indexes = await db.execute<{ name: string; definition: string }>(sql`
      select indexrelid::regclass::text as name, replace(pg_get_indexdef(indexrelid), 'ON ONLY', 'ON') as definition
      from pg_index where indrelid = ${table}::regclass and not indisunique`);
    await db.transaction(async (tx) => {
      await tx.execute(sql`set local maintenance_work_mem = '512MB'`);
      for (const { name } of indexes) await tx.execute(sql.raw(`drop index ${name}`));
      await tx.execute(sql.raw(`create temporary table recent on commit drop as table ${table}`));
      for (let n = copyCount; n > 0; n--)
        await tx.execute(
          sql.raw(`insert into ${table} select ${values.join()} from recent, (select ${n}::int8 as n) copy`),
        );
      for (const { definition } of indexes) await tx.execute(sql.raw(definition));
    });
  }
  await db.execute(sql`truncate uncounted`);
}

function rareRuns(at: number): SentEvent[] {
  const sender = new SimulatedGateway("rare", 1, at);
  const calls = Array.from({ length: 12 }, () => ({ tool: RARE_VALUES.tool, args: { path: "keys" }, ms: 50 }));
  const plan = { model: LOCAL, calls, error: `session file locked by ${RARE_VALUES.word}` };
  return [0, 1, 2, 3, 4].flatMap((run) => {
    const identity = {
      runId: `rare-${run}`,
      trigger: "user",
      agentId: RARE_VALUES.agent,
      sessionKey: "agent:visitor:main",
    };
    const { events } = simulateTurn(plan, identity, at + run * MINUTE, randomFor(identity.runId), true);
    return events.map((event) => sender.withIds(event));
  });
}
