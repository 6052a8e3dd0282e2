import { arrayOverlaps, asc } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import type { MessageKind } from "@/db/schema/alerts.ts";
import { type RepairRow, repairs } from "@/db/schema/repairs.ts";
import { truncate } from "./message.ts";

/* Builds the lines of an alert message that list its incident's repairs. */

export type IncidentRepair = Pick<RepairRow, "state" | "summary" | "incidentIds">;

/** Three lines of this length fit in one field of every chat service. */
const MAX_LINES = 3;
const MAX_LINE_LENGTH = 300;

/**
 * Returns a function that gives the repairs of one of these incidents and of those that were merged into it, in the
 * order in which they last changed.
 */
export async function loadIncidentRepairs(
  db: Queryable,
  incidents: readonly { id: string; mergedInto: string | null }[],
): Promise<(incident: { id: string }) => IncidentRepair[]> {
  const ids = incidents.map(({ id }) => id);
  if (ids.length === 0) return () => [];
  const rows = await db
    .select({ state: repairs.state, summary: repairs.summary, incidentIds: repairs.incidentIds })
    .from(repairs)
    .where(arrayOverlaps(repairs.incidentIds, ids))
    .orderBy(asc(repairs.updatedAt), asc(repairs.createdAt));
  const successorIds = new Map(incidents.map(({ id, mergedInto }) => [id, mergedInto]));
  return ({ id }) =>
    rows.filter(({ incidentIds }) => incidentIds.some((own) => own === id || successorIds.get(own) === id));
}

/** Returns what was done, newest first, and while the incident is open also what is suggested, as far as there is room. */
export function repairLinesOf(all: readonly IncidentRepair[], kind: MessageKind): string[] | undefined {
  const done = all.filter(({ state }) => state !== "suggested" && state !== "cancelled" && state !== "dismissed");
  const suggested = all.filter(({ state }) => state === "suggested" && kind !== "resolved");
  const shown = [...done.toReversed(), ...suggested].slice(0, MAX_LINES);
  return shown.length === 0 ? undefined : shown.map(({ summary }) => truncate(summary, MAX_LINE_LENGTH));
}
