import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { DAY_MS, RUN_SUMS, rollupSubquery, WEEK_MS } from "../rollups.ts";
import { hasFailed } from "./savings.ts";
import { type Scope, within } from "./scope.ts";

export type BadRunCounts = {
  /** Null for the runs outside any job. */
  jobId: string | null;
  jobName: string | null;
  instanceName: string | null;
  runs: number;
  /** Runs that failed, timed out or were interrupted. A cancelled run is not counted. */
  failed: number;
  missed: number;
  suspect: number;
  /** Successful runs whose result was not delivered, in the last `UNDELIVERED_DAYS` of the scope. */
  undelivered: number;
};

/** Neither a rollup nor an index covers delivery, so only this many days of runs are read for it. */
export const UNDELIVERED_DAYS = 7;

/** Counts each job's runs and bad runs. The jobs with the most failed and missed runs come first. */
export async function countBadRuns(db: Queryable, scope: Scope): Promise<BadRunCounts[]> {
  const runsWhere = (condition: string) => sql.raw(`coalesce(sum(runs) filter (where ${condition}), 0)::int`);
  const recent = { ...scope, from: Math.max(scope.from, scope.to - UNDELIVERED_DAYS * DAY_MS) };
  return db.execute<BadRunCounts>(sql`
    with counts as (
      select job_id, sum(runs)::int as runs, ${runsWhere(hasFailed("r"))} as failed,
        ${runsWhere("status = 'missed'")} as missed, ${runsWhere("is_suspect")} as suspect
      from ${rollupSubquery(RUN_SUMS, scope, WEEK_MS)} r group by job_id),
    undelivered as (
      select job_id, count(*)::int as runs from runs r
      where ${within(recent, "r")} and status = 'ok' and delivery = 'failed' group by job_id)
    select c.job_id as "jobId", j.name as "jobName", i.name as "instanceName", c.runs, failed, missed, suspect,
      coalesce(u.runs, 0) as undelivered
    from counts c left join undelivered u on coalesce(u.job_id, '') = coalesce(c.job_id, '')
    left join jobs j on j.id = c.job_id left join instances i on i.id = j.instance_id
    order by failed + missed desc, j.name`);
}
