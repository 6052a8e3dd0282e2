import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { DAY_MS, INSTANCE_SUMS, RUN_SUMS, rollupSubquery } from "../rollups.ts";
import { type Periods, periodNumber, rollupByPeriod } from "./periods.ts";
import { hasFailed } from "./savings.ts";
import { epoch, ofInstances, ofTags, type Scope } from "./scope.ts";

export type ScheduledJob = {
  id: string;
  sourceId: string;
  name: string;
  instanceId: string;
  imported: boolean;
  /** The job and its scheduler are enabled. */
  isActive: boolean;
  /** Only the fields that decide when the job is due. */
  definition: Record<string, unknown>;
  nextRunAt: number | null;
};

export type Scheduler = {
  id: string;
  name: string;
  /** False for external jobs, which do not wait for each other. */
  isGateway: boolean;
  timeZone: string | null;
  version: string | null;
  /** The number of jobs that the scheduler runs at once, if it is known. */
  runSlots: number | null;
};

/** `failed` includes runs that timed out or were interrupted, but not cancelled ones. `suspect` is part of `ok`. */
export type Outcomes = { runs: number; ok: number; suspect: number; failed: number; missed: number; running: number };

/**
 * `isNamed` is true for the row that sums the jobs in `namedJobIds` (see `readRunsByHour`), and `jobIndexes` points
 * into that list. Jobs with a failed or missed run come first, then those with a suspect run, and the rest keep their
 * order.
 */
export type HourRuns = Outcomes & { period: number; isNamed: boolean; jobIndexes: number[] | null };

const OUTCOMES: Record<keyof Outcomes, string> = {
  runs: "true",
  ok: "r.status = 'ok'",
  suspect: "r.status = 'ok' and r.is_suspect",
  failed: hasFailed("r"),
  missed: "r.status = 'missed'",
  running: "r.status = 'running'",
};
const COUNTS = sql.raw(
  Object.entries(OUTCOMES)
    .map(([name, condition]) => `coalesce(sum(r.runs) filter (where ${condition}), 0)::int as ${name}`)
    .join(),
);
const TOTALS = sql.raw(
  Object.keys(OUTCOMES)
    .map((name) => `sum(${name})::int as ${name}`)
    .join(),
);

/** Lists jobs by name, including removed ones, whose past runs still belong to the schedule. */
export async function listScheduledJobs(db: Queryable, scope: Scope): Promise<ScheduledJob[]> {
  const rows = await db.execute<ScheduledJob>(sql`
    select j.id, j.source_id as "sourceId", j.name, j.instance_id as "instanceId", j.imported,
      j.enabled and not j.removed and j.definition is not null and i.heartbeat -> 'cronEnabled' is distinct from 'false' as "isActive",
      json_strip_nulls(json_build_object('schedule', j.definition -> 'schedule', 'createdAtMs', j.definition -> 'createdAtMs',
        'trigger', j.definition -> 'trigger', 'pacing', j.definition -> 'pacing',
        'payload', json_build_object('kind', j.definition -> 'payload' -> 'kind'))) as definition,
      (j.state ->> 'nextRunAtMs')::float8 as "nextRunAt"
    from jobs j join instances i on i.id = j.instance_id
    where ${ofInstances(scope, "j.instance_id")} and ${ofTags(scope, "j.id")} order by lower(j.name), j.id`);
  return [...rows];
}

export async function listSchedulers(db: Queryable, scope: Scope): Promise<Scheduler[]> {
  const rows = await db.execute<Scheduler>(sql`
    select id, name, not is_external as "isGateway", heartbeat ->> 'timeZone' as "timeZone",
      heartbeat ->> 'openclawVersion' as version, (heartbeat ->> 'runSlots')::float8 as "runSlots"
    from instances where ${ofInstances(scope, "id")}`);
  return [...rows];
}

/** Reads the outcomes of each job that ran, and the most runs that it had in one UTC day. */
export async function readRunsByJob(
  db: Queryable,
  scope: Scope,
): Promise<Map<string, Outcomes & { mostInDay: number }>> {
  const rows = await db.execute<Outcomes & { id: string; mostInDay: number }>(sql`
    select job_id as id, max(runs) as "mostInDay", ${TOTALS} from (
      select job_id, ${COUNTS} from ${rollupSubquery(RUN_SUMS, scope)} r
      where job_id is not null group by job_id, floor(${epoch("at")} / ${DAY_MS})) days
    group by job_id`);
  return new Map(rows.map(({ id, ...outcomes }) => [id, outcomes]));
}

/**
 * Returns up to two rows for each hour: one for the jobs in `namedJobIds`, and one for all other jobs. The others have
 * most of the runs, so their row is the instances' total less the named jobs' row.
 */
export async function readRunsByHour(
  db: Queryable,
  scope: Scope,
  hours: Periods,
  namedJobIds: string[],
): Promise<HourRuns[]> {
  const others = Object.keys(OUTCOMES).map((name) => `total.${name} - coalesce(named.${name}, 0)`);
  const rows = await db.execute<HourRuns>(sql`
    with named as (
      select period, ${TOTALS},
        json_agg(job_index order by failed + missed > 0 desc, suspect > 0 desc, job_index) as "jobIndexes"
      from (
        select ${periodNumber(hours, "r.at")} as period, job.ordinal::int - 1 as job_index, ${COUNTS}
        from ${rollupByPeriod(RUN_SUMS, scope, hours)} r
        join unnest(${sql.param(namedJobIds)}::text[]) with ordinality job(id, ordinal) on job.id = r.job_id
        where ${namedJobIds.length > 0}::boolean group by 1, 2) jobs
      group by 1),
    total as (
      select ${periodNumber(hours, "r.at")} as period, ${COUNTS}
      from ${rollupByPeriod(INSTANCE_SUMS, scope, hours)} r where r.is_in_job group by 1)
    select true as "isNamed", * from named
    union all
    select false, period, ${sql.raw(others.join())}, null from total left join named using (period)`);
  return [...rows];
}
