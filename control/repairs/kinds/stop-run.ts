import { and, eq, isNotNull, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import { isCancelled, isStoppedByRepair } from "@/db/cancelled.ts";
import type { Queryable } from "@/db/client.ts";
import { type RunRow, runs } from "@/db/schema/runs.ts";
import { isSuspect } from "@/health/history/past-run.ts";
import type { MonitoredJob } from "@/health/monitored.ts";
import { dollars } from "@/health/words.ts";
import type { RepairContext, RepairDefinition } from "../kind.ts";
import { findToolLoop, type ToolCall } from "./tool-loop.ts";

type RunningRun = Pick<RunRow, "id" | "jobId" | "evidence" | "toolCount" | "costUsd" | "costSource"> & {
  /** The latest finished calls, oldest first. Loaded only for a run with the `loop` flag. */
  calls: ToolCall[];
};

const RECENT_CALLS = 300;
/** A job whose last good run also repeated a call may make this many times as many calls as that run did. */
const USUAL_CALLS_FACTOR = 2;

/** Stops a run that keeps repeating a tool call, or that has cost more than its job's limit for one run. */
export const stopRun: RepairDefinition<RunningRun[]> = {
  kind: "stop_run",
  load: loadRunning,
  propose: (running, { jobs }) =>
    running.flatMap((run) => {
      const job = jobs.find(({ id }) => id === run.jobId);
      const reason = job && (overCostCap(run, job) ?? inToolLoop(run, job));
      return job && reason ? { jobId: job.id, problem: run.id, runId: run.id, reason } : [];
    }),
  title: (who) => `Stop a run of ${who}`,
  judge({ laterRuns, change }) {
    const next = laterRuns.find((run) => run.id !== change.runId && run.status !== "skipped" && !isCancelled(run));
    if (next === undefined) return undefined;
    const runId = next.id;
    if (isStoppedByRepair(next)) return { helped: false, runId, note: "The next run had to be stopped too." };
    if (next.status === "ok") return { helped: true, runId, note: "The next run succeeded." };
    return next.flags.includes("loop")
      ? { helped: false, runId, note: "The next run was in a tool loop too." }
      : { helped: true, runId, note: "The next run did not have to be stopped, but failed for another reason." };
  },
};

function overCostCap(
  { costUsd, costSource }: RunningRun,
  { rules: { runCostCapUsd } }: MonitoredJob,
): string | undefined {
  if (costUsd === null || runCostCapUsd === undefined || costUsd <= runCostCapUsd) return undefined;
  return `Its cost reached ${dollars(costUsd, costSource === "estimated")}, and the job’s cap for one run is ${dollars(runCostCapUsd)}.`;
}

function inToolLoop({ evidence, calls, toolCount }: RunningRun, { health, rules }: MonitoredJob): string | undefined {
  if (rules.mutedRules.includes("loop") || findToolLoop(calls) === undefined) return undefined;
  const { lastOk } = health.standing;
  const usualCalls = lastOk?.evidence.loop !== undefined && !isSuspect(lastOk) ? (lastOk.toolCount ?? 0) : 0;
  if ((toolCount ?? 0) <= usualCalls * USUAL_CALLS_FACTOR) return undefined;
  return `It was in a tool loop: ${evidence.loop}`;
}

async function loadRunning(db: Queryable, { gateway, jobs }: RepairContext): Promise<RunningRun[]> {
  const cappedJobIds = jobs.flatMap(({ id, rules }) => (rules.runCostCapUsd === undefined ? [] : id));
  const { id, jobId, evidence, toolCount, costUsd, costSource } = runs;
  return db
    .select({
      id,
      jobId,
      evidence,
      toolCount,
      costUsd,
      costSource,
      calls: sql<ToolCall[]>`(
        select coalesce(jsonb_agg(jsonb_build_object(
          'name', name, 'preview', preview, 'digest', digest, 'outcome', outcome, 'durationMs', duration_ms) order by ended_at, id), '[]')
        from (
          select s.* from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
          where 'loop' = any(runs.flags) and p.instance_id = runs.instance_id and p.run_id = runs.id
            and s.type = 'tool' and s.ended_at is not null
          order by s.ended_at desc limit ${RECENT_CALLS}) recent)`,
    })
    .from(runs)
    .where(
      and(
        eq(runs.instanceId, gateway.id),
        isNotNull(runs.dueAt),
        eq(runs.status, "running"),
        eq(runs.imported, false),
        sql`('loop' = any(${runs.flags}) or ${isAnyOf(runs.jobId, cappedJobIds)})`,
        // A run whose turn is over is only delivering its result, and stopping it would save nothing.
        sql`not coalesce((
          select bool_and(p.facts @> '{"end": {"final": true}}') from run_parts p
          where p.instance_id = runs.instance_id and p.run_id = runs.id and p.facts ->> 'role' = 'turn'), false)`,
      ),
    );
}
