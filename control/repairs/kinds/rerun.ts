import { type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import { isCancelled } from "@/db/cancelled.ts";
import type { Queryable } from "@/db/client.ts";
import type { Cause } from "@/db/enums.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { DAY, MINUTE, PROVIDER_CAUSES } from "@/health/words.ts";
import { QUEUE_MS } from "../../confirm.ts";
import { EXPIRY_MS } from "../../dispatch.ts";
import type { Proposal, RepairContext, RepairDefinition } from "../kind.ts";
import { loadModels } from "../load-models.ts";
import { type Models, modelInUse, outageOf } from "../model-choice.ts";
import { STOPPED_MESSAGE } from "../permission.ts";

/** A job's latest run, which failed or was missed. Its time uses the gateway's clock. */
export type LostRun = {
  jobId: string;
  runId: string;
  startedAt: number;
  wasMissed: boolean;
  cause: Cause | null;
  /** Null if the run's turn was not reported, which means that its tool calls are unknown. */
  toolCount: number | null;
  hasProviderRecovered: boolean;
  /** True if the run already had a rerun or is itself a rerun, or if another run action may still start. */
  isAlreadyRerun: boolean;
};

interface Input {
  lostRuns: readonly LostRun[];
  models: Models;
}

const OUTAGE_CAUSES: readonly Cause[] = ["rate_limit", "overloaded", "quota", "network"];
/** A job that is due within this time gets no rerun, because it will run anyway. */
const DUE_SOON_MS = 5 * MINUTE;
const MAX_AGE_MS = DAY;

const REASONS = {
  missed: "The scheduler missed a run.",
  restart: "A restart of the gateway cut a run short.",
  outage: "A run was lost to an outage, and its provider has answered since.",
  model: "A run failed on a model that the job no longer uses.",
};

/** Runs a job again after its latest run was missed, or failed for a reason that has since gone away. */
export const rerun: RepairDefinition<Input> = {
  kind: "rerun",
  load: async (db, context) => ({ lostRuns: await loadLostRuns(db, context), models: await loadModels(db, context) }),
  propose: ({ lostRuns, models }, context) => lostRuns.flatMap((lost) => proposeFor(lost, models, context) ?? []),
  title: (who, { data }) => (data?.wasMissed ? `Make up the missed run of ${who}` : `Run ${who} again`),
  judge({ laterRuns }) {
    const run = laterRuns.find((later) => later.status !== "skipped" && !isCancelled(later));
    if (run === undefined) return undefined;
    const helped = run.status === "ok";
    return {
      helped,
      runId: run.id,
      note: helped ? "The run succeeded." : `The run failed: ${run.error ?? "no reason was given."}`,
    };
  },
};

function proposeFor(lost: LostRun, models: Models, context: RepairContext): Proposal | undefined {
  const { jobId, runId, wasMissed, cause, toolCount } = lost;
  const { now, gateway } = context;
  const job = context.jobs.find(({ id }) => id === jobId);
  if (!job?.enabled || lost.isAlreadyRerun || context.recalculatedRunIds.has(runId)) return undefined;
  const didNoWork = wasMissed || toolCount === 0 || (toolCount === null && cause === "model_unavailable");
  if (!didNoWork && !job.rules.safeToRepeat) return undefined;
  const untilDueMs = (job.state?.nextRunAtMs ?? Infinity) + gateway.offsetMs - now;
  // A scheduler that is still waiting for the slot that it missed will not run the job by itself.
  if (untilDueMs <= DUE_SOON_MS && !(wasMissed && untilDueMs < -MINUTE)) return undefined;

  const modelChange = context.repairs
    .flatMap(({ changes }) => changes)
    .findLast(
      (change) =>
        change.jobId === jobId &&
        change.after?.model !== undefined &&
        change.state === "applied" &&
        change.helped !== false &&
        (change.appliedAt ?? 0) - gateway.offsetMs > lost.startedAt,
    );
  const why = whyLost(lost, modelChange !== undefined);
  const isBlocked = outageOf(modelInUse(job, models) ?? "", models) !== undefined;
  if (why === undefined || (why !== "outage" && isBlocked)) return undefined;
  // A forced run would bypass a trigger script, or a scheduler that was switched off on purpose.
  if (wasMissed && (job.definition?.trigger !== undefined || gateway.heartbeat?.cronEnabled === false))
    return undefined;
  // A trial moves a job back to its original model, to test whether that has recovered. A run that fails because of a
  // trial is repeated without an operator's click, unless the job's own rules ask for one.
  const needsClick = job.rules.rerun === false || job.rules.repairs?.rerun === "suggest";
  return {
    jobId,
    runId,
    problem: runId,
    groupKey: why,
    reason: REASONS[why],
    data: { wasMissed },
    isFollowUp: why === "model" && modelChange?.data?.isAfterTrial === true && !needsClick,
  };
}

function whyLost(
  { wasMissed, cause, hasProviderRecovered }: LostRun,
  hasNewModel: boolean,
): keyof typeof REASONS | undefined {
  if (wasMissed) return "missed";
  if (cause === "gateway_restart") return "restart";
  if (hasNewModel && PROVIDER_CAUSES.has(cause)) return "model";
  return cause !== null && OUTAGE_CAUSES.includes(cause) && hasProviderRecovered ? "outage" : undefined;
}

/** Returns the lost runs, oldest first. Only jobs that the health check found failing or missing runs are read. */
async function loadLostRuns(db: Queryable, { jobs, gateway, now }: RepairContext): Promise<LostRun[]> {
  const jobIds = jobs
    .filter(({ enabled, health: { standing } }) => enabled && (standing.failures ?? standing.misses) !== undefined)
    .map(({ id }) => id);
  if (jobIds.length === 0) return [];
  const lostAt = sql`${epoch("lost.started_at")} + ${gateway.offsetMs}::float8`;
  const isOutage = (run: string) => isAnyOf(sql.raw(`${run}.cause`), OUTAGE_CAUSES);
  // A run that failed on the network may have no provider, and any provider's answer then shows that the network works.
  // With `exists` in place of this order and limit, the planner expects an early match and scans the whole table.
  const latestOfProvider = (condition: SQL): SQL => sql`
    select o.started_at from runs o where o.instance_id = ${gateway.id} and o.started_at >= outage.since and o.due_at is null
      and not o.imported and o.provider = coalesce(outage.provider, o.provider) and ${condition}
    order by o.started_at desc limit 1`;
  return db.execute<LostRun>(sql`
    with lost as materialized (
      select lost.*, ${isOutage("lost")} and (lost.provider is not null or lost.cause = 'network') as is_outage
      from unnest(${sql.param(jobIds)}::text[]) j (id) cross join lateral (
        select id, job_id, status, cause, provider, tool_count, started_at, ended_at, due_at, imported, has_imported_outcome
        from runs where job_id = j.id and status <> 'skipped' order by started_at desc limit 1) lost
      where lost.status in ('failed', 'timed_out', 'interrupted', 'missed') and lost.due_at is null
        and not lost.imported and not lost.has_imported_outcome
        and coalesce(lost.ended_at, lost.started_at) > ${timestamp(now - MAX_AGE_MS)}
        and j.id <> all(array(
          select job_id from runs where instance_id = ${gateway.id} and due_at is not null and status = 'running' and job_id is not null))),
    -- When each provider's latest success began, and the latest rejection that ended after that.
    answers as materialized (
      select outage.provider, success.started_at as succeeded_at,
        (${latestOfProvider(sql`o.status = 'failed' and ${isOutage("o")} and o.ended_at > success.started_at`)}) as rejected_at
      from (select provider, min(started_at) as since from lost where is_outage group by provider) outage
      cross join lateral (${latestOfProvider(sql`o.status = 'ok' and not 'suspect' = any(o.flags)`)}) success)
    select lost.job_id as "jobId", lost.id as "runId", ${epoch("lost.started_at")} as "startedAt", lost.status = 'missed' as "wasMissed", lost.cause,
      case when exists (
        select from run_parts p where p.instance_id = ${gateway.id} and p.run_id = lost.id and p.facts ->> 'role' = 'turn' offset 0
      ) then lost.tool_count end as "toolCount",
      -- The provider has recovered if a successful run of any job began after its latest rejection.
      lost.is_outage is true and exists (
        select from answers a where a.provider is not distinct from lost.provider and a.succeeded_at >= lost.ended_at
          and (a.rejected_at is null or a.rejected_at < lost.started_at)) as "hasProviderRecovered",
      exists (select from actions a where a.job_id = lost.job_id and a.type = 'run' and (
        a.state in ('pending', 'taken') or a.rerun_of = lost.id and a.error is distinct from ${STOPPED_MESSAGE}
        or a.state = 'unconfirmed' and ${epoch("a.requested_at")} > ${lostAt}
        or coalesce(a.rerun_of, a.repair_id) is not null and (a.run_id = lost.id
          or a.state = 'unconfirmed' and ${lostAt} - ${epoch("a.requested_at")} < ${EXPIRY_MS + QUEUE_MS}))
      ) as "isAlreadyRerun"
    from lost order by coalesce(lost.ended_at, lost.started_at), lost.job_id`);
}
