import { sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { isSilent } from "@/db/queries/silent.ts";
import { RowCache, versionOf } from "@/db/row-cache.ts";
import type { RunRow } from "@/db/schema/runs.ts";
import type { ToolUse } from "./tool-use.ts";

export type Subagent = Pick<RunRow, "label" | "status" | "presumed" | "error" | "startedAt" | "endedAt">;

/** What a successful run did, as far as the suspect checks need to know. */
export interface RunWork extends Pick<RunRow, "id" | "model" | "inputTokens" | "outputTokens" | "handedOver"> {
  isSilent: boolean;
  /** Loaded only for a run that is to be reviewed, and that may have outcome lines. */
  reply: string | null;
  /** Null if some of the run's calls were never reported, or have been deleted. */
  tools: ToolUse[] | null;
  subagents: Subagent[];
}

const earlierWork = new RowCache<RunWork>(10_000);

/** Loads the work of the runs that are to be reviewed. */
export async function loadRunWork(
  tx: Transaction,
  instanceId: string,
  runIds: readonly string[],
  forReview: { clusterJobIds: readonly string[] },
): Promise<Map<string, RunWork>> {
  if (runIds.length === 0) return new Map();
  return new Map((await readWork(tx, instanceId, runIds, forReview)).map((row) => [row.id, row]));
}

/** Loads the work of the runs that others are compared with, without their replies and subagents. */
export async function loadEarlierWork(
  tx: Transaction,
  instanceId: string,
  runIds: readonly string[],
): Promise<RunWork[]> {
  if (runIds.length === 0) return [];
  const listing = sql`
    select id, ${versionOf("runs")} as version from runs where instance_id = ${instanceId} and ${isAnyOf(sql`id`, runIds)}`;
  return earlierWork.load(tx, listing, async (ids) =>
    (await readWork(tx, instanceId, ids)).map((row) => ({ id: row.id, version: row.version, value: row })),
  );
}

/** Reads one row for each run and tool, however many calls the runs made. Replies and subagents need `forReview`. */
function readWork(
  tx: Transaction,
  instanceId: string,
  runIds: readonly string[],
  forReview?: { clusterJobIds: readonly string[] },
): Promise<(RunWork & { version: string })[]> {
  const needsReview = sql.raw(String(forReview !== undefined));
  const order = sql`substr(s.rank, 2) collate "C"`;
  const hasSubagents = sql`(
    select true from runs where instance_id = ${instanceId} and parent_part_id is not null order by parent_part_id limit 1)`;
  return tx.execute<RunWork & { version: string } & Record<string, unknown>>(sql`
    select r.id, ${versionOf("r")} as version, r.model, r.input_tokens::float8 as "inputTokens", r.output_tokens::float8 as "outputTokens",
      r.handed_over as "handedOver", ${sql.raw(isSilent("r"))} as "isSilent",
      case when ${needsReview} and (${isAnyOf(sql`r.job_id`, forReview?.clusterJobIds ?? [])} or r.summary like '%TASK%') then r.summary end as reply,
      case when r.tool_count is null or r.dropped_tool_count <> 0 or r.pruned_event_count <> 0 then null
        when r.tool_count = 0 and r.block_count = 0 then '[]' else (
        select coalesce(jsonb_agg(used), '[]') from (
          select s.name, max(${order}) filter (where s.outcome = 'ok') as "lastSuccessOrder",
            (array_agg(jsonb_build_object('order', ${order}, 'isBlocked', s.outcome = 'blocked', 'preview', s.preview,
              'error', left(coalesce(s.block_reason, s.error), 600), 'exitCode', s.exit_code) order by ${order} desc)
              filter (where s.outcome in ('error', 'blocked')))[1] as "lastFailure"
          from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
          where p.instance_id = r.instance_id and p.run_id = r.id and s.type in ('tool', 'block') and s.name is not null
          group by s.name order by s.name) used) end as tools,
      case when ${needsReview} and ${hasSubagents} then (
        select coalesce(jsonb_agg(jsonb_build_object('label', c.label, 'status', c.status, 'presumed', c.presumed,
          'error', left(c.error, 600), 'startedAt', extract(epoch from c.started_at) * 1000,
          'endedAt', extract(epoch from c.ended_at) * 1000) order by c.started_at, c.id), '[]')
        from run_parts p join runs c on c.instance_id = p.instance_id and c.parent_part_id = p.id
        where p.instance_id = r.instance_id and p.run_id = r.id) else '[]' end as subagents
    from runs r where r.instance_id = ${instanceId} and ${isAnyOf(sql`r.id`, runIds)}`);
}

/** Returns the times at which each job's prompt was seen to differ from the one before, oldest first. */
export async function loadPromptEdits(
  tx: Transaction,
  instanceId: string,
  jobIds: readonly string[],
): Promise<Map<string, number[]>> {
  // The prompt's text is preferred to the payload's digest, because a change of model also alters the digest. It would
  // then count as an edit and discard the earlier runs, just when the suspect checks matter most. A job that became a
  // command has no text and may have no digest, and is no longer expected to call tools.
  const prompt = sql`coalesce(definition #>> '{payload,message}', payload_digest,
    case definition #>> '{payload,kind}' when 'command' then 'command' end)`;
  const rows = await tx.execute<{ jobId: string; times: number[] }>(sql`
    select job_id as "jobId", jsonb_agg(extract(epoch from seen_at) * 1000 order by seen_at) as times from (
      select job_id, seen_at, ${prompt} <> lag(${prompt}) over (partition by job_id order by seen_at, event_id) as is_edit
      from job_versions where instance_id = ${instanceId} and ${isAnyOf(sql`job_id`, jobIds)} and ${prompt} is not null
    ) versions where is_edit group by job_id`);
  return new Map(rows.map(({ jobId, times }) => [jobId, times]));
}
