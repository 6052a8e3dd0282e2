import { and, type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "../bulk.ts";
import type { Queryable } from "../client.ts";
import { timestamp } from "../queries/scope.ts";
import type { EventRow } from "../schema/events.ts";
import { decodeIds, decodePack, idKeysOf, type PackHeader } from "./format.ts";

/*
 * Reads events, whether or not they are packed. Rows and packs are read in one statement, because an event that was
 * packed between two statements would be missed or read twice.
 */

export type StoredPack = PackHeader & { data: Buffer };

/** Select lists that give an `EventRow` from `events`, and a `StoredPack` from `event_packs`. */
export const ROW_COLUMNS = sql`instance_id as "instanceId", id, (extract(epoch from ts) * 1000)::float8 as ts,
  seq::float8 as seq, type, part_id as "partId", step_id as "stepId", session, payload`;
export const PACK_COLUMNS = sql`instance_id as "instanceId", part_id as "partId", session,
  (extract(epoch from first_at) * 1000)::float8 as "firstAt", data`;

/**
 * Returns the events of the query `rows`, and those in the query `packs` that `isWanted` accepts, in no particular
 * order.
 */
export async function readEvents(
  db: Queryable,
  rows: SQL,
  packs: SQL,
  isWanted: (event: EventRow) => boolean,
): Promise<EventRow[]> {
  const found = await db.execute<EventRow & { data: Buffer | null }>(sql`
    select ${ROW_COLUMNS}, null::bytea as data from (${rows}) e union all
    select instance_id, null, (extract(epoch from first_at) * 1000)::float8, null, null, part_id, null, session, null, data
    from (${packs}) p`);
  return found.flatMap(({ data, ...row }) =>
    data === null ? [row] : decodePack(data, { ...row, firstAt: row.ts }).filter(isWanted),
  );
}

/** Each key has a search of its own, because one search for many keys tests every key against every match. */
function packsWithIds(instanceId: string, ids: readonly string[]): SQL {
  return sql`select * from event_packs where ctid = any(array(
    select p.ctid from unnest(${`{${idKeysOf(instanceId, ids).join()}}`}::text::int8[]) as key
    cross join lateral (select ctid, instance_id from event_packs where id_keys @> array[key] offset 0) p
    where p.instance_id = ${instanceId}))`;
}

/** Returns those of the ids that belong to stored events. */
export async function findStoredIds(db: Queryable, instanceId: string, ids: readonly string[]): Promise<Set<string>> {
  const rows = sql`select * from events where instance_id = ${instanceId} and ${isAnyOf(sql`id`, ids)}`;
  const found = await db.execute<{ id: string; data: null } | { id: null; data: Buffer }>(sql`
    select id, null::bytea as data from (${rows}) e union all select null, data from (${packsWithIds(instanceId, ids)}) p`);
  const stored = new Set(found.flatMap((row) => row.id ?? decodeIds(row.data)));
  return new Set(ids.filter((id) => stored.has(id)));
}

export async function findEvent(db: Queryable, instanceId: string, id: string): Promise<EventRow | undefined> {
  const row = sql`select * from events where instance_id = ${instanceId} and id = ${id}`;
  return (await readEvents(db, row, packsWithIds(instanceId, [id]), (event) => event.id === id))[0];
}

export interface EventFilter {
  type?: string;
  /** Ids of timeline steps. */
  stepIds?: readonly string[];
  /** A field that the payload must have. */
  field?: string;
  after?: readonly [ts: number, seq: number, id: string];
  limit?: number;
}

export const timelineStepId = ({ partId, stepId }: EventRow): string => `${partId}:${stepId}`;

/** Reads the events of the parts that the subquery `partIds` selects, ordered by time, sequence number and id. */
export async function readPartEvents(
  db: Queryable,
  instanceId: string,
  partIds: SQL,
  filter: EventFilter,
): Promise<EventRow[]> {
  const { type, stepIds, field, after, limit } = filter;
  const ofParts = sql`instance_id = ${instanceId} and part_id = any(array${partIds})`;
  const isAfter = after ? sql`(ts, seq, id) > (${timestamp(after[0])}, ${after[1]}::int8, ${after[2]})` : sql`true`;
  const inOrder = sql`order by ts, seq, id limit ${limit ?? null}::int`;
  const contentFilter = and(
    type === undefined ? undefined : sql`type = ${type}`,
    stepIds && isAnyOf(sql`part_id || ':' || step_id`, stepIds),
    field === undefined ? undefined : sql`payload ? ${field}`,
  );
  const from = after?.[0] ?? 0;
  const [rows, packs] = [
    sql`select * from events where ${and(ofParts, isAfter, contentFilter)} ${inOrder}`,
    sql`select * from event_packs where ${ofParts} and last_at >= ${timestamp(from)}`,
  ];
  const steps = stepIds && new Set(stepIds);
  const events = await readEvents(
    db,
    rows,
    limit === undefined || contentFilter !== undefined ? packs : earliestPacks(packs, from, limit),
    (event) =>
      event.ts >= from &&
      (type === undefined || event.type === type) &&
      (steps === undefined || (event.stepId !== null && steps.has(timelineStepId(event)))) &&
      (field === undefined || Object.hasOwn(event.payload, field)),
  );
  events.sort((a, b) => a.ts - b.ts || a.seq - b.seq);
  const keys = [...(after ? [{ ts: after[0], seq: after[1] }] : []), ...events];
  const isAscending = ({ ts, seq }: (typeof keys)[number], index: number): boolean => {
    const previous = keys[index - 1];
    return previous === undefined || (ts - previous.ts || seq - previous.seq) > 0;
  };
  if (keys.every(isAscending)) return events.slice(0, limit);

  // Only the database can compare ids, because their order depends on its collation.
  const positions = JSON.stringify(events.map(({ ts, seq, id }, index) => ({ ts: new Date(ts), seq, id, index })));
  const ordered = await db.execute<{ index: number }>(sql`
    select index from jsonb_to_recordset(${positions}::text::jsonb) as e(ts timestamptz, seq int8, id text, index int)
    where ${isAfter} ${inOrder}`);
  return ordered.flatMap(({ index }) => events[index] ?? []);
}

/**
 * Leaves out the packs that start after `count` events later than `from` have ended, so that a page of a long run reads
 * only the packs around it.
 */
function earliestPacks(packs: SQL, from: number, count: number): SQL {
  return sql`${packs} and first_at <= coalesce((
    select min(last_at) from (
      select last_at, sum(event_count) over (order by last_at) as events from (${packs}) p where first_at > ${timestamp(from)}) totals
    where events >= ${count}), 'infinity')`;
}
