import { sql } from "drizzle-orm";
import { isAnyOf } from "../bulk.ts";
import type { Queryable } from "../client.ts";
import type { RunStatus } from "../enums.ts";
import { INSTANCE_SUMS, rollupSubquery } from "../rollups.ts";
import { UTC } from "../zones.ts";
import { periodNumber, periodsOf, rollupByPeriod } from "./periods.ts";
import { epoch, ofInstances, type Scope, timestamp, within } from "./scope.ts";

export type StatusBucket = { at: number } & Partial<Record<RunStatus, number>>;

export interface StatusSeries {
  /** A bucket ends where the next begins, so a clock change makes one longer or shorter than this. */
  bucketMs: number;
  buckets: StatusBucket[];
}

/**
 * The fields needed to draw a run as a small linked marker. `isDoubtful` means that the run succeeded with a warning.
 */
export type RunMarker = {
  id: string;
  status: RunStatus;
  startedAt: number;
  durationMs: number | null;
  isDoubtful: boolean;
};

export type Outage = { instanceId: string; from: number; to: number | null };

const BUCKET_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
const MAX_BUCKETS = 72;
const CELLS_PER_LANE = 288;

/** Matches a run, aliased as `r`, whose status is `ok` but which is flagged or failed to deliver its result. */
export const HAS_WARNING = sql`(r.status = 'ok' and (r.flags && '{suspect,loop}' or r.delivery = 'failed' or r.review ?| '{suspect,assertion,newBlock,spike}'
  or r.review ? 'slow' and not r.review ? 'lacksBaseline'))`;

export const RUN_MARKER_COLUMNS = sql`r.id, r.status, ${epoch("r.started_at")} as "startedAt", r.duration_ms::float8 as "durationMs", ${HAS_WARNING} as "isDoubtful"`;

export async function readStatusSeries(db: Queryable, scope: Scope, zone = UTC): Promise<StatusSeries> {
  const minBucketMinutes = (scope.to - scope.from) / MAX_BUCKETS / 60_000;
  const bucketMs =
    (BUCKET_MINUTES.find((minutes) => minutes >= minBucketMinutes) ?? Math.ceil(minBucketMinutes / 1440) * 1440) *
    60_000;
  // Buckets of up to an hour follow UTC, so that an hour which a clock change repeats has buckets of its own.
  const isShort = bucketMs <= 3_600_000;
  const periods = periodsOf(isShort ? UTC : zone, scope, bucketMs);
  const sums = isShort ? rollupSubquery(INSTANCE_SUMS, scope, bucketMs) : rollupByPeriod(INSTANCE_SUMS, scope, periods);
  const rows = await db.execute<{ index: number; status: RunStatus; runs: number }>(sql`
    select ${periodNumber(periods, "at")} as index, replace(status, 'cancelled', 'interrupted') as status, sum(runs)::int as runs
    from ${sums} r group by 1, 2`);
  const buckets = periods.edges.slice(0, -1).map((at): StatusBucket => ({ at }));
  for (const { index, status, runs } of rows) Object.assign(buckets[index - periods.first] ?? {}, { [status]: runs });
  return { bucketMs, buckets };
}

/** Maps each job id to the start time of its latest run that failed, was missed or had a warning. */
export async function readLatestProblemTimes(db: Queryable, scope: Scope): Promise<Map<string, number>> {
  const rows = await db.execute<{ jobId: string; at: number }>(sql`
    select r.job_id as "jobId", ${epoch("max(r.started_at)")} as at from runs r
    where ${within(scope, "r")} and r.job_id is not null and (r.status not in ('ok', 'running', 'skipped') or ${HAS_WARNING})
    group by 1`);
  return new Map(rows.map(({ jobId, at }) => [jobId, at]));
}

/**
 * Reads the markers for each job's row of the overview timeline, keyed by job id, for the given jobs or all jobs. Where
 * runs are too close together to draw separately, only the worst is returned. A job's row is called its lane.
 */
export async function readLanes(db: Queryable, scope: Scope, jobIds?: string[]): Promise<Record<string, RunMarker[]>> {
  const rows = await db.execute<RunMarker & { jobId: string; cell: number }>(sql`
    select distinct on (r.job_id, cell) r.job_id as "jobId", floor(${epoch("r.started_at")} / ${(scope.to - scope.from) / CELLS_PER_LANE}::float8) as cell, ${RUN_MARKER_COLUMNS}
    from runs r where ${within(scope, "r")} and ${jobIds ? isAnyOf(sql`r.job_id`, jobIds) : sql`r.job_id is not null`}
    order by r.job_id, cell, r.status in ('ok', 'skipped'), ${HAS_WARNING} desc, r.started_at desc`);
  const lanes: Record<string, RunMarker[]> = {};
  for (const { jobId, id, status, startedAt, durationMs, isDoubtful } of rows) {
    lanes[jobId] ??= [];
    lanes[jobId].push({ id, status, startedAt, durationMs, isDoubtful });
  }
  return lanes;
}

/** Lists the periods when a gateway was down before a restart, newest first. */
export async function readOutages(db: Queryable, scope: Scope): Promise<Outage[]> {
  const rows = await db.execute<Outage>(sql`
    select instance_id as "instanceId", ${epoch("least(down, up)")} as "from", ${epoch("up")} as "to" from (
      select instance_id, first_event_at as up, lag(last_event_at) over (partition by instance_id order by started_at) as down
      from boots where started_at is not null and ${ofInstances(scope, "instance_id")}) gaps
    where up >= ${timestamp(scope.from)} and down < ${timestamp(scope.to)} order by up desc`);
  return [...rows];
}
