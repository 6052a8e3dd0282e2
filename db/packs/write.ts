import { type SQL, sql } from "drizzle-orm";
import { insertRows, insertStatement, isAnyOf } from "../bulk.ts";
import type { Transaction } from "../client.ts";
import { timestamp } from "../queries/scope.ts";
import { type EventRow, eventPacks, events } from "../schema/events.ts";
import { decodePack, encodePack, idKeysOf } from "./format.ts";
import { PACK_COLUMNS, type StoredPack } from "./read.ts";

/* Moves events between `events` and `event_packs`. The caller must hold the instance lock. */

/** Reading one event means decoding its whole pack. */
const MAX_PACK_EVENTS = 250;

/** Replaces these rows of `events` with packs. */
export async function packEvents(tx: Transaction, instanceId: string, rows: readonly EventRow[]): Promise<void> {
  if (rows.length === 0) return;
  const times = rows.map(({ ts }) => ts);
  await tx.execute(sql`
    with packed as (
      delete from events where instance_id = ${instanceId} and ${isAnyOf(sql`id`, idsOf(rows))}
        and ts between ${timestamp(Math.min(...times))} and ${timestamp(Math.max(...times))}
      returning session, ts, id, type, part_id, case when session is not null then payload ->> 'agentId' end as agent),
    bounds as (
      insert into pruned_bounds (instance_id, session, ts, id, type, part_id, agent)
      select ${instanceId}, * from packed where session is not null and type in ('before_agent_start', 'agent_end'))
    ${packsStatement(rows)}`);
}

/** Returns the statement that stores these events of one instance as packs, or undefined if there are none. */
export function packsStatement(rows: readonly EventRow[]): SQL | undefined {
  const groups = groupIntoPacks(rows.toSorted((a, b) => a.ts - b.ts || a.seq - b.seq));
  return insertStatement(eventPacks, groups.flatMap(packsOf));
}

function packsOf(group: Group): (typeof eventPacks.$inferInsert)[] {
  const [{ instanceId, ts: firstAt, partId, session }] = group;
  const data = encodePack(group, firstAt);
  if (data === undefined) {
    const half = Math.floor(group.length / 2);
    return ([group.slice(0, half), group.slice(half)] as Group[]).flatMap(packsOf);
  }
  const [lastAt, idKeys] = [group.at(-1)?.ts ?? firstAt, idKeysOf(instanceId, idsOf(group))];
  return [{ instanceId, firstAt, lastAt, eventCount: group.length, partId, session, idKeys, data }];
}

const idsOf = (rows: readonly EventRow[]): string[] => rows.map(({ id }) => id);

type Group = [EventRow, ...EventRow[]];

/** A pack stays within one month, because retention deletes the events that belong to no run a month at a time. */
function groupIntoPacks(rows: readonly EventRow[]): Group[] {
  const groups: Group[] = [];
  const latest = new Map<string, Group>();
  for (const row of rows) {
    const date = new Date(row.ts);
    const key = `${row.partId} ${date.getUTCFullYear()} ${date.getUTCMonth()}`;
    const group = latest.get(key);
    if (group !== undefined && group.length < MAX_PACK_EVENTS) group.push(row);
    else {
      const next: Group = [row];
      latest.set(key, next);
      groups.push(next);
    }
  }
  return groups;
}

/** Replaces the packs of these parts with rows of `events`, so that their events can be moved to other parts. */
export async function unpackParts(tx: Transaction, instanceId: string, partIds: ReadonlySet<string>): Promise<void> {
  const ofParts = sql`instance_id = ${instanceId} and ${isAnyOf(sql`part_id`, partIds)}`;
  const packs = await tx.execute<StoredPack>(sql`delete from event_packs where ${ofParts} returning ${PACK_COLUMNS}`);
  if (packs.length === 0) return;
  const rows = packs.flatMap((pack) => decodePack(pack.data, pack));
  await tx.execute(sql`delete from pruned_bounds where ${ofParts} and ${isAnyOf(sql`id`, idsOf(rows))}`);
  await insertRows(tx, events, rows);
}
