import { isDeepStrictEqual } from "node:util";
import { and, asc, eq, gt, or, sql } from "drizzle-orm";
import { insertRows, upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { type IncidentRow, incidentHistory, incidents } from "@/db/schema/health.ts";
import { runs } from "@/db/schema/runs.ts";
import { truncate } from "../words.ts";
import { FLAP_WINDOW_MS, MAX_NOTIFY_AGE_MS, type Update } from "./reconcile.ts";

/**
 * Loads the incidents that a finding could update or reopen, in the order in which they ended. `isWatched` marks one
 * that is open, or was resolved by hand while its problem persists.
 */
export function loadKnownIncidents(tx: Transaction, instanceId: string, now: number): Promise<IncidentRow[]> {
  const hasJustRecovered = and(gt(incidents.resolvedAt, now - FLAP_WINDOW_MS), eq(incidents.resolution, "recovered"));
  const hasJustEndedWithoutRecovery = and(
    gt(incidents.resolvedAt, now - MAX_NOTIFY_AGE_MS),
    eq(incidents.resolution, "lapsed"),
  );
  return tx
    .select()
    .from(incidents)
    .where(
      and(
        eq(incidents.instanceId, instanceId),
        or(incidents.isWatched.getSQL(), hasJustRecovered, hasJustEndedWithoutRecovery),
      ),
    )
    .orderBy(asc(incidents.resolvedAt), asc(incidents.openedAt));
}

export async function saveUpdates(
  tx: Transaction,
  updates: readonly Update[],
  known: readonly IncidentRow[],
  now: number,
): Promise<void> {
  const before = new Map(known.map((incident) => [incident.id, incident]));
  const changed = updates.filter(({ incident }) => !isDeepStrictEqual(incident, before.get(incident.id)));
  if (changed.length === 0) return;
  for (const { incident } of changed) {
    const [runId] = incident.runIds;
    if (runId !== undefined && runId !== before.get(incident.id)?.runIds[0])
      incident.failingStep = await failingStepOf(tx, incident, runId);
  }
  await upsertRows(
    tx,
    incidents,
    changed.map(({ incident }) => incident),
  );
  await insertRows(
    tx,
    incidentHistory,
    changed.flatMap(({ incident, notes }) => notes.map((text) => ({ incidentId: incident.id, at: now, text }))),
  );
  await publishChange(tx, { topic: "incidents" });
}

/** Describes the run's last step that failed, was blocked or never ended. */
async function failingStepOf(
  tx: Transaction,
  { instanceId, rule, cause }: IncidentRow,
  runId: string,
): Promise<string | null> {
  if (cause === "delivery") {
    const [run] = await tx
      .select({ delivery: runs.delivery })
      .from(runs)
      .where(and(eq(runs.instanceId, instanceId), eq(runs.id, runId)));
    if (run?.delivery !== "delivered") return "Delivery";
  }
  if (!["failed", "stuck", "suspect", "new_block", "disabled", "search"].includes(rule)) return null;
  const [step] = await tx.execute<{
    type: string;
    name: string | null;
    preview: string | null;
    outcome: string;
    exitCode: string | null;
  }>(sql`
    select s.type, s.name, s.preview, s.outcome, s.exit_code::text as "exitCode"
    from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
    where p.instance_id = ${instanceId} and p.run_id = ${runId} and s.outcome <> 'ok' order by s.started_at desc limit 1`);
  if (step === undefined) return null;
  const { type, name, preview, outcome, exitCode } = step;
  const outcomeText =
    outcome === "open" ? "never ended" : outcome === "blocked" ? "blocked" : exitCode ? `exit ${exitCode}` : "failed";
  const what =
    type === "model"
      ? `Model call to ${name ?? "the model"}`
      : [name ?? type, preview && truncate(preview, 120)].filter(Boolean).join(": ");
  return `${what} (${outcomeText})`;
}
