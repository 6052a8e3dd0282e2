import { and, arrayOverlaps, asc, eq, gt, gte, isNotNull, isNull, max, ne, not, or } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { IS_REVIEWED } from "@/db/pending-reviews.ts";
import { readRecalculation } from "@/db/recalculation.ts";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { incidents } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { type RepairRow, repairs } from "@/db/schema/repairs.ts";
import { runs } from "@/db/schema/runs.ts";
import { type Gateway, gatewayOf, loadJobs, type MonitoredJob } from "@/health/monitored.ts";
import { readRules } from "@/health/settings.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";
import { DEFINITIONS } from "./definitions.ts";
import type { FollowInput } from "./follow.ts";
import type { LaterRun, LoadedKind, RepairContext } from "./kind.ts";

/* Reads from the database what is needed to decide on the repairs of one instance. */

const RECENT_MS = 2 * DAY;
const MAX_EVENT_LAG_MS = MINUTE;
const MAX_LATER_RUNS = 50;
/**
 * A script that sends its own events does not report that a job was removed, so its job counts as gone a little over a
 * week after its last run.
 */
const SCRIPT_JOB_MS = 8 * DAY;

/** Nothing is decided while a gateway's events lag, because what comes next may still be in its spool. */
export function isUpToDate({ completeUpTo, clockOffsetMs }: Gateway, now: number): boolean {
  return completeUpTo !== null && completeUpTo + (clockOffsetMs ?? 0) > now - MAX_EVENT_LAG_MS;
}

/** Returns undefined if there is nothing to decide for the instance. */
export async function loadFollowInput(
  db: Queryable,
  instanceId: string,
  now: number,
): Promise<FollowInput | undefined> {
  const [instance] = await db.select().from(instances).where(eq(instances.id, instanceId));
  if (instance === undefined || instance.isExternal) return undefined;
  // A sender that lacks numbered events or heartbeats is a script, not the plugin. Powers are reported in heartbeats,
  // so a script has none and its repairs are only suggested.
  const isScript = instance.completeUpTo === null || instance.heartbeat === null;
  const gateway = gatewayOf(isScript ? { ...instance, heartbeat: null } : instance, now);
  const recent = await db
    .select()
    .from(repairs)
    .where(
      and(eq(repairs.instanceId, instanceId), or(repairs.isWatched.getSQL(), gt(repairs.updatedAt, now - RECENT_MS))),
    )
    .orderBy(asc(repairs.createdAt), asc(repairs.id));
  const isCurrent = isScript || isUpToDate(gateway, now);
  const isIdle = !isCurrent || now - (gateway.lastContactAt ?? 0) > RECENT_MS;
  if (isIdle && recent.length === 0) return undefined;
  // Actions are read before jobs, so that a job is never older than the action that edited it.
  const sent = await loadActions(db, recent);
  const rules = await readRules(db);
  const { reclassifiedRunIds = {} } = await readRecalculation(db);
  const context: RepairContext = {
    now,
    gateway,
    rules,
    settings: await readRepairSettings(db),
    jobs: (await loadJobs(db, instanceId, rules))
      .filter((job) => !job.removed && !job.imported && (job.definition !== null || (isScript && isInUse(job, now))))
      .sort((a, b) => a.name.localeCompare(b.name) || a.id.localeCompare(b.id)),
    // A search rule's incident keeps the severity that its author chose, whatever a repair achieves.
    incidents: await db
      .select()
      .from(incidents)
      .where(
        and(
          eq(incidents.instanceId, instanceId),
          incidents.isWatched.getSQL(),
          isNull(incidents.resolvedAt),
          ne(incidents.rule, "search"),
        ),
      ),
    repairs: recent,
    recalculatedRunIds: new Set(Object.values(reclassifiedRunIds)),
  };
  const kinds: LoadedKind[] = [];
  if (isCurrent)
    for (const definition of DEFINITIONS) kinds.push({ definition, input: await definition.load(db, context) });
  return { context, kinds, actions: sent, laterRuns: isCurrent ? await loadLaterRuns(db, context) : new Map() };
}

function isInUse({ health: { standing } }: MonitoredJob, now: number): boolean {
  const { lastDone } = standing;
  return lastDone === undefined || (!lastDone.imported && now - lastDone.startedAt < SCRIPT_JOB_MS);
}

async function loadActions(db: Queryable, recent: readonly RepairRow[]): Promise<FollowInput["actions"]> {
  const ids = recent
    .flatMap(({ changes }) => changes)
    .flatMap(({ state, actionId, undo }) =>
      state === "undoing" ? (undo?.actionId ?? []) : state === "pending" || state === "failed" ? (actionId ?? []) : [],
    );
  const rows = ids.length === 0 ? [] : await db.select().from(actions).where(isAnyOf(actions.id, ids));
  return new Map(rows.map((action) => [action.id, action]));
}

/**
 * Loads each job's runs since a repair changed it. A run counts only once the health check has seen it, so that its
 * incident exists by the time that the run shows whether the repair helped.
 */
async function loadLaterRuns(db: Queryable, context: RepairContext): Promise<FollowInput["laterRuns"]> {
  const byAction = new Map<string, LaterRun[]>();
  for (const { state, helped, jobId, actionId = "", appliedAt = 0 } of context.repairs.flatMap((row) => row.changes)) {
    if (state !== "applied" || helped !== undefined) continue;
    const from = appliedAt - context.gateway.offsetMs;
    const { lastDone, skips } = context.jobs.find(({ id }) => id === jobId)?.health.standing ?? {};
    if (Math.max(lastDone?.startedAt ?? 0, skips?.latest.startedAt ?? 0) < from) continue;
    const isSeen = and(isNull(runs.dueAt), IS_REVIEWED, not(runs.imported), ne(runs.status, "missed"));
    const { id, status, cause, error, delivery, deliveryError, flags, evidence, startedAt } = runs;
    const later = await db
      .select({ id, status, cause, error, delivery, deliveryError, flags, evidence, startedAt })
      .from(runs)
      .where(and(eq(runs.jobId, jobId), gte(runs.startedAt, from), isSeen))
      .orderBy(asc(runs.startedAt))
      .limit(MAX_LATER_RUNS);
    byAction.set(actionId, later);
  }
  return byAction;
}

export async function loadOlderRepairs(
  db: Queryable,
  context: RepairContext,
  problems: string[],
): Promise<RepairRow[]> {
  if (problems.length === 0) return [];
  const known = context.repairs.map(({ id }) => id);
  const isOlder = and(eq(repairs.instanceId, context.gateway.id), not(isAnyOf(repairs.id, known)));
  return await db
    .select()
    .from(repairs)
    .where(and(isOlder, arrayOverlaps(repairs.problems, problems)));
}

export async function loadLastRerunAt(db: Queryable, instanceId: string, now: number): Promise<number | null> {
  const isRerun = and(eq(actions.type, "run"), or(isNotNull(actions.rerunOf), isNotNull(actions.repairId)));
  const [row] = await db
    .select({ at: max(actions.requestedAt) })
    .from(actions)
    .where(and(gt(actions.requestedAt, now - HOUR), eq(actions.instanceId, instanceId), isRerun));
  return row?.at ?? null;
}
