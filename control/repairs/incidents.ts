import { and, eq, isNull } from "drizzle-orm";
import { insertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { type IncidentRow, incidentHistory, incidents } from "@/db/schema/health.ts";
import type { JobChange, RepairRow } from "@/db/schema/repairs.ts";
import { MINUTE } from "@/health/words.ts";
import type { RepairContext } from "./kind.ts";

/** A repair can finish before the health check opens its incident. */
const LINK_WINDOW_MS = 10 * MINUTE;

const isUnjudged = ({ state, helped }: JobChange): boolean =>
  state === "suggested" || state === "pending" || (state === "applied" && helped === undefined);

const hasJustFailed = ({ jobId, helped }: JobChange, before: RepairRow | undefined): boolean =>
  helped === false && before?.changes.find((change) => change.jobId === jobId)?.helped !== false;

/** Undoing a resume disables the job, which replaces the incident of its failure with another. */
const wasJustDisabledAgain = ({ state, helped, after, endedAt = 0 }: JobChange, { now }: RepairContext): boolean =>
  state === "undone" && helped === false && after?.enabled === true && now - endedAt < LINK_WINDOW_MS;

/** Prefers the incidents that rest on the change's own runs, as a job can have several unrelated incidents. */
function incidentsOfFailure(
  { jobId, judgedByRunId, runId }: JobChange,
  { incidents: open }: RepairContext,
): IncidentRow[] {
  const ofJob = open.filter(({ jobIds }) => jobIds.includes(jobId));
  const own = ofJob.filter(({ runIds }) => runIds.some((id) => id === judgedByRunId || id === runId));
  return own.length > 0 ? own : ofJob;
}

/** Adds the open incidents that rest on the same runs as the repair, or on a run that it did not help. */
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

/** Writes what happened to a repair in its incidents' history, and raises those that it did not help. */
export async function tellIncidents(
  tx: Transaction,
  repair: RepairRow,
  before: RepairRow | undefined,
  context: RepairContext,
): Promise<void> {
  if (repair.startedAt === null) return;
  const { now } = context;
  const isSettled = repair.changes.every(({ state }) => state !== "pending" && state !== "undoing");
  const isNews = before?.startedAt == null || (isSettled && before.summary !== repair.summary);
  const lines = repair.incidentIds
    .filter((id) => isNews || !before?.incidentIds.includes(id))
    .map((incidentId) => ({ incidentId, at: now, text: `Repair: ${repair.summary}` }));
  const failures = repair.changes.filter((change) => hasJustFailed(change, before));
  const unhelped = new Set(failures.flatMap((change) => incidentsOfFailure(change, context)));
  // A health check writes whole incident rows, so this change must not run during a check.
  if (unhelped.size > 0) await lockInstance(tx, repair.instanceId);
  for (const { id, severity } of unhelped) {
    // The other jobs of a repair fail in turn, and must not each send another notification.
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
