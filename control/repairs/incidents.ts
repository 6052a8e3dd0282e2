import { and, eq, isNull } from "drizzle-orm";
import { insertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { type IncidentRow, incidentHistory, incidents } from "@/db/schema/health.ts";
import type { JobChange, RepairRow } from "@/db/schema/repairs.ts";
import { MINUTE } from "@/health/words.ts";
import type { RepairContext } from "./kind.ts";

/* Links repairs to the incidents that they concern, and records in those incidents what each repair did. */

/** A repair can finish before the health check opens its incident. */
const LINK_WINDOW_MS = 10 * MINUTE;

/** Whether a change (one job's part of a repair) has yet to be applied, or to show whether it helped. */
const isUnjudged = ({ state, helped }: JobChange): boolean =>
  state === "suggested" || state === "pending" || (state === "applied" && helped === undefined);

const hasJustFailed = ({ jobId, helped }: JobChange, before: RepairRow | undefined): boolean =>
  helped === false && before?.changes.find((change) => change.jobId === jobId)?.helped !== false;

/** Undoing a resume disables the job, which replaces the incident of its failure with another. */
const wasJustDisabledAgain = ({ state, helped, after, endedAt = 0 }: JobChange, { now }: RepairContext): boolean =>
  state === "undone" && helped === false && after?.enabled === true && now - endedAt < LINK_WINDOW_MS;

/**
 * Returns the open incidents of a job that the change did not help. It prefers those that list the change's own runs,
 * because a job can have several unrelated incidents.
 */
function incidentsOfFailure(
  { jobId, judgedByRunId, runId }: JobChange,
  { incidents: open }: RepairContext,
): IncidentRow[] {
  const ofJob = open.filter(({ jobIds }) => jobIds.includes(jobId));
  const own = ofJob.filter(({ runIds }) => runIds.some((id) => id === judgedByRunId || id === runId));
  return own.length > 0 ? own : ofJob;
}

/**
 * Links the repair to the open incidents that list the same runs as it does, and to those of a job that it did not
 * help.
 */
export function withIncidents(repair: RepairRow, before: RepairRow | undefined, context: RepairContext): RepairRow {
  const isRecent = repair.changes.some(isUnjudged) || context.now - (repair.startedAt ?? 0) < LINK_WINDOW_MS;
  const evidence = new Set([...repair.runIds, ...repair.changes.flatMap(({ runId }) => runId ?? [])]);
  const related = [
    ...context.incidents.filter(({ runIds }) => isRecent && runIds.some((id) => evidence.has(id))),
    ...repair.changes
      .filter((change) => hasJustFailed(change, before) || wasJustDisabledAgain(change, context))
      .flatMap((change) => incidentsOfFailure(change, context)),
  ];
  return { ...repair, incidentIds: [...new Set([...repair.incidentIds, ...related.map(({ id }) => id)])] };
}

/** Writes what happened to a repair in its incidents' history, and makes those that it did not help critical. */
export async function recordRepairInIncidents(
  tx: Transaction,
  repair: RepairRow,
  before: RepairRow | undefined,
  context: RepairContext,
): Promise<void> {
  if (repair.startedAt === null) return;
  const { now } = context;
  const hasNoOpenAction = repair.changes.every(({ state }) => state !== "pending" && state !== "undoing");
  const hasNewSummary = before?.startedAt == null || (hasNoOpenAction && before.summary !== repair.summary);
  const lines = repair.incidentIds
    .filter((id) => hasNewSummary || !before?.incidentIds.includes(id))
    .map((incidentId) => ({ incidentId, at: now, text: `Repair: ${repair.summary}` }));
  const failures = repair.changes.filter((change) => hasJustFailed(change, before));
  const unhelped = new Set(failures.flatMap((change) => incidentsOfFailure(change, context)));
  // A health check writes whole incident rows, so this change must not run during a check.
  if (unhelped.size > 0) await lockInstance(tx, repair.instanceId);
  for (const { id, severity } of unhelped) {
    // The other jobs of a repair fail one after another, and must not each send another notification.
    if (severity === "critical" && before?.incidentIds.includes(id) && before.changes.some((c) => c.helped === false))
      continue;
    await tx
      .update(incidents)
      .set({ severity: "critical", signalledAt: now, acknowledgedAt: null, acknowledgedBy: null })
      .where(and(eq(incidents.id, id), isNull(incidents.resolvedAt)));
    const verb = severity === "critical" ? "Still" : "Became";
    lines.push({ incidentId: id, at: now, text: `${verb} critical, because a repair did not help: ${repair.title}.` });
  }
  await insertRows(tx, incidentHistory, lines);
  if (lines.length > 0) await publishChange(tx, { topic: "incidents" });
}
