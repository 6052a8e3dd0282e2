import { and, eq, lt, type SQL, sql } from "drizzle-orm";
import { outcomeSql } from "./cancelled.ts";
import type { Database, Transaction } from "./client.ts";
import { lockInstance } from "./locks.ts";
import { isSuspect } from "./queries/savings.ts";
import { ofInstances, type Scope, stepsWithin, timestamp, within } from "./queries/scope.ts";
import { isSilent } from "./queries/silent.ts";
import { jobIdsTagged } from "./queries/tags.ts";
import { staleHours } from "./schema/rollups.ts";

/*
 * Hourly, daily and weekly sums for charts and totals. An hour is stale if its runs or steps have changed since it was
 * summed, and so are its day and its week. A query reads the coarsest sums that are within its range and not stale. It
 * reads the partial hours at each end of its range, and any stale hour, from the source rows, so the result is exact
 * even when the rollup is behind.
 */

/** A table of sums. `unit` also names its time column. Units are counted from 1 January 1970 in UTC. */
interface Level {
  table: string;
  unit: keyof typeof UNIT_MS;
}

type Range = [from: number, to: number];

export interface Rollup {
  /** Hours come first, and each later level is summed from the one before it. */
  levels: Level[];
  /** The source table, which the SQL expressions below refer to as `s`. */
  source: string;
  filter: string;
  keys: Record<string, string>;
  sums: Record<string, string>;
}

const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const WEEK_MS = 7 * DAY_MS;
const UNIT_MS = { hour: HOUR_MS, day: DAY_MS, week: WEEK_MS };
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

const RUN_KEYS = {
  status: outcomeSql("s"),
  is_suspect: isSuspect("s"),
  is_silent: isSilent("s"),
  is_estimated: "s.cost_source is not distinct from 'estimated'",
};

export const RUN_SUMS: Rollup = {
  levels: [
    { table: "run_hours", unit: "hour" },
    { table: "run_days", unit: "day" },
    { table: "run_weeks", unit: "week" },
  ],
  source: "runs",
  filter: "true",
  keys: { ...RUN_KEYS, job_id: "s.job_id", agent_id: "s.agent_id", model: "s.model" },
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

/** The same sums without the job, agent and model, so an hour has a few rows however many jobs ran in it. */
export const INSTANCE_SUMS: Rollup = {
  ...RUN_SUMS,
  levels: [
    { table: "instance_hours", unit: "hour" },
    { table: "instance_days", unit: "day" },
  ],
  keys: { ...RUN_KEYS, is_in_job: "s.job_id is not null" },
};

export const TOOL_SUMS: Rollup = {
  levels: [
    { table: "tool_hours", unit: "hour" },
    { table: "tool_days", unit: "day" },
  ],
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

const lengthOf = ({ unit }: Level): string => `interval '${UNIT_MS[unit] / HOUR_MS} hours'`;

/** Selects the `instance_id` and `start` of each unit of a level that holds any of `hours`, whose alias is `h`. */
function unitsOf(level: Level, hours: SQL): SQL {
  return sql`select distinct instance_id, date_bin(${sql.raw(lengthOf(level))}, hour, timestamptz 'epoch') as start from ${hours}`;
}

/** The condition that row `t` of a level is within unit `u` of the same or a coarser level. */
function isInUnit(level: Level, coarser: Level): string {
  return `t.instance_id = u.instance_id and t.${level.unit} >= u.start and t.${level.unit} < u.start + ${lengthOf(coarser)}`;
}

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
    const ofAllJobs = rollupSubquery(RUN_SUMS, { ...scope, tags: undefined }, resolutionMs);
    const inJob = sql.raw(rollup === INSTANCE_SUMS ? ", true as is_in_job" : "");
    // Postgres looks ids up in a hash table of a subquery's rows, but would search an array for every row.
    // `offset 0` stops it from building that table again for each part of the union. Source rows alone are no union,
    // and `offset 0` would keep a caller's condition on their time from reaching the index.
    const offset = sql.raw(resolutionMs < HOUR_MS ? "" : "offset 0");
    return sql`(select *${inJob} from (select * from ${ofAllJobs} s ${offset}) s
      where (s.job_id in (select unnest(${jobIdsTagged(scope.tags)}))) is true)`;
  }
  const rows = sql`${select} from ${sql.raw(rollup.source)} s`;
  const rowsIn = ([from, to]: Range): SQL =>
    sql`${rows} where ${sql.raw(rollup.filter)} and ${within({ ...scope, from, to }, "s")}`;
  const isIn = (alias: string, column: string, [from, to]: Range): SQL =>
    sql`${ofInstances(scope, `${alias}.instance_id`)} and ${sql.raw(`${alias}.${column}`)} >= ${timestamp(from)} and ${sql.raw(`${alias}.${column}`)} < ${timestamp(to)}`;
  const staleUnits = (level: Level, range: Range): SQL =>
    unitsOf(level, sql`stale_hours h where ${isIn("h", "hour", range)}`);

  const levels = rollup.levels
    .map((level) => ({ ...level, range: wholeUnits(scope, UNIT_MS[level.unit]) }))
    .filter(({ unit, range: [from, to] }) => UNIT_MS[unit] <= resolutionMs && from < to);
  const [hours] = levels;
  if (hours === undefined) return sql`(${rowsIn([scope.from, scope.to])})`;
  const subqueries = [
    // A lateral join reads each hour's rows from the index. Given the choice, Postgres may scan the whole table.
    sql`select s.* from stale_hours h cross join lateral (${rows} where ${sql.raw(`${rollup.filter} and ${IN_STALE_HOUR}`)} offset 0) s
      where ${isIn("h", "hour", hours.range)}`,
    ...endsOf([scope.from, scope.to], hours.range).map(rowsIn),
    ...levels.flatMap((level, index) => {
      // Postgres hashes a `not in` list only if it expects a short one, and there can be many stale hours.
      const isFresh =
        level === hours
          ? sql`not exists (select from stale_hours h where h.instance_id = t.instance_id and h.hour = t.hour)`
          : sql`(t.instance_id, ${sql.raw(`t.${level.unit}`)}) not in (${staleUnits(level, level.range)})`;
      const fresh = sql`${sql.raw(`select t.${level.unit}, ${names} from ${level.table} t`)} where ${isFresh}`;
      const freshIn = (range: Range): SQL => sql`${fresh} and ${isIn("t", level.unit, range)}`;
      const coarser = levels[index + 1];
      if (coarser === undefined) return freshIn(level.range);
      return [
        ...endsOf(level.range, coarser.range).map(freshIn),
        sql`select t.* from (${staleUnits(coarser, coarser.range)}) u
          cross join lateral (${fresh} and ${sql.raw(isInUnit(level, coarser))} offset 0) t`,
      ];
    }),
  ];
  return sql`(${sql.join(subqueries, sql` union all `)})`;
}

function wholeUnits({ from, to }: Scope, unitMs: number): Range {
  return [Math.ceil(from / unitMs) * unitMs, Math.floor(to / unitMs) * unitMs];
}

/** Returns the parts of a range that are before and after a range inside it. */
function endsOf([from, to]: Range, [innerFrom, innerTo]: Range): Range[] {
  const ends: Range[] = [
    [from, innerFrom],
    [innerTo, to],
  ];
  return ends.filter(([start, end]) => start < end);
}

/**
 * Recomputes the sums for stale hours, except the current hour, which is still changing. Resolves to whether any hour
 * was stale. An instance that stored imported events in the last `importPauseMs` is left for later, because an import
 * goes through the same hours again for each job.
 */
export async function rollUp(db: Database, now: number, importPauseMs = 0): Promise<boolean> {
  const hasEnded = lt(staleHours.hour, now - HOUR_MS);
  const stale = await db.selectDistinct({ instanceId: staleHours.instanceId }).from(staleHours).where(hasEnded);
  for (const { instanceId } of stale) {
    await db.transaction(async (tx) => {
      const { importedAt } = await lockInstance(tx, instanceId);
      if (importedAt !== null && Math.abs(now - importedAt) < importPauseMs) return;
      const hours = sql`(${tx
        .select()
        .from(staleHours)
        .where(and(eq(staleHours.instanceId, instanceId), hasEnded))
        .orderBy(staleHours.hour)
        .limit(MAX_HOURS_AT_ONCE)}) h`;
      for (const rollup of [RUN_SUMS, INSTANCE_SUMS, TOOL_SUMS]) await recomputeSums(tx, rollup, hours);
      await tx.execute(
        sql`delete from stale_hours t using ${hours} where t.instance_id = h.instance_id and t.hour = h.hour`,
      );
    });
  }
  return stale.length > 0;
}

async function recomputeSums(
  tx: Transaction,
  { levels, source, filter, keys, sums }: Rollup,
  hours: SQL,
): Promise<void> {
  const names = Object.keys({ ...keys, ...sums }).join();
  for (const [index, level] of levels.entries()) {
    const finer = levels[index - 1];
    const units = sql`(${unitsOf(level, hours)}) u`;
    const valuesOf = (columns: Record<string, string>): string[] => (finer ? Object.keys : Object.values)(columns);
    const groups = valuesOf(keys).join();
    const totals = valuesOf(sums).map((value) => `sum(${value})`);
    const rows = finer
      ? `${finer.table} t where ${isInUnit(finer, level)}`
      : `${source} s where ${filter} and s.instance_id = u.instance_id and s.started_at >= u.start
          and s.started_at < u.start + ${lengthOf(level)}`;
    await tx.execute(sql`delete from ${sql.raw(level.table)} t using ${units}
      where t.instance_id = u.instance_id and ${sql.raw(`t.${level.unit}`)} = u.start`);
    // A lateral join reads each unit's rows from the index. Given the choice, Postgres may scan the whole table.
    await tx.execute(sql`
      insert into ${sql.raw(`${level.table} (instance_id, ${level.unit}, ${names})`)}
      select u.instance_id, u.start, totals.* from ${units}
      cross join lateral (${sql.raw(`select ${groups}, ${totals.join()} from ${rows} group by ${groups}`)}) totals`);
  }
}
