import { and, asc, eq, isNull, lt, not, type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { listPartitionsBefore, truncateIfEmpty } from "@/db/partitions.ts";
import { IS_REVIEWED } from "@/db/pending-reviews.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { DAY_MS } from "@/db/rollups.ts";
import { FITS_SESSION_BOUNDS } from "@/db/schema/events.ts";
import { instances } from "@/db/schema/instances.ts";
import { runs } from "@/db/schema/runs.ts";
import { readRunSettings } from "@/db/settings.ts";

/**
 * Ingest waits for the instance lock while a batch is deleted, so a batch is limited to about the work of a few ingest
 * requests.
 */
export const PRUNE_BATCH = { runs: 200, events: 2000, packs: 200 } as const;
/**
 * A run that received events this recently is not pruned. Old history may be imported in several batches, and a run
 * pruned between two of them would lose the second batch.
 */
const RECENTLY_RECEIVED_MS = 3_600_000;

/** Deletes one batch of expired data for each instance. Returns whether there may be more to delete. */
export async function prune(db: Database, now: number): Promise<boolean> {
  const { timelineDays, runDays } = await readRunSettings(db);
  const keptFrom = (days: number | null): number => (days === null ? 0 : Math.max(now - days * DAY_MS, 0));
  const [runsFrom, timelinesFrom] = [keptFrom(runDays), Math.max(keptFrom(timelineDays), keptFrom(runDays))];
  let hasMore = false;
  for (const { id } of await db.select({ id: instances.id }).from(instances)) {
    const hasTimeline = sql`${runs.prunedEventCount} < ${runs.eventCount}`;
    const isCitedByIncident = sql`${runs.id} in (select unnest(run_ids) from incidents where instance_id = ${id} and is_watched)`;
    const isDeletable = and(isExpired(id, runsFrom, now), isNull(runs.dueAt), not(hasTimeline), not(isCitedByIncident));
    if (await pruneBatch(db, id, and(isExpired(id, timelinesFrom, now), hasTimeline), pruneTimelines)) hasMore = true;
    if (await pruneBatch(db, id, isDeletable, deleteRuns)) hasMore = true;
  }
  return hasMore || (await pruneMonths(db, timelinesFrom));
}

/**
 * Matches runs that are past the retention period. A run stays open forever if its gateway never comes back, so the age
 * of an open run is measured from when its last event was received.
 */
function isExpired(instanceId: string, keptFrom: number, now: number): SQL | undefined {
  return and(
    eq(runs.instanceId, instanceId),
    lt(runs.startedAt, keptFrom),
    sql`coalesce(${runs.endedAt}, ${runs.startedAt}) < ${timestamp(keptFrom)}`,
    IS_REVIEWED,
    sql`not exists (select from run_parts p where p.instance_id = runs.instance_id and p.run_id = runs.id
      and p.received_at > case when runs.due_at is null then ${timestamp(now - RECENTLY_RECEIVED_MS)}
        else ${timestamp(keptFrom)} end offset 0)`,
  );
}

/**
 * Applies `remove` to the oldest matching runs, and returns whether any were found. The search may scan many runs, so
 * it runs before the lock is taken, and only its results are rechecked under the lock.
 */
async function pruneBatch(
  db: Database,
  instanceId: string,
  condition: SQL | undefined,
  remove: (tx: Transaction, instanceId: string, runIds: string[]) => Promise<void>,
): Promise<boolean> {
  const oldest = await db
    .select({ id: runs.id, events: sql<number>`${runs.eventCount} - ${runs.prunedEventCount}` })
    .from(runs)
    .where(condition)
    .orderBy(asc(runs.startedAt))
    .limit(PRUNE_BATCH.runs);
  const ids: string[] = [];
  let events = 0;
  for (const run of oldest) {
    events += run.events;
    if (events > PRUNE_BATCH.events && ids.length > 0) break;
    ids.push(run.id);
  }
  if (ids.length === 0) return false;
  await db.transaction(async (tx) => {
    await lockInstance(tx, instanceId);
    const confirmed = await tx
      .select({ id: runs.id })
      .from(runs)
      .where(and(condition, isAnyOf(runs.id, ids)));
    await remove(
      tx,
      instanceId,
      confirmed.map(({ id }) => id),
    );
  });
  return true;
}

/**
 * Deletes the events and steps of these runs. The parts are kept, so the runs keep their totals. Each part records the
 * time of its last deleted event, so that a resent event is still recognised as a duplicate. The starts and ends of
 * runs that have no run id are copied to `pruned_bounds`, because they still decide which run a session's other events
 * belong to.
 */
async function pruneTimelines(tx: Transaction, instanceId: string, ids: string[]): Promise<void> {
  const own = sql`instance_id = ${instanceId} and part_id = any(array(
    select id from run_parts where instance_id = ${instanceId} and ${isAnyOf(sql`run_id`, ids)}))`;
  await tx.execute(sql`delete from steps where ${own}`);
  await tx.execute(sql`
    with gone as (delete from events where ${own} returning id, ts, type, session, part_id),
    bounds as (
      insert into pruned_bounds (instance_id, session, ts, id, type, part_id)
      select ${instanceId}, session, ts, id, type, part_id from gone
      where session is not null and type in ('before_agent_start', 'agent_end') and ${FITS_SESSION_BOUNDS}
      on conflict do nothing),
    packed_bounds as (update pruned_bounds set agent = null where ${own} and agent is not null),
    packs as (delete from event_packs where ${own} returning part_id, last_at),
    times as (select part_id, ts from gone union all table packs)
    update run_parts p set facts = p.facts || jsonb_build_object('prunedUpTo', last.at)
    from (select part_id, (extract(epoch from max(ts)) * 1000)::int8 as at from times group by 1) last
    where p.instance_id = ${instanceId} and p.id = last.part_id`);
  await tx
    .update(runs)
    .set({ prunedEventCount: runs.eventCount })
    .where(and(eq(runs.instanceId, instanceId), isAnyOf(runs.id, ids)));
}

async function deleteRuns(tx: Transaction, instanceId: string, ids: string[]): Promise<void> {
  const matchesRuns = (column: string): SQL => sql`instance_id = ${instanceId} and ${isAnyOf(sql.raw(column), ids)}`;
  const parts = await tx.execute<{ id: string }>(sql`
    with aliases as (delete from run_aliases where ${matchesRuns("run_id")}),
    counted as (delete from counted_runs where ${matchesRuns("run_id")}),
    own as (delete from runs where ${matchesRuns("id")})
    delete from run_parts where ${matchesRuns("run_id")} returning id`);
  const hasLaterRows = (table: string, time = "ts"): SQL =>
    sql`exists (select from ${sql.raw(table)} later where later.instance_id = b.instance_id and later.session = b.session and later.${sql.raw(time)} > b.ts)`;
  // If a session has later events, its last deleted end is kept, because the id of its next run is derived from the
  // time of that end.
  await tx.execute(sql`
    delete from pruned_bounds b using (
      select session, max(ts) as ts from pruned_bounds
      where instance_id = ${instanceId} and ${isAnyOf(
        sql`part_id`,
        parts.map(({ id }) => id),
      )} group by 1) last
    where b.instance_id = ${instanceId} and b.session = last.session and b.ts <= last.ts
      and not exists (select from run_parts p where p.instance_id = b.instance_id and p.id = b.part_id)
      and not (b.ts = last.ts and b.type = 'agent_end'
        and (${hasLaterRows("pruned_bounds")} or ${hasLaterRows("events")} or ${hasLaterRows("event_packs", "last_at")}))`);
}

/**
 * Deletes events that belong to no run, such as heartbeats, once their whole month has expired. The disk space of the
 * month's partition is then released.
 */
async function pruneMonths(db: Database, keptFrom: number): Promise<boolean> {
  const hasNoRun = sql`not exists (
    select from run_parts p where p.instance_id = e.instance_id and p.id = e.part_id and p.facts ? 'role')`;
  const packs = await db.execute(sql`
    delete from event_packs where ctid = any(array(
      select ctid from event_packs e where last_at < date_trunc('month', ${timestamp(keptFrom)}, 'UTC') and ${hasNoRun}
      limit ${PRUNE_BATCH.packs}))`);
  if (packs.count > 0) return true;
  for (const name of await listPartitionsBefore(db, keptFrom)) {
    const partition = sql.identifier(name);
    const { count } = await db.execute(sql`
      delete from ${partition} where ctid = any(array(
        select ctid from ${partition} e where ${hasNoRun} limit ${PRUNE_BATCH.events}))`);
    if (count > 0) return true;
    await truncateIfEmpty(db, name);
  }
  return false;
}
