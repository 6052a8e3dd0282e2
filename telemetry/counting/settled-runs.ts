import { sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import type { Run } from "@/db/queries/runs.ts";
import { epoch } from "@/db/queries/scope.ts";

/** The fields of a run that decide what it adds to the totals, and whether it is exported. */
export type SettledRun = Pick<
  Run,
  | "instanceId"
  | "id"
  | "jobId"
  | "kind"
  | "parentRunId"
  | "status"
  | "cause"
  | "delivery"
  | "imported"
  | "presumed"
  | "endedAt"
  | "durationMs"
  | "eventCount"
  | "toolCount"
  | "toolErrorCount"
  | "blockCount"
  | "model"
  | "inputTokens"
  | "outputTokens"
  | "cacheReadTokens"
  | "cacheWriteTokens"
  | "costUsd"
>;

/** Loads those of the runs that have settled, oldest first. */
export function loadSettledRuns(db: Queryable, ids: Iterable<string>): Promise<SettledRun[]> {
  return db.execute<SettledRun>(sql`
    select r.instance_id as "instanceId", r.id, r.job_id as "jobId", r.kind, r.status, r.cause, r.delivery, r.imported, r.presumed,
      (select p.run_id from run_parts p where p.instance_id = r.instance_id and p.id = r.parent_part_id) as "parentRunId",
      ${epoch("r.ended_at")} as "endedAt", r.duration_ms::float8 as "durationMs", r.event_count as "eventCount",
      r.tool_count as "toolCount", r.tool_error_count as "toolErrorCount", r.block_count as "blockCount", r.model,
      r.input_tokens::float8 as "inputTokens", r.output_tokens::float8 as "outputTokens", r.cost_usd as "costUsd",
      r.cache_read_tokens::float8 as "cacheReadTokens", r.cache_write_tokens::float8 as "cacheWriteTokens"
    from runs r where ${isAnyOf(sql`r.id`, ids)} and r.due_at is null
      and exists (select from instances i where i.id = r.instance_id)
    order by r.started_at`);
}
