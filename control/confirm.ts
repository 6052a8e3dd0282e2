import { and, asc, eq, gt, gte, inArray, lt, ne, or, sql } from "drizzle-orm";
import { REFUSAL_REASONS, type RefusalReason } from "@/contract/control.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import { findEvent } from "@/db/packs/read.ts";
import { type JobRow, jobs } from "@/db/schema/jobs.ts";
import { type ActionRow, actions } from "@/db/schema/maintenance.ts";
import { runs } from "@/db/schema/runs.ts";
import { modelOf } from "./availability.ts";
import { EXPIRY_MS } from "./dispatch.ts";
import { hasFailedToStart, type RequestedRun } from "./run-start.ts";

/*
 * Decides how each action ended. An action is `pending` until the plugin fetches it, and then `taken` until the
 * gateway's events show its result.
 */

interface Evidence {
  job: JobRow;
  /** The result that the plugin reported. `at` is when the plugin began the action, by the gateway's clock. */
  result: { at: number; error: string | undefined; reason: RefusalReason | undefined } | undefined;
  /** The job's first run after `result.at`. */
  run?: RequestedRun;
  /** For `stop_run`, whether its run is still in progress. */
  isStillRunning?: boolean;
}

/** How long a run that the gateway has accepted may wait in the gateway's queue. */
export const QUEUE_MS = 15 * 60_000;
/** For this long after the request, events that arrive late from a spool can still confirm an action. */
const LATE_CONFIRMATION_MS = 24 * 3_600_000;
/**
 * Most runs that cannot start fail within this time. Until it has passed, the scheduler's report that a run started
 * does not confirm the action.
 */
const START_MS = 3000;
/** For this long after the request, a run's failure to start can still correct an action that is done. */
const CORRECTION_MS = QUEUE_MS + 5 * 60_000;

/**
 * Returns the change to the action's state, if any. An error from the plugin is enough to mark the action as failed. A
 * success must be confirmed by the gateway's job list or, for a run action, by the run itself.
 */
function nextActionState(action: ActionRow, evidence: Evidence, now: number): Partial<ActionRow> | undefined {
  const { type, state, requestedAt, takenAt } = action;
  const { job, result, run } = evidence;
  if (takenAt === null) return now - requestedAt >= EXPIRY_MS ? { state: "expired" } : undefined;
  if (result?.error !== undefined) return { state: "failed", error: result.error, reason: result.reason ?? null };
  if (run !== undefined && hasFailedToStart(run, job)) {
    const fallback = run.status === "skipped" ? "The scheduler skipped it" : "The run failed to start";
    return { state: "failed", runId: run.id, error: run.error ?? fallback };
  }
  if (state === "done" || (run?.status === "running" && !run.hasTurn && now - takenAt < START_MS)) return undefined;
  // After the timeout, and with no result from the plugin, a matching job state was more likely set by someone else.
  if (isConfirmed(action, evidence) && (state === "taken" || result !== undefined))
    return { state: "done", runId: run?.id ?? action.runId };
  const timeoutMs = type === "run" && result !== undefined ? QUEUE_MS : EXPIRY_MS;
  return state === "taken" && now - takenAt >= timeoutMs ? { state: "unconfirmed" } : undefined;
}

function isConfirmed({ type, model }: ActionRow, { job, result, run, isStillRunning }: Evidence): boolean {
  if (type === "run") return run !== undefined;
  if (type === "set_model") return modelOf(job) === model;
  if (type === "pause" || type === "resume") return job.enabled === (type === "resume");
  // Only the plugin knows the fallback delivery target and the values that an undo restores. It reads the job back
  // before it reports success.
  return result !== undefined && !isStillRunning;
}

/**
 * Marks open actions as done, failed, expired or unconfirmed, based on the events received so far. Resolves to whether
 * any action was open.
 */
export async function confirmActions(db: Database, now: number): Promise<boolean> {
  const isLate = and(eq(actions.state, "unconfirmed"), gt(actions.requestedAt, now - LATE_CONFIRMATION_MS));
  const isCorrectable = and(
    eq(actions.state, "done"),
    eq(actions.type, "run"),
    gt(actions.requestedAt, now - CORRECTION_MS),
  );
  const open = await db
    .select({ action: actions, job: jobs })
    .from(actions)
    .innerJoin(jobs, eq(jobs.id, actions.jobId))
    .where(or(inArray(actions.state, ["pending", "taken"]), isLate, isCorrectable));
  for (const { action, job } of open) {
    const change = nextActionState(action, await evidenceFor(db, action, job), now);
    if (change === undefined) continue;
    // The state is checked again because the plugin may have taken the action since the row was read.
    await db
      .update(actions)
      .set(change)
      .where(and(eq(actions.id, action.id), eq(actions.state, action.state)));
    await publishChange(db, { topic: "actions" });
  }
  return open.length > 0;
}

async function evidenceFor(
  db: Database,
  { id, instanceId, type, takenAt, runId }: ActionRow,
  job: JobRow,
): Promise<Evidence> {
  const event = takenAt === null ? undefined : await findEvent(db, instanceId, `action:${id}`);
  if (event?.type !== "action_result") return { job, result: undefined };
  const result = {
    at: event.ts,
    error: event.payload.error as string | undefined,
    reason: REFUSAL_REASONS.find((reason) => reason === event.payload.reason),
  };
  if (type === "stop_run") {
    const isRunning = and(eq(runs.instanceId, instanceId), eq(runs.id, runId ?? ""), eq(runs.status, "running"));
    return { job, result, isStillRunning: (await db.$count(runs, isRunning)) > 0 };
  }
  if (type !== "run") return { job, result };
  const [run] = await db
    .select({
      id: runs.id,
      status: runs.status,
      error: runs.error,
      model: runs.model,
      hasTurn: sql<boolean>`exists (
        select from run_parts p where p.instance_id = runs.instance_id and p.run_id = runs.id and p.facts ->> 'role' = 'turn')`,
    })
    .from(runs)
    .where(
      and(
        eq(runs.jobId, job.id),
        ne(runs.status, "missed"),
        gte(runs.startedAt, result.at),
        lt(runs.startedAt, result.at + QUEUE_MS),
      ),
    )
    .orderBy(asc(runs.startedAt))
    .limit(1);
  return { job, result, run };
}
