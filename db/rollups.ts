import { and, eq, lt, type SQL, sql } from "drizzle-orm";
import { outcomeSql } from "./cancelled.ts";
import type { Database, Transaction } from "./client.ts";
import { lockInstance } from "./locks.ts";
import { isSuspect } from "./queries/savings.ts";
import { ofInstances, ofTags, type Scope, stepsWithin, timestamp, within } from "./queries/scope.ts";
import { isSilent } from "./queries/silent.ts";
import { staleHours } from "./schema/rollups.ts";

/*
 * Hourly and daily sums for charts and totals. An hour is stale if its runs or steps have changed since it was summed.
 * A query reads whole days and hours from the sums. It reads the partial hours at each end of its range, and any stale
 * hour, from the source rows, so the result is exact even when the rollup is behind. A day's rows always equal the sum
 * of that day's hourly rows.
 */

export interface Rollup {
  /** `hours` and `days` name the tables that hold the sums. */
  hours: string;
  days: string;
  /** The source table, which the SQL expressions below refer to as `s`. */
  source: string;
  filter: string;
  keys: Record<string, string>;
  sums: Record<string, string>;
}

const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
/** This limits how long the instance's lock is held. */
const MAX_HOURS_AT_ONCE = 48;
/** Each duration bucket is this many times wider than the previous one, so a percentile is accurate to 2.5%. */
export const BUCKET_GROWTH = 1.05;

/**
 * Returns the SQL condition that a run's cost is unknown. Command jobs, external jobs, and skipped or missed runs call
 * no model, so they do not match. A run is `sequenced` if the plugin reported it live, so that a missing model means
 * that none was called.
 */
export function isUnpriced(run: string): string {
  const mayHaveCost = `${run}.model is not null or ${run}.input_tokens is not null or ${run}.tool_count is null or not ${run}.sequenced`;
  return `(${run}.cost_usd is null and ${run}.kind <> 'external' and ${run}.status not in ('running', 'skipped', 'missed') and (${mayHaveCost}))`;
}

export const RUN_SUMS: Rollup = {
  hours: "run_hours",
  days: "run_days",
  source: "runs",
  filter: "true",
  keys: {
    status: outcomeSql("s"),
    job_id: "s.job_id",
    agent_id: "s.agent_id",
    model: "s.model",
    is_suspect: isSuspect("s"),
    is_silent: isSilent("s"),
    is_estimated: "s.cost_source is not distinct from 'estimated'",
  },
  sums: {
    runs: "1",
    unpriced: `${isUnpriced("s")}::int`,
    input_tokens: "s.input_tokens",
    output_tokens: "s.output_tokens",
    cache_read_tokens: "s.cache_read_tokens",
    cacheable_tokens: "s.cache_read_tokens + coalesce(s.input_tokens, 0) + coalesce(s.cache_write_tokens, 0)",
    cost_usd: "s.cost_usd",
  },
};

export const TOOL_SUMS: Rollup = {
  hours: "tool_hours",
  days: "tool_days",
  source: "steps",
  filter: "s.type = 'tool'",
  // A blocked call did not run, so its duration is excluded from the tool's percentiles.
  keys: {
    tool: "s.name",
    bucket: `case when s.outcome <> 'blocked' then round(ln(s.duration_ms + 1.0::float8) / ln(${BUCKET_GROWTH}))::int end`,
  },
  sums: { calls: "1", errors: "(s.outcome = 'error')::int", blocks: "(s.outcome = 'blocked')::int" },
};

const IN_STALE_HOUR =
  "s.instance_id = h.instance_id and s.started_at >= h.hour and s.started_at < h.hour + interval '1 hour'";
const IN_DAY = "h.instance_id = d.instance_id and h.hour >= d.day and h.hour < d.day + interval '24 hours'";
const DAYS_OF_HOURS = "select distinct instance_id, date_trunc('day', hour, 'UTC') as day from";

/**
 * Returns a subquery with the columns `at`, the keys and the sums. `at` may be rounded down from a source row's time,
 * by less than `resolutionMs`.
 */
export function rollupSubquery(rollup: Rollup, scope: Scope, resolutionMs = DAY_MS): SQL {
  const columns = Object.entries({ ...rollup.keys, ...rollup.sums });
  const names = columns.map(([name]) => name).join();
  const select = sql.raw(`select s.started_at as at, ${columns.map(([name, value]) => `${value} as ${name}`).join()}`);
  if (scope.tags !== undefined) {
    // The sums of tool calls are not kept by job, so those of tagged jobs are read from their steps.
    if (rollup === TOOL_SUMS) return sql`(${select} from ${stepsWithin(scope)} s where ${sql.raw(rollup.filter)})`;
    const ofAllJobs = rollupSubquery(rollup, { ...scope, tags: undefined }, resolutionMs);
    return sql`(select * from ${ofAllJobs} s where ${ofTags(scope, "s.job_id")})`;
  }
  const rows = sql`${select} from ${sql.raw(rollup.source)} s`;
  const rowsBetween = (from: number, to: number): SQL =>
    sql`${rows} where ${sql.raw(rollup.filter)} and ${within({ ...scope, from, to }, "s")}`;
  const between = (alias: string, column: string, from: number, to: number): SQL =>
    sql`${ofInstances(scope, `${alias}.instance_id`)} and ${sql.raw(`${alias}.${column}`)} >= ${timestamp(from)} and ${sql.raw(`${alias}.${column}`)} < ${timestamp(to)}`;
  const freshHours = sql.raw(`select h.hour, ${names} from ${rollup.hours} h
    where not exists (select from stale_hours stale where stale.instance_id = h.instance_id and stale.hour = h.hour)`);
  const hoursBetween = (from: number, to: number): SQL => sql`${freshHours} and ${between("h", "hour", from, to)}`;

  const [firstHour, lastHour] = wholeUnits(scope, HOUR_MS);
  if (resolutionMs < HOUR_MS || firstHour >= lastHour) return sql`(${rowsBetween(scope.from, scope.to)})`;
  const subqueries = [
    rowsBetween(scope.from, firstHour),
    rowsBetween(lastHour, scope.to),
    sql`${rows} join stale_hours h on ${sql.raw(IN_STALE_HOUR)} where ${sql.raw(rollup.filter)} and ${between("h", "hour", firstHour, lastHour)}`,
  ];
  const [firstDay, lastDay] = wholeUnits(scope, DAY_MS);
  if (resolutionMs < DAY_MS || firstDay >= lastDay) subqueries.push(hoursBetween(firstHour, lastHour));
  else {
    const staleDays = sql`${sql.raw(DAYS_OF_HOURS)} stale_hours h where ${between("h", "hour", firstDay, lastDay)}`;
    subqueries.push(
      hoursBetween(firstHour, firstDay),
      hoursBetween(lastDay, lastHour),
      sql`select h.* from (${staleDays}) d cross join lateral (${freshHours} and ${sql.raw(IN_DAY)} offset 0) h`,
      sql`select d.day, ${sql.raw(`${names} from ${rollup.days}`)} d
        where ${between("d", "day", firstDay, lastDay)} and (d.instance_id, d.day) not in (${staleDays})`,
    );
  }
  return sql`(${sql.join(subqueries, sql` union all `)})`;
}

function wholeUnits({ from, to }: Scope, unitMs: number): [first: number, last: number] {
  return [Math.ceil(from / unitMs) * unitMs, Math.floor(to / unitMs) * unitMs];
}

/**
 * Recomputes the sums for stale hours, except the current hour, which is still changing. Resolves to whether any hour
 * was stale.
 */
export async function rollUp(db: Database, now: number): Promise<boolean> {
  const hasEnded = lt(staleHours.hour, now - HOUR_MS);
  const stale = await db.selectDistinct({ instanceId: staleHours.instanceId }).from(staleHours).where(hasEnded);
  for (const { instanceId } of stale) {
    await db.transaction(async (tx) => {
      await lockInstance(tx, instanceId);
      const hours = sql`(${tx
        .select()
        .from(staleHours)
        .where(and(eq(staleHours.instanceId, instanceId), hasEnded))
        .orderBy(staleHours.hour)
        .limit(MAX_HOURS_AT_ONCE)}) h`;
      for (const rollup of [RUN_SUMS, TOOL_SUMS]) await recomputeSums(tx, rollup, hours);
      await tx.execute(clearHours("stale_hours", hours));
    });
  }
  return stale.length > 0;
}

function clearHours(table: string, hours: SQL): SQL {
  return sql`delete from ${sql.raw(table)} t using ${hours} where t.instance_id = h.instance_id and t.hour = h.hour`;
}

async function recomputeSums(tx: Transaction, rollup: Rollup, hours: SQL): Promise<void> {
  const { source, filter, keys, sums } = rollup;
  const names = Object.keys({ ...keys, ...sums }).join();
  const totals = (values: string[]): string => values.map((value) => `sum(${value})`).join();
  const byHour = ["h.instance_id", "h.hour", ...Object.values(keys)].join();
  await tx.execute(clearHours(rollup.hours, hours));
  await tx.execute(sql`
    ${sql.raw(`insert into ${rollup.hours} (instance_id, hour, ${names}) select ${byHour}, ${totals(Object.values(sums))}`)}
    from ${hours} ${sql.raw(`join ${source} s on ${IN_STALE_HOUR} where ${filter} group by ${byHour}`)}`);

  const days = sql`(${sql.raw(DAYS_OF_HOURS)} ${hours}) d`;
  const byDay = ["d.instance_id", "d.day", ...Object.keys(keys)].join();
  await tx.execute(
    sql`delete from ${sql.raw(rollup.days)} t using ${days} where t.instance_id = d.instance_id and t.day = d.day`,
  );
  await tx.execute(sql`
    ${sql.raw(`insert into ${rollup.days} (instance_id, day, ${names}) select ${byDay}, ${totals(Object.keys(sums))}`)}
    from ${days} ${sql.raw(`join ${rollup.hours} h on ${IN_DAY} group by ${byDay}`)}`);
}
