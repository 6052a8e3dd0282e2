import { asc, gte, type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { ROW_COLUMNS } from "@/db/packs/read.ts";
import { packEvents } from "@/db/packs/write.ts";
import { shrinkPartitions } from "@/db/partitions.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { DAY_MS } from "@/db/rollups.ts";
import { type EventRow, FITS_SESSION_BOUNDS } from "@/db/schema/events.ts";
import { instances } from "@/db/schema/instances.ts";

/* Decides which events are packed, and when. Packing changes no result, so these rules affect only size and speed. */

const HOUR_MS = 3_600_000;
/** A part that received events this recently may get more, and one pack is smaller than two. */
const QUIET_MS = 2 * 60_000;
/** Ingest waits for the instance lock while a batch is packed. The first `candidates` bring the rest of their parts. */
const BATCH = { candidates: 1000, events: 2000, bytes: 2 * 1024 * 1024 };

/** A place in the order of the primary key of `events`. Searching from it avoids reading the same rows for each batch. */
export interface PackingCursor {
  instanceId: string;
  eventId: string;
}

export const FIRST_EVENT: PackingCursor = { instanceId: "", eventId: "" };

/** Packs the next batch of old events. Resolves to undefined if there is none from the cursor on. */
export async function packNextBatch(
  tx: Transaction,
  cursor: PackingCursor,
  now: number,
): Promise<{ count: number; cursor: PackingCursor } | undefined> {
  const remaining = await tx
    .select({ instanceId: instances.id })
    .from(instances)
    .where(gte(instances.id, cursor.instanceId))
    .orderBy(asc(instances.id));
  for (const { instanceId } of remaining) {
    const candidates = await findCandidates(
      tx,
      instanceId,
      instanceId === cursor.instanceId ? cursor.eventId : "",
      now,
    );
    const [first] = candidates;
    if (first === undefined) continue;
    await lockInstance(tx, instanceId);
    const rows = await loadBatch(tx, instanceId, candidates, now);
    await packEvents(tx, instanceId, rows);
    // A batch may be full before it has every candidate, so the next search starts at the first of them.
    return { count: rows.length, cursor: { instanceId, eventId: first.id } };
  }
  return undefined;
}

/** Does at once what the server's loop does in steps: packs every old event, and frees the space of the rows. */
export async function packAll(db: Database, now: number): Promise<void> {
  for (let cursor: PackingCursor | undefined = FIRST_EVENT; cursor !== undefined; ) {
    const from: PackingCursor = cursor;
    cursor = (await db.transaction((tx) => packNextBatch(tx, from, now)))?.cursor;
  }
  await shrinkPartitions(db);
}

/**
 * The vitals count the last day's compactions in `events`. A packed start or end needs a new row in `pruned_bounds`, and
 * one that was sent again after its run was deleted may still have its old row there.
 */
function isPackable(now: number): SQL {
  return sql`(e.type <> 'compaction' or e.ts < ${timestamp(now - 2 * DAY_MS)}) and (e.session is null or ${FITS_SESSION_BOUNDS} and not exists (
    select from pruned_bounds b where (b.instance_id, b.session, b.ts, b.id) = (e.instance_id, e.session, e.ts, e.id) offset 0))`;
}

type Candidate = Pick<EventRow, "id" | "partId">;

/** The age limit moves in whole hours, so that an hour's heartbeats are packed together. */
function findCandidates(tx: Transaction, instanceId: string, fromId: string, now: number): Promise<Candidate[]> {
  return tx.execute<Candidate>(sql`
    select id, part_id as "partId" from events e
    where instance_id = ${instanceId} and id >= ${fromId} and ts < ${timestamp(now - (now % HOUR_MS) - HOUR_MS)}
      and ${isPackable(now)} and (part_id is null or not exists (
        select from run_parts p where p.instance_id = e.instance_id and p.id = e.part_id
          and p.received_at > ${timestamp(now - QUIET_MS)} offset 0))
    order by id limit ${BATCH.candidates}`);
}

function loadBatch(tx: Transaction, instanceId: string, candidates: Candidate[], now: number): Promise<EventRow[]> {
  const partIds = [...new Set(candidates.flatMap(({ partId }) => partId ?? []))];
  const idsWithoutPart = candidates.flatMap(({ id, partId }) => (partId === null ? id : []));
  const packable = sql`select * from events e where instance_id = ${instanceId} and ${isPackable(now)}`;
  return tx.execute<EventRow>(sql`
    select ${ROW_COLUMNS} from (
      select *, sum(pg_column_size(payload)) over (rows between unbounded preceding and 1 preceding) as bytes_before from (
        ${packable} and ${isAnyOf(sql`id`, idsWithoutPart)} union all
        select e.* from unnest(${sql.param(partIds)}::text[]) as part(id)
        cross join lateral (${packable} and part_id = part.id order by ts limit ${BATCH.events}) e
        limit ${BATCH.events}) batch) sized
    where coalesce(bytes_before, 0) < ${BATCH.bytes}`);
}
