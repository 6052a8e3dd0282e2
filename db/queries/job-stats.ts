import { type SQL, sql } from "drizzle-orm";
import { cancelledSql } from "../cancelled.ts";
import type { Queryable } from "../client.ts";
import { RUN_SUMS, rollupSubquery } from "../rollups.ts";
import { epoch, type Scope, timestamp } from "./scope.ts";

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

export type SortableStat = Exclude<keyof JobStats, "runs" | "estimatedCostUsd">;

const LAST_SUCCESS = sql`(select ${epoch("ended_at")} from runs where job_id = j.id and status = 'ok' order by started_at desc limit 1)`;
const MEDIAN_DURATION = sql`percentile_cont(0.5) within group (order by duration_ms) filter (where status = 'ok')`;

/** Costs are rounded, so that the order in which they were added up does not separate two jobs that cost the same. */
const FROM_ROLLUPS = {
  costUsd: sql`round(sum(cost_usd) * 1e9) / 1e9`,
  successRate: sql`coalesce(sum(runs) filter (where status = 'ok'), 0)::float8
    / sum(runs) filter (where status not in ('running', 'skipped', 'cancelled'))::float8`,
};

const eachJob = (ids: readonly string[]): SQL =>
  sql`unnest(${sql.param(ids)}::text[]) with ordinality as j(id, ordinal)`;

const runsOfJob = ({ from, to }: Scope): SQL =>
  sql`runs where job_id = j.id and started_at >= ${timestamp(from)} and started_at < ${timestamp(to)}`;

/** Reads the statistics of each job, in the order of `ids`. It reads all their runs in the time range. */
export async function readJobStats(db: Queryable, ids: readonly string[], scope: Scope): Promise<JobStats[]> {
  return db.execute<JobStats>(sql`
    select ${LAST_SUCCESS} as "lastSuccessAt", stats.* from ${eachJob(ids)} cross join lateral (
      select count(*)::int as runs, sum(cost_usd) as "costUsd",
        sum(cost_usd) filter (where cost_source = 'estimated') as "estimatedCostUsd",
        (avg((status = 'ok')::int) filter (where status not in ('running', 'skipped') and not ${sql.raw(cancelledSql("runs"))}))::float8 as "successRate",
        ${MEDIAN_DURATION} as "typicalMs"
      from ${runsOfJob(scope)}) stats
    order by j.ordinal`);
}

/** Maps each job's id to one statistic, to sort many jobs by. Only the median needs every run in the time range. */
export async function readSortValues(
  db: Queryable,
  stat: SortableStat,
  ids: readonly string[],
  scope: Scope,
): Promise<Map<string, number | null>> {
  const rows = await db.execute<{ id: string; value: number | null }>(
    stat === "lastSuccessAt" || stat === "typicalMs"
      ? sql`select j.id, ${stat === "typicalMs" ? sql`(select ${MEDIAN_DURATION} from ${runsOfJob(scope)})` : LAST_SUCCESS} as value from ${eachJob(ids)}`
      : sql`select job_id as id, ${FROM_ROLLUPS[stat]} as value from ${rollupSubquery(RUN_SUMS, scope)} r where job_id is not null group by 1`,
  );
  return new Map(rows.map(({ id, value }) => [id, value]));
}
