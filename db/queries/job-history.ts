import { asc, sql } from "drizzle-orm";
import { outcomeSql } from "../cancelled.ts";
import type { Queryable } from "../client.ts";
import type { Cause, CostSource } from "../enums.ts";
import { jobVersions } from "../schema/jobs.ts";
import { UTC, type Zone } from "../zones.ts";
import { HAS_WARNING, RUN_MARKER_COLUMNS, type RunMarker } from "./overview.ts";
import { type Periods, periodNumber, periodsOf } from "./periods.ts";
import { type Scope, timestamp, within } from "./scope.ts";

export type RunPoint = RunMarker & {
  toolCount: number | null;
  tokens: number | null;
  costUsd: number | null;
  costSource: CostSource | null;
};
/**
 * Run counts for one day. `bad` is failed, timed out, interrupted or missed. `good` is status `ok`, and `doubtful`
 * counts the `ok` runs that have a warning.
 */
export type CalendarDay = { day: number; runs: number; bad: number; doubtful: number; good: number };

export interface JobEdit {
  at: number;
  before: Record<string, unknown>;
  after: Record<string, unknown>;
}

export interface JobHistory {
  /**
   * `points` has the latest runs in the scope. `earlier` has the successful runs before them, which are used to compute
   * the normal range at the start of the chart. Both are oldest first.
   */
  points: RunPoint[];
  earlier: RunPoint[];
  /** True if `points` was truncated to the limit. */
  isCut: boolean;
  calendarDays: number;
  /** The days that had a run. */
  calendar: CalendarDay[];
  causes: { cause: Cause; runs: number }[];
  models: { provider: string | null; model: string; runs: number; fallbacks: number }[];
}

const CALENDAR_DAYS = 90;
const MAX_POINTS = 500;
const DAY_MS = 86_400_000;
const EARLIER_RUNS = 50;
const IS_FAILED_OR_MISSED = sql.raw(`${outcomeSql("r")} in ('failed', 'timed_out', 'interrupted', 'missed')`);

/** Returns the days that a job's calendar shows. The last of them contains `endsAt`. */
export function calendarDaysOf(zone: Zone, endsAt: number): Periods {
  const from = zone.toInstant((Math.floor(zone.toLocal(endsAt) / DAY_MS) - CALENDAR_DAYS + 1) * DAY_MS);
  return periodsOf(zone, { from, to: endsAt + 1 });
}

export async function readJobHistory(
  db: Queryable,
  jobId: string,
  scope: Scope,
  now: number,
  zone = UTC,
): Promise<JobHistory> {
  const fromJobRuns = sql`from runs r where r.job_id = ${jobId}`;
  const point = sql`select ${RUN_MARKER_COLUMNS}, r.tool_count as "toolCount", (r.input_tokens + coalesce(r.output_tokens, 0))::float8 as tokens, r.cost_usd as "costUsd",
    coalesce(r.cost_source, case when r.cost_usd is not null then 'reported' end) as "costSource" ${fromJobRuns}`;
  const points = await db.execute<RunPoint>(
    sql`${point} and ${within(scope, "r")} and r.status not in ('skipped', 'running') order by r.started_at desc limit ${MAX_POINTS}`,
  );
  const days = calendarDaysOf(zone, now);
  const [earlier, calendar, causes, models] = await Promise.all([
    db.execute<RunPoint>(
      sql`${point} and r.status = 'ok' and r.started_at < ${timestamp(points.at(-1)?.startedAt ?? scope.from)} order by r.started_at desc limit ${EARLIER_RUNS}`,
    ),
    db.execute<CalendarDay>(sql`
      select ${periodNumber(days, "r.started_at")} as day, count(*)::int as runs, (count(*) filter (where ${IS_FAILED_OR_MISSED}))::int as bad,
        (count(*) filter (where ${HAS_WARNING}))::int as doubtful, (count(*) filter (where r.status = 'ok'))::int as good
      ${fromJobRuns} and r.started_at > ${timestamp(now - CALENDAR_DAYS * DAY_MS)} and r.started_at < ${timestamp((days.edges.at(-1) ?? now) + DAY_MS)} group by 1`),
    db.execute<JobHistory["causes"][number]>(
      sql`select r.cause, count(*)::int as runs ${fromJobRuns} and ${within(scope, "r")} and r.cause is not null and r.status <> 'skipped' group by 1 order by 2 desc`,
    ),
    db.execute<JobHistory["models"][number]>(sql`
      select r.provider, r.model, count(*)::int as runs, (count(*) filter (where 'fallback_model' = any(r.flags)))::int as fallbacks
      ${fromJobRuns} and ${within(scope, "r")} and r.model is not null group by 1, 2 order by 3 desc`),
  ]);
  return {
    points: [...points].reverse(),
    earlier: [...earlier].reverse(),
    isCut: points.length === MAX_POINTS,
    calendarDays: CALENDAR_DAYS,
    calendar: [...calendar],
    causes: [...causes],
    models: [...models],
  };
}

/** Oldest first. */
export async function listJobEdits(db: Queryable, instanceId: string, jobId: string): Promise<JobEdit[]> {
  const versions = await db
    .select()
    .from(jobVersions)
    .where(sql`${jobVersions.instanceId} = ${instanceId} and ${jobVersions.jobId} = ${jobId}`)
    .orderBy(asc(jobVersions.seenAt));
  return versions.flatMap(({ seenAt, digest, definition }, index) => {
    const previous = versions[index - 1];
    return previous === undefined || previous.digest === digest
      ? []
      : { at: seenAt, before: previous.definition, after: definition };
  });
}

/** Finds the job's latest successful run without a warning that started before the given time. */
export async function findLastGoodRunId(db: Queryable, jobId: string, before: number): Promise<string | undefined> {
  const [run] = await db.execute<{ id: string }>(sql`
    select r.id from runs r where r.job_id = ${jobId} and r.status = 'ok' and not ${HAS_WARNING} and r.started_at < ${timestamp(before)}
    order by r.started_at desc limit 1`);
  return run?.id;
}
