import { sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { isTimeZone } from "@/db/zones.ts";
import { isOneShot, type MonitoredJob } from "@/health/monitored.ts";
import { zoneOf } from "@/health/slots/timetable.ts";
import { dollars, MINUTE, roughDuration, withCount } from "@/health/words.ts";
import type { Proposal, RepairContext, RepairDefinition } from "../kind.ts";
import { localDayOf } from "./local-day.ts";

/** What a job's finished runs have cost today. `runIds` are the most expensive of them. */
type Spending = { jobId: string; costUsd: number; isEstimated: boolean; runIds: string[] };

const PAUSE = { before: { enabled: true }, after: { enabled: false } };
/** A job is resumed this long before its day ends, so that it does not lose a slot at midnight. */
const RESUME_EARLY_MS = 30_000;
/** The least time to watch a job before concluding that its runs have stopped. */
const MIN_QUIET_MS = 2 * MINUTE;
/** This many runs of a paused job show that something other than its schedule starts it. */
const RUNS_DESPITE_PAUSE = 3;

/** Pauses a job that runs far more often than it is scheduled to, or that has spent its daily budget. */
export const pauseJob: RepairDefinition<Spending[]> = {
  kind: "pause_job",
  load: loadSpending,
  propose: (spending, context) =>
    context.jobs
      .filter((job) => job.enabled && !isOneShot(job))
      .flatMap((job) => forExcessRuns(job, context) ?? forBudget(job, spending, context) ?? []),
  title: (who, { data }) => `Pause ${who}${data?.resumeAt === undefined ? "" : " until the next day"}`,
  judge({ change: { appliedAt, data }, laterRuns }, _spending, { now }) {
    const started = laterRuns.filter(({ status }) => status !== "skipped");
    if (data?.resumeAt === undefined && started.length >= RUNS_DESPITE_PAUSE) {
      const note = "It kept running while it was paused, so something other than its schedule starts it.";
      return { helped: false, runId: started.at(-1)?.id, note };
    }
    return now - appliedAt < Number(data?.quietMs ?? MIN_QUIET_MS)
      ? undefined
      : { helped: true, note: "Its scheduled runs have stopped." };
  },
  revert({ change: { data }, job }, _spending, { now, gateway }) {
    if (data?.resumeAt === undefined) return undefined;
    if (now - gateway.offsetMs >= Number(data.resumeAt))
      return { cause: "no_longer_needed", note: "Resumed for the next day." };
    return (job.rules.jobDailyBudgetUsd ?? Number.POSITIVE_INFINITY) > Number(data.spentUsd)
      ? { cause: "no_longer_needed", note: "Resumed, because its budget was raised or removed." }
      : undefined;
  },
};

function forExcessRuns(job: MonitoredJob, context: RepairContext): Proposal | undefined {
  // `standing` is the health check's summary of the job's runs. Its `excess` describes runs beyond the schedule.
  const { standing, rescheduledAt, definedAt } = job.health;
  // Until the health check has seen an edit, such as a resume, its finding is about the earlier schedule.
  if (standing.excess?.kind !== "far_more_often" || definedAt !== job.definedAt) return undefined;
  const { runIds, firstStartedAt, lastStartedAt, dueCount } = standing.excess;
  if (firstStartedAt < (rescheduledAt ?? 0) || job.rules.mutedRules.includes("too_often")) return undefined;
  const spanMs = lastStartedAt - firstStartedAt;
  const quietMs = Math.max(((RUNS_DESPITE_PAUSE + 2) * spanMs) / (runIds.length - 1), MIN_QUIET_MS);
  if ((context.gateway.completeUpTo ?? 0) - lastStartedAt > quietMs) return undefined;
  const due = dueCount === 0 ? "was not due in that time" : `was due ${withCount(dueCount, "time")}`;
  return {
    ...PAUSE,
    jobId: job.id,
    problem: `too_often ${todayOf(job, context).start}`,
    runId: runIds[0],
    runIds,
    reason: `It started ${runIds.length} times in ${roughDuration(spanMs)}, and ${due}.`,
    data: { quietMs },
  };
}

function forBudget(job: MonitoredJob, spending: readonly Spending[], context: RepairContext): Proposal | undefined {
  const budget = job.rules.jobDailyBudgetUsd;
  const spent = spending.find(({ jobId }) => jobId === job.id);
  if (budget === undefined || spent === undefined || spent.costUsd < budget) return undefined;
  const { start, end, timeZone } = todayOf(job, context);
  const resumeAt = end - RESUME_EARLY_MS;
  if (context.now - context.gateway.offsetMs >= resumeAt - MINUTE) return undefined;
  return {
    ...PAUSE,
    jobId: job.id,
    problem: `budget ${budget} ${start}`,
    runId: spent.runIds[0],
    runIds: spent.runIds,
    reason: `It has spent ${dollars(spent.costUsd, spent.isEstimated)} since midnight (${timeZone}), and its daily budget is ${dollars(budget)}.`,
    data: { resumeAt, spentUsd: spent.costUsd },
  };
}

/** The day is that of the job's schedule, or else of its gateway. Its times use the gateway's clock. */
function todayOf(
  { definition }: MonitoredJob,
  { now, gateway }: RepairContext,
): { start: number; end: number; timeZone: string } {
  const timeZone = [zoneOf(definition?.schedule ?? {}), gateway.heartbeat?.timeZone].find(isTimeZone) ?? "UTC";
  return { ...localDayOf(timeZone, now - gateway.offsetMs), timeZone };
}

/**
 * A run in progress is left out, because a pause would cancel it. The `stop_run` repair handles such a run, with the
 * job's cost limit for one run.
 */
async function loadSpending(db: Queryable, context: RepairContext): Promise<Spending[]> {
  const days = context.jobs
    .filter(({ enabled, rules }) => enabled && rules.jobDailyBudgetUsd !== undefined)
    .map((job) => ({ id: job.id, since: new Date(todayOf(job, context).start) }));
  if (days.length === 0) return [];
  return db.execute<Spending>(sql`
    select day.id as "jobId", spent.* from jsonb_to_recordset(${JSON.stringify(days)}::text::jsonb) as day(id text, since timestamptz)
    cross join lateral (
      select round(sum(cost_usd::numeric), 9)::float8 as "costUsd", coalesce(bool_or(cost_source = 'estimated'), false) as "isEstimated",
        to_jsonb((array_agg(id order by cost_usd desc, started_at))[1:5]) as "runIds"
      from runs where job_id = day.id and started_at >= day.since and cost_usd > 0 and status <> 'running' and not imported
      having count(*) > 0) spent`);
}
