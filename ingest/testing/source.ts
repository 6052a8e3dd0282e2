import { randomUUID } from "node:crypto";
import { sql } from "drizzle-orm";
import { readEvents } from "@/db/packs/read.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { readTimeline } from "@/db/queries/timeline.ts";
import { instances } from "@/db/schema/instances.ts";
import { ingest } from "../ingest.ts";

/** The fixed time from which tests count their other times. */
export const T0 = Date.UTC(2026, 11, 20, 3);

/** Creates an instance, with functions to send it events and to read its runs, oldest first. */
export async function createTestInstance(db, id = randomUUID()) {
  const instance = { id, name: id, keyHash: id, keyIssuedAt: T0, salt: "salt", createdAt: T0 };
  await db.insert(instances).values(instance);
  const runs = async (query = {}) =>
    (await listRuns(db, runQuerySchema.parse({ instance: id, order: "asc", limit: 500, ...query }))).items;
  return {
    id,
    send: (events, now = T0) => ingest(db, instance, events, now),
    runs,
    steps: async (run) => (await readTimeline(db, run)).steps,
  };
}

/** Returns a function that builds the plugin's events for one boot, with times in seconds from T0. */
export function boot(bootId) {
  let seq = 0;
  return (seconds, eventType, fields = {}) => ({
    eventType,
    id: `${bootId}.${++seq}`,
    ts: T0 + seconds * 1000,
    bootId,
    seq,
    ...fields,
  });
}

const DERIVED_TABLES = ["runs", "steps", "jobs", "job_versions", "boots"];

/** Returns an instance's stored events, packed or not, ordered by id. */
export async function storedEvents(db, id) {
  const [rows, packs] = ["events", "event_packs"].map(
    (table) => sql`select * from ${sql.raw(table)} where instance_id = ${id}`,
  );
  return (await readEvents(db, rows, packs, () => true)).sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** Returns all data derived for an instance, then deletes the instance so that its id can be reused. */
export async function takeSnapshot(db, id) {
  const snapshot = { events: await storedEvents(db, id) };
  for (const table of DERIVED_TABLES) {
    const rows = await db.$client.unsafe(
      `select to_jsonb(t)::text as row from ${table} t where instance_id = $1 order by 1`,
      [id],
    );
    snapshot[table] = rows.map(({ row }) => JSON.parse(row));
  }
  for (const table of [...DERIVED_TABLES, "events", "event_packs", "pruned_bounds", "run_parts", "run_aliases"]) {
    await db.$client.unsafe(`delete from ${table} where instance_id = $1`, [id]);
  }
  const [instance] =
    await db.$client`delete from instances where id = ${id} returning complete_up_to, heartbeat, job_list, dropped_events`;
  return { ...snapshot, instance };
}
