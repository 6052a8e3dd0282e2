import { sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import type { RunRow } from "@/db/schema/runs.ts";
import type { AssertionInput, ToolResults } from "./assertions.ts";

type Row = Pick<
  RunRow,
  "id" | "kind" | "summary" | "handedOver" | "imported" | "model" | "durationMs" | "costUsd" | "costSource"
> & {
  hasAllSteps: boolean;
  tools: ToolResults[] | null;
  /** The agent's last reply, which the plugin sends only with `includePrompts`. */
  reply: string | null;
  /** True if the scheduler's own report arrived, and not only the outcome from the job's state. */
  hasReport: boolean;
  /** True if the run has a turn, or the scheduler said that one would follow. */
  expectsTurn: boolean;
};

/** Loads what assertions read of these runs, by run id. */
export async function loadAssertionInputs(
  db: Queryable,
  instanceId: string,
  runIds: readonly string[],
): Promise<Map<string, AssertionInput>> {
  if (runIds.length === 0) return new Map();
  const rows = await db.execute<Row>(sql`
    select r.id, r.kind, r.summary, r.handed_over as "handedOver", r.imported, r.model,
      r.duration_ms::float8 as "durationMs", r.cost_usd as "costUsd", r.cost_source as "costSource", parts.*, calls.tools,
      r.tool_count is not null and r.dropped_tool_count <= 0 and r.pruned_event_count = 0 as "hasAllSteps"
    from runs r
    cross join lateral (
      select (array_agg(facts #>> '{reply,text}' order by facts #>> '{reply,order}' collate "C" desc nulls last))[1] as reply,
        bool_or(facts ? 'leastFinish') as "hasReport",
        bool_or(facts ->> 'role' = 'turn' or facts @> '{"finish": {"turnFollows": true}}') is true as "expectsTurn"
      from run_parts where instance_id = r.instance_id and run_id = r.id) parts
    cross join lateral (
      select jsonb_agg(tool) as tools from (
        select s.name, count(*) as calls, count(*) filter (where s.outcome = 'ok') as succeeded,
          count(*) filter (where s.outcome = 'blocked') as blocked, count(*) filter (where s.outcome = 'open') as open,
          (array_agg(left(coalesce(s.block_reason, s.error, 'exit code ' || s.exit_code), 300) order by s.started_at desc, s.id)
            filter (where s.outcome in ('error', 'blocked')))[1] as "lastError"
        from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
        where p.instance_id = r.instance_id and p.run_id = r.id and s.type in ('tool', 'block') and s.name is not null
        group by s.name) tool) calls
    where r.instance_id = ${instanceId} and ${isAnyOf(sql`r.id`, runIds)}`);
  return new Map(
    rows.map((row) => [
      row.id,
      {
        summary: summaryOf(row),
        tools: row.tools ?? [],
        // A handed-over run only queues its text. The calls are made by a later turn, so they are known only if that
        // turn is part of the run.
        areToolsComplete: row.hasAllSteps && (!row.handedOver || row.expectsTurn),
        durationMs: row.durationMs,
        costUsd: row.costUsd,
        isCostEstimated: row.costSource === "estimated",
      },
    ]),
  );
}

function summaryOf({ summary, handedOver, reply, kind, hasReport, imported, model }: Row): string | null {
  if (handedOver) return reply;
  if (summary !== null) return summary;
  // An import that leaves out job prompts also drops the summary of a run log's line that names no model, since that
  // summary may be a prompt.
  const mayBeWithheld = imported && model === null;
  // The scheduler's report and a ping omit the summary only when it is empty. From any other source, a missing summary
  // is unknown.
  return kind === "external" || (hasReport && !mayBeWithheld) ? "" : null;
}
