import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import type { RunStatus } from "../enums.ts";
import { conditionOf, type HealthEvidence, healthEvidenceOf, JOB_HEALTHS, type JobCondition } from "./job-health.ts";
import { type JobStats, readJobStats } from "./job-stats.ts";
import { HAS_WARNING, type RunMarker } from "./overview.ts";
import { epoch, ofInstances, ofTags, type Scope } from "./scope.ts";
import { readJobTags } from "./tags.ts";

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

/** `recent` has the job's latest runs, oldest first, regardless of the scope's time range. */
export type JobOverview = JobState & JobStats & { recent: RunMarker[]; tags: string[] };

type RecentRun = [id: string, status: RunStatus, startedAt: number, durationMs: number | null, isDoubtful: boolean];

const RECENT_RUNS = 30;

/** Lists jobs by health, worst first, and then by name. If `id` is given, lists only that job. */
export async function listJobStates(db: Queryable, scope: Scope, now: number, id?: string): Promise<JobState[]> {
  const [reportedDueAt, nextSlotAt] = [sql`(j.state ->> 'nextRunAtMs')::float8`, epoch("h.next_slot_at")];
  const rows = await db.execute<
    Omit<JobState, keyof JobCondition | "enabled" | "removed" | "schedule"> & { evidence: HealthEvidence }
  >(sql`
    select j.id, j.name, j.instance_id as "instanceId", i.name as "instanceName", i.time_zone as "timeZone",
      case when not j.enabled or j.removed then null
        when ${reportedDueAt} > ${now}::float8 then ${reportedDueAt}
        when ${nextSlotAt} > ${now}::float8 then ${nextSlotAt} end as "nextDueAt",
      ${healthEvidenceOf("j", now)} as evidence
    from jobs j join (select id, name, heartbeat ->> 'timeZone' as time_zone from instances offset 0) i on i.id = j.instance_id
    left join job_health h on h.instance_id = j.instance_id and h.job_id = j.id
    where ${id === undefined ? sql`${ofInstances(scope, "j.instance_id")} and ${ofTags(scope, "j.id")}` : sql`j.id = ${id}`}
    order by lower(j.name), j.id`);
  return rows
    .map(({ id, name, instanceId, instanceName, timeZone, nextDueAt, evidence }): JobState => {
      const { isEnabled: enabled, isRemoved: removed, schedule } = evidence;
      const { health, healthReason, lastRunAt } = conditionOf(evidence, now);
      // Listing the fields is many times faster than spreading a row, and there can be thousands of rows.
      return {
        id,
        name,
        instanceId,
        instanceName,
        enabled,
        removed,
        schedule,
        timeZone,
        nextDueAt,
        health,
        healthReason,
        lastRunAt,
      };
    })
    .sort((a, b) => JOB_HEALTHS.indexOf(a.health) - JOB_HEALTHS.indexOf(b.health));
}

/** Adds statistics, tags and recent runs to each job, and keeps the order of the jobs. */
export async function asOverviews(db: Queryable, jobs: readonly JobState[], scope: Scope): Promise<JobOverview[]> {
  const ids = jobs.map(({ id }) => id);
  const [stats, recentRuns, tags] = await Promise.all([
    readJobStats(db, ids, scope),
    db.execute<{ recent: RecentRun[] }>(sql`
      select to_json(array(
        select json_build_array(r.id, r.status, ${epoch("r.started_at")}::int8, r.duration_ms, ${HAS_WARNING})
        from runs r where r.job_id = j.id order by r.started_at desc limit ${RECENT_RUNS})) as recent
      from unnest(${sql.param(ids)}::text[]) with ordinality as j(id, ordinal) order by j.ordinal`),
    readJobTags(db, ids),
  ]);
  return jobs.map((job, index) => ({
    ...job,
    ...(stats[index] as JobStats),
    tags: tags.get(job.id) ?? [],
    recent: (recentRuns[index]?.recent ?? [])
      .map(([id, status, startedAt, durationMs, isDoubtful]) => ({ id, status, startedAt, durationMs, isDoubtful }))
      .reverse(),
  }));
}

export async function listJobOverviews(db: Queryable, scope: Scope, now: number, id?: string): Promise<JobOverview[]> {
  return asOverviews(db, await listJobStates(db, scope, now, id), scope);
}
