import { and, asc, eq, gt, type SQL, sql } from "drizzle-orm";
import { type Change, listenForChanges, publishChange } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import type { ActionType } from "@/db/enums.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { hasOutdatedPlugin, UNAVAILABLE_MESSAGES } from "./availability.ts";

/* Hands pending actions to the plugin, which polls for them. */

/** An action in the form that is sent to the plugin. */
export interface PluginAction {
  id: string;
  type: ActionType;
  /** The job's id on the gateway. */
  jobId: string;
  model: string | null;
  /** For `restore`, the id of the action to undo. */
  restoreOf?: string;
  /** The values that the job must still have. The plugin does not apply the action if they differ. */
  expected?: Record<string, unknown>;
}

/** How long an action waits for the plugin to take it, and then for its confirmation. */
export const EXPIRY_MS = 120_000;
/** This is shorter than the usual timeout of a proxy. */
export const MAX_WAIT_SECONDS = 20;

/** A rerun is obsolete once its job has been paused or has run again. */
const IS_OBSOLETE_RERUN = sql`actions.rerun_of is not null and (
  exists (select from jobs j where j.id = actions.job_id and not j.enabled) or actions.rerun_of is distinct from (
    select r.id from runs r where r.job_id = actions.job_id and r.status not in ('skipped', 'missed') order by r.started_at desc limit 1))`;

/**
 * Matches the actions that need plugin 0.3 or later. The plugin can be replaced by an older one after such an action
 * was requested.
 */
const NEEDS_CURRENT_PLUGIN = sql`(actions.type in ('stop_run', 'reroute_delivery', 'restore') or actions.type <> 'run' and actions.expected is not null)`;

function isPending(instanceId: string, now: number): SQL | undefined {
  return and(
    eq(actions.instanceId, instanceId),
    eq(actions.state, "pending"),
    gt(actions.requestedAt, now - EXPIRY_MS),
  );
}

/**
 * Long-polls for an action. Resolves to true as soon as one is pending, or to false after the timeout or when the
 * caller disconnects. No database connection is held while waiting.
 */
export async function waitForAction(
  db: Database,
  instanceId: string,
  seconds: number,
  disconnected: AbortSignal,
): Promise<boolean> {
  const check = async (): Promise<boolean> => (await db.$count(actions, isPending(instanceId, Date.now()))) > 0;
  let wake = (): void => undefined;
  const woken = new Promise<void>((resolve) => {
    wake = resolve;
  });
  const onChange = (text: string): void => void ((JSON.parse(text) as Change).actionFor === instanceId && wake());
  const unlisten = await listenForChanges(db, onChange, () => undefined);
  const timer = setTimeout(wake, seconds * 1000);
  disconnected.addEventListener("abort", wake);
  try {
    if (await check()) return true;
    await woken;
    return await check();
  } finally {
    clearTimeout(timer);
    await unlisten();
  }
}

/**
 * Returns the oldest pending action. The action is marked as taken first, so that it is never sent twice after a retry,
 * after a restart or by another replica.
 */
export function takeAction(db: Database, instanceId: string, now: number): Promise<PluginAction | null> {
  return db.transaction(async (tx) => {
    await tx
      .update(actions)
      .set({ state: "expired", error: "The job has run, or was paused, in the meantime." })
      .where(and(isPending(instanceId, now), IS_OBSOLETE_RERUN));
    const [instance] = await tx
      .select({ heartbeat: instances.heartbeat })
      .from(instances)
      .where(eq(instances.id, instanceId));
    if (hasOutdatedPlugin(instance?.heartbeat ?? null))
      await tx
        .update(actions)
        .set({ state: "expired", error: UNAVAILABLE_MESSAGES.outdated })
        .where(and(isPending(instanceId, now), NEEDS_CURRENT_PLUGIN));
    const [next] = await tx
      .select({ id: actions.id })
      .from(actions)
      .where(isPending(instanceId, now))
      .orderBy(asc(actions.requestedAt), asc(actions.id))
      .limit(1)
      .for("update", { skipLocked: true });
    if (next === undefined) return null;
    const [taken] = await tx
      .update(actions)
      .set({ state: "taken", takenAt: now })
      .from(jobs)
      .where(and(eq(actions.id, next.id), eq(jobs.id, actions.jobId)))
      .returning({
        id: actions.id,
        type: actions.type,
        jobId: jobs.sourceId,
        model: actions.model,
        restoreOf: actions.restoreOf,
        expected: actions.expected,
      });
    await publishChange(tx, { topic: "actions" });
    if (taken === undefined) return null;
    const { restoreOf, expected, ...action } = taken;
    return { ...action, ...(restoreOf !== null && { restoreOf }), ...(expected !== null && { expected }) };
  });
}
