import { type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import { cancelledSql } from "@/db/cancelled.ts";
import type { Queryable } from "@/db/client.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { isSilent } from "@/db/queries/silent.ts";
import { DEFAULT_MAX_CONCURRENT_RUNS } from "../slots/missed-runs.ts";
import { type AdviceInput, type EnabledJob, MONTH, type RecentRun, type ToolCall } from "./input.ts";
import type { GatewayVersion } from "./input-version.ts";
import { runsToCompare } from "./pipelines.ts";
import { isNearTimeout } from "./timeouts.ts";

const RECENT_RUNS = 24;
/** An agent that sends its result with the `message` tool replies NO_REPLY, so that the result is not sent twice. */
const SENT_NO_MESSAGE = sql`coalesce(r.tool_count, 0) = 0 or (
  select true from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
  where p.instance_id = r.instance_id and p.run_id = r.id and s.name = 'message' and s.outcome = 'ok' limit 1) is null`;

/** Loads the input of the advice rules. It reads a fixed number of runs per job, however long the history is. */
export async function loadAdviceInput(
  db: Queryable,
  instance: GatewayVersion,
  retiredModels: readonly string[],
  now: number,
): Promise<AdviceInput> {
  const versions = sql`from job_versions v where v.instance_id = j.instance_id and v.job_id = j.id`;
  const editedAt = (path: string): SQL => sql`coalesce((
    select ${epoch("min(v.seen_at)")} ${versions} and v.seen_at > (
      select max(v.seen_at) ${versions} and v.definition #> ${path}::text::text[] is distinct from j.definition #> ${path}::text::text[])), 0)`;
  // A job with no definition may have been deleted long ago, so it is included only if it has run recently.
  // That is measured from the instance's last run, so that an old imported history gets advice too.
  const recently = sql`(select max(started_at) from runs where instance_id = ${instance.id} and started_at <= ${timestamp(now)}) - interval '30 days'`;
  const rows = await db.execute<Omit<EnabledJob, "runs"> & Record<string, unknown>>(sql`
    select j.id, j.source_id as "sourceId", j.name, coalesce(j.definition, '{}') as definition,
      (select v.payload_digest ${versions} order by v.seen_at desc limit 1) as "payloadHash",
      exists (select from job_health h where h.instance_id = j.instance_id and h.job_id = j.id and h.standing ? 'lastSuccessAt')
        or (select true from runs r where r.job_id = j.id and r.status = 'ok' order by r.started_at desc limit 1) is not null as "hasSucceeded",
      ${editedAt("{payload,model}")} as "modelEditedAt", ${editedAt("{delivery}")} as "deliveryEditedAt", ${editedAt("{payload,message}")} as "promptEditedAt"
    from jobs j where j.instance_id = ${instance.id} and j.enabled and not j.removed
      and (j.definition is not null or exists (select from runs r where r.job_id = j.id and r.started_at > ${recently}))
    order by case jsonb_typeof(j.definition -> 'createdAtMs') when 'number' then (j.definition -> 'createdAtMs')::numeric end, j.first_seen_at, j.source_id`);
  const byId = new Map(rows.map((row): [string, EnabledJob] => [row.id, { ...row, runs: [] }]));
  const jobs = [...byId.values()];

  const runs = await db.execute<RecentRun & { jobId: string }>(sql`
    select r.id, r.job_id as "jobId", ${epoch("r.started_at")} as "startedAt", r.status, r.cause, left(r.error, 300) as error, r.delivery,
      left(r.delivery_error, 300) as "deliveryError", r.duration_ms::float8 as "durationMs", r.tool_count as "toolCount", r.provider, r.model,
      r.cost_usd as "costUsd", r.cost_source is not distinct from 'estimated' as "isCostEstimated",
      'fallback_model' = any(r.flags) as "usedFallback", md5(r.summary) as "summaryHash",
      (r.input_tokens + coalesce(r.output_tokens, 0))::float8 as tokens,
      case when r.delivery <> 'delivered' and ${sql.raw(isSilent("r"))} then ${SENT_NO_MESSAGE} else false end as "saidNothing"
    from unnest(${sql.param([...byId.keys()])}::text[]) as j(id) cross join lateral (
      select * from runs where job_id = j.id and due_at is null and status <> 'missed' and not ${sql.raw(cancelledSql("runs"))}
      order by started_at desc limit ${RECENT_RUNS}) r
    order by r.started_at desc`);
  for (const run of runs) byId.get(run.jobId)?.runs.push(run);

  const calls = await loadCalls(db, instance.id, jobs.flatMap(runsToCompare));
  for (const job of jobs) {
    job.calls = calls;
    if (isNearTimeout(job)) job.dailyDurations = await loadDailyDurations(db, job.id, now);
  }
  const { timeZone, runSlots, openclawVersion } = instance;
  // OpenClaw 2026.1 to 2026.3 cannot schedule a shell command.
  const hasCommandJobs = !/^2026\.[1-3]\./.test(openclawVersion ?? "");
  return {
    now,
    jobs,
    timeZone: timeZone ?? undefined,
    maxConcurrentRuns: runSlots || DEFAULT_MAX_CONCURRENT_RUNS,
    hasCommandJobs,
    retiredModels,
  };
}

async function loadCalls(
  db: Queryable,
  instanceId: string,
  runs: readonly RecentRun[],
): Promise<Map<string, ToolCall[]>> {
  const calls = new Map(runs.map(({ id }): [string, ToolCall[]] => [id, []]));
  const rows = await db.execute<ToolCall & { runId: string }>(sql`
    select p.run_id as "runId", s.name, s.digest, s.preview
    from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
    where p.instance_id = ${instanceId} and ${isAnyOf(sql`p.run_id`, calls.keys())} and s.type = 'tool' and s.outcome = 'ok'
    order by s.started_at`);
  for (const call of rows) calls.get(call.runId)?.push(call);
  return calls;
}

async function loadDailyDurations(db: Queryable, jobId: string, now: number): Promise<{ at: number; ms: number }[]> {
  const days = await db.execute<{ at: number; ms: number }>(sql`
    select avg(${epoch("started_at")}) as at, percentile_cont(0.5) within group (order by duration_ms) as ms from runs
    where job_id = ${jobId} and started_at > ${timestamp(now - MONTH)} and status in ('ok', 'timed_out') and duration_ms is not null
    group by started_at::date order by 1`);
  return [...days];
}
