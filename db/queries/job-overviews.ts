import { sql } from "drizzle-orm";
import { cancelledSql } from "../cancelled.ts";
import type { Queryable } from "../client.ts";
import { conditionOf, type HealthEvidence, healthEvidenceOf, JOB_HEALTHS, type JobCondition } from "./job-health.ts";
import { RUN_MARKER_COLUMNS, type RunMarker } from "./overview.ts";
import { epoch, ofInstances, ofTags, type Scope, timestamp } from "./scope.ts";
import { withTags } from "./tags.ts";

export type JobState = JobCondition & {
  id: string;
  name: string;
  instanceId: string;
  instanceName: string;
  enabled: boolean;
  removed: boolean;
  schedule: Record<string, unknown> | null;
  /** The gateway's time zone, which applies when the schedule specifies none. */
  timeZone: string | null;
  nextDueAt: number | null;
};

export type JobStats = {
  lastSuccessAt: number | null;
  /**
   * This field and those below cover the scope's time range. `successRate` excludes skipped and cancelled runs, and
   * `typicalMs` is the median duration of successful runs.
   */
  runs: number;
  successRate: number | null;
  typicalMs: number | null;
  costUsd: number | null;
  /** The part of `costUsd` that is estimated at list prices. */
  estimatedCostUsd: number | null;
};

/** `recent` has the job's latest runs, oldest first, regardless of the scope's time range. */
export type JobOverview = JobState & JobStats & { recent: RunMarker[]; tags: string[] };

const RECENT_RUNS = 30;

/** Lists jobs by health, worst first, and then by name. If `id` is given, lists only that job. */
export async function listJobStates(db: Queryable, scope: Scope, now: number, id?: string): Promise<JobState[]> {
  const rows = await db.execute<Omit<JobState, keyof JobCondition> & { evidence: HealthEvidence }>(sql`
    select j.id, j.name, j.instance_id as "instanceId", i.name as "instanceName", j.enabled, j.removed,
      j.definition -> 'schedule' as schedule, i.heartbeat ->> 'timeZone' as "timeZone",
      case when j.enabled and not j.removed then (
        select due from unnest(array[(j.state ->> 'nextRunAtMs')::float8, ${epoch("h.next_slot_at")}]) due where due > ${now}::float8 limit 1) end as "nextDueAt",
      ${healthEvidenceOf("j")} as evidence
    from jobs j join instances i on i.id = j.instance_id
    left join job_health h on h.instance_id = j.instance_id and h.job_id = j.id
    where ${id === undefined ? sql`${ofInstances(scope, "j.instance_id")} and ${ofTags(scope, "j.id")}` : sql`j.id = ${id}`}
    order by lower(j.name), j.id`);
  return rows
    .map(({ evidence, ...job }) => ({ ...job, ...conditionOf(evidence, now) }))
    .sort((a, b) => JOB_HEALTHS.indexOf(a.health) - JOB_HEALTHS.indexOf(b.health));
}

export async function withJobStats<Job extends JobState>(
  db: Queryable,
  jobs: readonly Job[],
  { from, to }: Scope,
): Promise<(Job & JobStats)[]> {
  const rows = await db.execute<JobStats>(sql`
    select (select ${epoch("ended_at")} from runs where job_id = j.id and status = 'ok' order by started_at desc limit 1) as "lastSuccessAt", stats.*
    from unnest(${sql.param(jobs.map(({ id }) => id))}::text[]) with ordinality as j(id, ordinal)
    cross join lateral (
      select count(*)::int as runs, sum(cost_usd) as "costUsd",
        sum(cost_usd) filter (where cost_source = 'estimated') as "estimatedCostUsd",
        (avg((status = 'ok')::int) filter (where status not in ('running', 'skipped') and not ${sql.raw(cancelledSql("runs"))}))::float8 as "successRate",
        percentile_cont(0.5) within group (order by duration_ms) filter (where status = 'ok') as "typicalMs"
      from runs where job_id = j.id and started_at >= ${timestamp(from)} and started_at < ${timestamp(to)}) stats
    order by j.ordinal`);
  return rows.map((stats, index) => ({ ...(jobs[index] as Job), ...stats }));
}

/** Adds statistics, tags and recent runs to each job, and keeps the order of the jobs. */
export async function asOverviews<Job extends JobState>(
  db: Queryable,
  jobs: readonly Job[],
  scope: Scope,
): Promise<(Job & JobOverview)[]> {
  const [jobsWithStats, recentRuns] = await Promise.all([
    withJobStats(db, jobs, scope),
    db.execute<{ recent: RunMarker[] }>(sql`
      select (select coalesce(json_agg(m order by m."startedAt"), '[]') from (
        select ${RUN_MARKER_COLUMNS} from runs r where r.job_id = j.id order by r.started_at desc limit ${RECENT_RUNS}) m) as recent
      from unnest(${sql.param(jobs.map(({ id }) => id))}::text[]) with ordinality as j(id, ordinal) order by j.ordinal`),
  ]);
  return (await withTags(db, jobsWithStats)).map((job, index) => ({ ...job, recent: recentRuns[index]?.recent ?? [] }));
}

export async function listJobOverviews(db: Queryable, scope: Scope, now: number, id?: string): Promise<JobOverview[]> {
  return asOverviews(db, await listJobStates(db, scope, now, id), scope);
}
