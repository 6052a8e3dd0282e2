import { and, eq, sql } from "drizzle-orm";
import { type Power, preconditionOf } from "@/contract/control.ts";
import type { Queryable } from "@/db/client.ts";
import type { ActionType } from "@/db/enums.ts";
import type { JobRow } from "@/db/schema/jobs.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { runs } from "@/db/schema/runs.ts";
import {
  UNAVAILABLE_MESSAGES,
  unavailableReasonFor,
  unavailableReasonForRepair,
  whyNotApplicable,
} from "./availability.ts";

interface Request {
  type: ActionType;
  model?: string | null;
  runId?: string;
  restoreOf?: string;
  repairId?: string;
}

type Checked = { reason: string } | { expected: Record<string, unknown> | null };

/**
 * Returns why the action cannot be sent, or else the values that the job must still have when the plugin applies it.
 */
export async function checkRequest(
  db: Queryable,
  job: JobRow,
  heartbeat: Record<string, unknown> | null,
  { type, model = null, runId = "", restoreOf = "", repairId }: Request,
): Promise<Checked> {
  const notApplicable = whyNotApplicable(type, job, model);
  if (notApplicable !== undefined) return { reason: notApplicable };
  const power = type === "restore" ? await powerToRestore(db, job, restoreOf) : type;
  if (power === undefined) return { reason: "There is no such change to undo." };
  const isGuarded = repairId !== undefined || type === "restore";
  const unavailable = (isGuarded ? unavailableReasonForRepair : unavailableReasonFor)(power, heartbeat);
  // Undoing a reroute restores the job's own delivery target, so the plugin needs no `fallbackDelivery` for it.
  if (unavailable !== undefined && !(type === "restore" && unavailable === "no_fallback"))
    return { reason: UNAVAILABLE_MESSAGES[unavailable] };
  if (type === "stop_run") return checkRunning(db, job, runId);
  if (type === "restore" || repairId === undefined) return { expected: null };
  return { expected: preconditionOf(type, { ...job.definition, enabled: job.enabled }, job.state) };
}

async function powerToRestore(db: Queryable, job: JobRow, actionId: string): Promise<Power | undefined> {
  const [{ type } = {}] = await db
    .select({ type: actions.type })
    .from(actions)
    .where(and(eq(actions.id, actionId), eq(actions.jobId, job.id)));
  return type === "run" || type === "stop_run" || type === "restore" ? undefined : type;
}

/** A gateway knows a run by its job and the time at which the scheduler started it. */
async function checkRunning(db: Queryable, job: JobRow, runId: string): Promise<Checked> {
  const [run] = await db
    .select({
      status: runs.status,
      startedAt: runs.startedAt,
      runAtMs: sql<number | null>`(select min((p.facts ->> 'runAtMs')::float8) from run_parts p
        where p.instance_id = runs.instance_id and p.run_id = runs.id)`,
    })
    .from(runs)
    .where(and(eq(runs.instanceId, job.instanceId), eq(runs.id, runId), eq(runs.jobId, job.id)));
  if (run === undefined) return { reason: "It has no such run." };
  if (run.status !== "running") return { reason: "That run has ended." };
  return { expected: { runAtMs: run.runAtMs ?? run.startedAt } };
}
