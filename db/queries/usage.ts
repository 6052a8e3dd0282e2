import { type SQL, sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { DAY_MS, INSTANCE_SUMS, RUN_SUMS, rollupSubquery, WEEK_MS } from "../rollups.ts";
import { UTC, type Zone } from "../zones.ts";
import { periodNumber, periodsOf, rollupByPeriod } from "./periods.ts";
import { hasFailed } from "./savings.ts";
import { epoch, type Scope, within } from "./scope.ts";

export type UsageLine = {
  /** A job's id, a model, an agent, or a day's number. Null for runs that have none. */
  key: string | null;
  name: string | null;
  runs: number;
  /** The number of runs whose cost is unknown. Cost totals exclude them. */
  unpriced: number;
  inputTokens: number | null;
  outputTokens: number | null;
  cacheReadTokens: number | null;
  /** The fraction of input that was read from the cache, among the runs that reported it. */
  cachedShare: number | null;
  costUsd: number | null;
  /** The part of `costUsd` that is an estimate at list price. */
  estimatedCostUsd: number | null;
  failedRuns: number;
  failedCostUsd: number | null;
  suspectRuns: number;
  suspectCostUsd: number | null;
  silentRuns: number;
  silentCostUsd: number | null;
  /** The cost of failed, suspect and silent runs. A run that is both suspect and silent counts once. */
  avoidableCostUsd: number | null;
  avoidableEstimatedCostUsd: number | null;
};

export interface UsageReport {
  total: UsageLine | undefined;
  byJob: UsageLine[];
  byModel: UsageLine[];
  byAgent: UsageLine[];
  byDay: UsageLine[];
  /** Covers the current month, regardless of the scope's time range. */
  month: { from: number; soFarUsd: number | null; estimatedSoFarUsd: number | null; projectedUsd: number | null };
}

type Spending = { usd: number | null; estimatedUsd: number | null; firstAt: number | null };
type Dimension = "total" | "job" | "model" | "agent" | "day";

const SPENDING_RATE_DAYS = 7;
const KINDS = "has_failed, is_suspect, is_silent, is_estimated";
const COUNTS = Object.keys(RUN_SUMS.sums)
  .filter((name) => name !== "cost_usd")
  .map((name) => `sum(${name}) as ${name}`)
  .join();
const IS_AVOIDABLE = "(has_failed or is_suspect or is_silent)";

const runsWhere = (condition: string): string => `coalesce(sum(runs) filter (where ${condition}), 0)::int`;
const costWhere = (condition: string): string => `sum(cost_usd) filter (where ${condition})`;

const FIGURES: Record<Exclude<keyof UsageLine, "key" | "name">, string> = {
  runs: "coalesce(sum(runs), 0)::int",
  unpriced: "coalesce(sum(unpriced), 0)::int",
  inputTokens: "sum(input_tokens)::float8",
  outputTokens: "sum(output_tokens)::float8",
  cacheReadTokens: "sum(cache_read_tokens)::float8",
  cachedShare: "sum(cache_read_tokens)::float8 / nullif(sum(cacheable_tokens), 0)::float8",
  // The last digit of a floating-point sum depends on the order of addition, which the query plan must not decide.
  costUsd: "sum(cost_usd order by cost_usd desc)",
  estimatedCostUsd: costWhere("is_estimated"),
  failedRuns: runsWhere("has_failed"),
  failedCostUsd: costWhere("has_failed"),
  suspectRuns: runsWhere("is_suspect"),
  suspectCostUsd: costWhere("is_suspect"),
  silentRuns: runsWhere("is_silent"),
  silentCostUsd: costWhere("is_silent"),
  avoidableCostUsd: costWhere(IS_AVOIDABLE),
  avoidableEstimatedCostUsd: costWhere(`${IS_AVOIDABLE} and is_estimated`),
};

export async function readUsageReport(db: Queryable, scope: Scope, now: number, zone = UTC): Promise<UsageReport> {
  const days = periodsOf(zone, scope);
  const figures = sql.raw(
    Object.entries(FIGURES)
      .map(([name, value]) => `${value} as "${name}"`)
      .join(),
  );
  // Subtotals are calculated first, so that the many figures are calculated from few rows.
  const subtotalsBy = (keys: string, sums: SQL, costUsd = "sum(cost_usd)"): SQL => sql`(
    select ${sql.raw(`${keys}, ${KINDS}, ${COUNTS}, ${costUsd}`)} as cost_usd
    from (select *, ${sql.raw(hasFailed("r"))} as has_failed from ${sums} r) r
    group by ${sql.raw(`${keys}, ${KINDS}`)}) subtotals`;
  const daily = sql`(select *, ${periodNumber(days, "at")} as day from ${rollupByPeriod(INSTANCE_SUMS, scope, days)} r)`;
  const lines = db.execute<UsageLine & { dimension: Dimension }>(sql`
    select lines.*, coalesce(j.name, key) as name from (
      select case 0 when grouping(job_id) then 'job' when grouping(model) then 'model' when grouping(agent_id) then 'agent' else 'total' end as dimension,
        coalesce(job_id, model, agent_id) as key, ${figures}
      from ${subtotalsBy("job_id, model, agent_id", rollupSubquery(RUN_SUMS, scope, WEEK_MS))}
      group by grouping sets ((job_id), (model), (agent_id), ())
      union all
      select 'day', day::text, ${figures} from ${subtotalsBy("day", daily, FIGURES.costUsd)} group by day) lines
    left join jobs j on j.id = key and dimension = 'job'
    order by "costUsd" desc nulls last, "inputTokens" desc nulls last, name`);
  const [rows, month] = await Promise.all([lines, readMonth(db, scope, now, zone)]);
  const by = (wanted: Dimension): UsageLine[] =>
    rows.filter(({ dimension }) => dimension === wanted).map(({ dimension: _dimension, ...line }) => line);
  return {
    total: by("total")[0],
    byJob: by("job"),
    byModel: by("model"),
    byAgent: by("agent"),
    byDay: by("day"),
    month,
  };
}

/**
 * Projects the rest of the month from the last week's spending rate. There is no projection with less than a day of
 * data.
 */
async function readMonth(
  db: Queryable,
  { instanceIds, tags }: Scope,
  now: number,
  zone: Zone,
): Promise<UsageReport["month"]> {
  const today = new Date(zone.toLocal(now));
  const [from = 0, end = 0] = [0, 1].map((ahead) =>
    zone.toInstant(Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + ahead)),
  );
  const costSince = async (since: number): Promise<Spending | undefined> =>
    (
      await db.execute<Spending>(sql`
      select ${sql.raw(FIGURES.costUsd)} as usd, ${sql.raw(FIGURES.estimatedCostUsd)} as "estimatedUsd",
        (select ${epoch("min(started_at)")} from runs r where ${within({ instanceIds, tags, from: since, to: now }, "r")}) as "firstAt" from ${rollupSubquery(INSTANCE_SUMS, { instanceIds, tags, from: since, to: now }, WEEK_MS)} r`)
    )[0];
  const [month, week] = await Promise.all([costSince(from), costSince(now - SPENDING_RATE_DAYS * DAY_MS)]);
  const observedMs = now - (week?.firstAt ?? now);
  const projectedUsd =
    week?.usd == null || observedMs < DAY_MS ? null : (month?.usd ?? 0) + (week.usd / observedMs) * (end - now);
  return { from, soFarUsd: month?.usd ?? null, estimatedSoFarUsd: month?.estimatedUsd ?? null, projectedUsd };
}
