import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { RUN_SUMS, rollupSubquery } from "../rollups.ts";
import { readRunSpan } from "./run-span.ts";

type Totals = { runs: number; failedRuns: number; suspectRuns: number; costUsd: number | null };
export type SummarizedJob = Totals & { id: string; name: string };

/** What an instance's runs between `from` and `to` show. Each list has the top few jobs, highest first. */
export interface HistoryFindings extends Totals {
  from: number;
  to: number;
  /** True if some of the cost is estimated from list prices. */
  hasEstimates: boolean;
  failing: SummarizedJob[];
  suspect: SummarizedJob[];
  costliest: SummarizedJob[];
}

export interface InstanceSummary {
  /** False while imported runs are still waiting for their review, which can flag more of them as suspect. */
  isFinal: boolean;
  /** Null if the instance has no runs. */
  history: HistoryFindings | null;
}

export const JOBS_LISTED = 3;

export async function readInstanceSummary(db: Queryable, instanceId: string, now: number): Promise<InstanceSummary> {
  // This is read before the totals, so that totals which are called final include every review.
  const unreviewed = await db.execute(sql`
    select from pending_reviews q where q.instance_id = ${instanceId} and (
      select imported or has_imported_outcome from runs where instance_id = q.instance_id and id = q.run_id) limit 1`);
  const isFinal = unreviewed.length === 0;
  const span = await readRunSpan(db, { instanceIds: [instanceId] }, now);
  if (span === undefined) return { isFinal, history: null };
  const { from, to } = span;
  const scope = { instanceIds: [instanceId], from, to };
  const lines = await db.execute<Totals & { id: string | null; name: string | null; hasEstimates: boolean }>(sql`
    select t.*, j.name from (
      select job_id as id, sum(runs)::int as runs, sum(cost_usd) as "costUsd", bool_or(is_estimated) as "hasEstimates",
        coalesce(sum(runs) filter (where status in ('failed', 'timed_out', 'interrupted')), 0)::int as "failedRuns",
        coalesce(sum(runs) filter (where is_suspect), 0)::int as "suspectRuns"
      from ${rollupSubquery(RUN_SUMS, scope)} r group by 1) t
    left join jobs j on j.id = t.id order by j.name`);
  const jobs = lines.flatMap(({ id, name, hasEstimates: _hasEstimates, ...totals }) =>
    id === null ? [] : { id, name: name ?? id, ...totals },
  );
  const totalOf = (field: keyof Totals): number => lines.reduce((sum, line) => sum + (line[field] ?? 0), 0);
  const topBy = (field: keyof Totals): SummarizedJob[] =>
    jobs
      .filter((job) => (job[field] ?? 0) > 0)
      .sort((a, b) => (b[field] ?? 0) - (a[field] ?? 0) || a.runs - b.runs)
      .slice(0, JOBS_LISTED);
  const history = {
    from,
    to,
    runs: totalOf("runs"),
    failedRuns: totalOf("failedRuns"),
    suspectRuns: totalOf("suspectRuns"),
    costUsd: lines.some(({ costUsd }) => costUsd !== null) ? totalOf("costUsd") : null,
    hasEstimates: lines.some(({ hasEstimates }) => hasEstimates),
    failing: topBy("failedRuns"),
    suspect: topBy("suspectRuns"),
    costliest: topBy("costUsd"),
  };
  return { isFinal, history };
}
