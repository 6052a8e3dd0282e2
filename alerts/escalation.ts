import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import { escalationTimers } from "@/db/schema/alerts.ts";

/**
 * Starts and stops the escalation timers to match the incidents, and resolves to each running timer's start by incident
 * id. `current` must include every incident that has a timer. `successorOf` gives the incident that an incident was
 * merged into.
 */
export async function updateEscalationTimers(
  tx: Transaction,
  current: readonly Incident[],
  successorOf: (incident: Incident) => Incident | undefined,
  now: number,
): Promise<Map<string, number>> {
  const stored = await tx.select().from(escalationTimers);
  const before = new Map(stored.map(({ incidentId, startedAt }) => [incidentId, startedAt]));
  const after = timersAfter(before, current, successorOf, now);
  const stopped = [...before.keys()].filter((id) => !after.has(id));
  if (stopped.length > 0) await tx.delete(escalationTimers).where(isAnyOf(escalationTimers.incidentId, stopped));
  const changed = [...after].filter(([id, startedAt]) => before.get(id) !== startedAt);
  await upsertRows(
    tx,
    escalationTimers,
    changed.map(([incidentId, startedAt]) => ({ incidentId, startedAt })),
  );
  return after;
}

/**
 * A timer keeps running when its incident gets worse, is merged or is silenced, because a problem that keeps growing,
 * or one that is silenced every night, would otherwise never escalate. No timer starts during a silence, so that the
 * people on the channels without an escalation delay have the whole delay to respond afterwards.
 */
function timersAfter(
  before: ReadonlyMap<string, number>,
  current: readonly Incident[],
  successorOf: (incident: Incident) => Incident | undefined,
  now: number,
): Map<string, number> {
  const after = new Map<string, number>();
  for (const incident of current) {
    const { id, resolvedAt, signalledAt, acknowledgedAt, silenceEndsAt } = successorOf(incident) ?? incident;
    if (resolvedAt !== null || signalledAt === null || acknowledgedAt !== null) continue;
    const own = incident.acknowledgedAt === null ? before.get(incident.id) : undefined;
    if (own === undefined && silenceEndsAt !== null) continue;
    after.set(id, Math.min(own ?? now, after.get(id) ?? now));
  }
  return after;
}
