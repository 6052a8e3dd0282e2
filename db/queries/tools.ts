import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { BUCKET_GROWTH, rollupSubquery, TOOL_SUMS } from "../rollups.ts";
import { epoch, isStepOfRunWithin, type Scope, stepsWithin } from "./scope.ts";

export type ToolStats = {
  tool: string;
  calls: number;
  errors: number;
  blocks: number;
  p50: number | null;
  p95: number | null;
  p99: number | null;
};

type CallInRun = { runId: string; stepId: string; jobId: string | null; jobName: string | null; tool: string | null };
export type SlowCall = CallInRun & { preview: string | null; durationMs: number; startedAt: number };
/** Blocked calls with the same reason, tool and job. `runId` and `stepId` refer to the latest of them. */
export type BlockGroup = CallInRun & { reason: string; blocks: number; firstAt: number; lastAt: number };

export interface ToolReport {
  tools: ToolStats[];
  slowest: SlowCall[];
  blocks: BlockGroup[];
}

const SLOWEST_CALLS = 10;
const MAX_ROWS = 200;

const JOIN_RUN_AND_JOB = sql`
  join run_parts p on p.instance_id = s.instance_id and p.id = s.part_id
  join runs r on r.instance_id = p.instance_id and r.id = p.run_id
  left join jobs j on j.instance_id = r.instance_id and j.id = r.job_id`;

export async function readToolReport(db: Queryable, scope: Scope): Promise<ToolReport> {
  const percentile = (fraction: number): ReturnType<typeof sql> =>
    sql`power(${BUCKET_GROWTH}::float8, min(bucket) filter (where cumulative_calls >= timed_calls * ${fraction}::float8)) - 1`;
  const [tools, slowest, blocks] = await Promise.all([
    db.execute<ToolStats>(sql`
      select tool, sum(calls)::int as calls, sum(errors)::int as errors, sum(blocks)::int as blocks,
        ${percentile(0.5)} as p50, ${percentile(0.95)} as p95, ${percentile(0.99)} as p99
      from (
        select tool, bucket, sum(calls) as calls, sum(errors) as errors, sum(blocks) as blocks,
          sum(sum(calls)) over (partition by tool order by bucket) as cumulative_calls,
          sum(sum(calls)) filter (where bucket is not null) over (partition by tool) as timed_calls
        from ${rollupSubquery(TOOL_SUMS, scope)} t group by tool, bucket) histogram
      group by tool order by 2 desc limit ${MAX_ROWS}`),
    db.execute<SlowCall>(sql`
      select r.id as "runId", s.part_id || ':' || s.id as "stepId", j.id as "jobId", j.name as "jobName", s.name as tool, s.preview,
        s.duration_ms as "durationMs", ${epoch("s.started_at")} as "startedAt"
      from (select * from ${stepsWithin(scope)} s where type = 'tool' and duration_ms is not null order by duration_ms desc limit ${SLOWEST_CALLS}) s
      ${JOIN_RUN_AND_JOB} order by s.duration_ms desc`),
    db.execute<BlockGroup>(sql`
      select left(s.block_reason, 300) as reason, s.name as tool, j.id as "jobId", j.name as "jobName", count(*)::int as blocks,
        ${epoch("min(s.started_at)")} as "firstAt", ${epoch("max(s.started_at)")} as "lastAt",
        (array_agg(r.id order by s.started_at desc))[1] as "runId", (array_agg(s.part_id || ':' || s.id order by s.started_at desc))[1] as "stepId"
      from steps s ${JOIN_RUN_AND_JOB}
      where s.outcome = 'blocked' and ${isStepOfRunWithin(scope)}
      group by 1, 2, 3, 4 order by max(s.started_at) desc limit ${MAX_ROWS}`),
  ]);
  return { tools: [...tools], slowest: [...slowest], blocks: [...blocks] };
}
