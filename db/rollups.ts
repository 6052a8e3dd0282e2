import { and, eq, lt, type SQL, sql } from "drizzle-orm";
import type { Database } from "./client.ts";
import { lockInstance } from "./locks.ts";
import { ofInstances, type Scope, timestamp, within } from "./queries/scope.ts";
import { staleHours } from "./schema/rollups.ts";

/*
 * Hourly sums behind the charts and totals. A reader takes settled whole hours from them, and the ends of its range
 * and any stale hour from the rows themselves, so an answer is exact however far behind the rolling up is.
 */

interface Rollup {
  table: string;
  /** Aliased as `s`. */
  source: string;
  filter: string;
  keys: Record<string, string>;
  sums: Record<string, string>;
}

const HOUR_MS = 3_600_000;
const MAX_HOURS_AT_ONCE = 200;
/** Each duration bucket is this much wider than the last, which puts a percentile within 2.5%. */
export const BUCKET_GROWTH = 1.05;

/** A command, an external job, a skip or a miss calls no model, and so has no cost to be unknown. */
export function isUnpriced(run: string): string {
  const mayHaveCost = `${run}.model is not null or ${run}.input_tokens is not null or ${run}.tool_count is null or not ${run}.sequenced`;
  return `(${run}.cost_usd is null and ${run}.kind <> 'external' and ${run}.status not in ('running', 'skipped', 'missed') and (${mayHaveCost}))`;
}

export const RUN_HOURS: Rollup = {
  table: "run_hours",
  source: "runs",
  filter: "true",
  keys: { status: "s.status", job_id: "s.job_id", agent_id: "s.agent_id", model: "s.model" },
  sums: {
    runs: "1",
    unpriced: `${isUnpriced("s")}::int`,
    input_tokens: "s.input_tokens",
    output_tokens: "s.output_tokens",
    cost_usd: "s.cost_usd",
  },
};

export const TOOL_HOURS: Rollup = {
  table: "tool_hours",
  source: "steps",
  filter: "s.type = 'tool'",
  // A blocked call did not run, so its duration says nothing of the tool.
  keys: {
    tool: "s.name",
    bucket: `case when s.outcome <> 'blocked' then round(ln(s.duration_ms + 1.0::float8) / ln(${BUCKET_GROWTH}))::int end`,
  },
  sums: { calls: "1", errors: "(s.outcome = 'error')::int", blocks: "(s.outcome = 'blocked')::int" },
};

const IN_STALE_HOUR =
  "s.instance_id = h.instance_id and s.started_at >= h.hour and s.started_at < h.hour + interval '1 hour'";

/** A subquery with `at`, the keys and the sums. With `isExact`, `at` is each row's own time rather than its hour. */
export function rolledUp(rollup: Rollup, scope: Scope, isExact = false): SQL {
  const columns = Object.entries({ ...rollup.keys, ...rollup.sums });
  const rows = sql.raw(
    `select s.started_at as at, ${columns.map(([name, value]) => `${value} as ${name}`).join()} from ${rollup.source} s`,
  );
  const between = (from: number, to: number): SQL =>
    sql`${rows} where ${sql.raw(rollup.filter)} and ${within({ ...scope, from, to }, "s")}`;
  const [first, last] = [Math.ceil(scope.from / HOUR_MS) * HOUR_MS, Math.floor(scope.to / HOUR_MS) * HOUR_MS];
  if (isExact || first >= last) return sql`(${between(scope.from, scope.to)})`;
  const wholeHours = sql`${ofInstances(scope, "h.instance_id")} and h.hour >= ${timestamp(first)} and h.hour < ${timestamp(last)}`;
  return sql`(
    ${between(scope.from, first)} union all ${between(last, scope.to)}
    union all ${rows} join stale_hours h on ${sql.raw(IN_STALE_HOUR)} where ${sql.raw(rollup.filter)} and ${wholeHours}
    union all select h.hour, ${sql.raw(columns.map(([name]) => name).join())} from ${sql.raw(rollup.table)} h where ${wholeHours}
      and not exists (select from stale_hours stale where stale.instance_id = h.instance_id and stale.hour = h.hour))`;
}

/** Leaves the present hour alone, since it is still changing. Resolves to whether there was anything to do. */
export async function rollUp(db: Database, now: number): Promise<boolean> {
  const isOver = lt(staleHours.hour, now - HOUR_MS);
  const stale = await db.selectDistinct({ instanceId: staleHours.instanceId }).from(staleHours).where(isOver);
  for (const { instanceId } of stale) {
    await db.transaction(async (tx) => {
      await lockInstance(tx, instanceId);
      const hours = sql`(${tx
        .select()
        .from(staleHours)
        .where(and(eq(staleHours.instanceId, instanceId), isOver))
        .orderBy(staleHours.hour)
        .limit(MAX_HOURS_AT_ONCE)}) h`;
      const clear = (table: string): SQL =>
        sql`delete from ${sql.raw(table)} t using ${hours} where t.instance_id = h.instance_id and t.hour = h.hour`;
      for (const { table, source, filter, keys, sums } of [RUN_HOURS, TOOL_HOURS]) {
        const grouping = ["h.instance_id", "h.hour", ...Object.values(keys)].join();
        await tx.execute(clear(table));
        await tx.execute(sql`${sql.raw(`insert into ${table} (instance_id, hour, ${Object.keys({ ...keys, ...sums }).join()})
          select ${grouping}, ${Object.values(sums)
            .map((value) => `sum(${value})`)
            .join()} from`)} ${hours}
          ${sql.raw(`join ${source} s on ${IN_STALE_HOUR} where ${filter} group by ${grouping}`)}`);
      }
      await tx.execute(clear("stale_hours"));
    });
  }
  return stale.length > 0;
}
