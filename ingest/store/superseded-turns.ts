import { and, eq } from "drizzle-orm";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { eventPacks, events } from "@/db/schema/events.ts";
import { runParts, steps } from "@/db/schema/runs.ts";
import type { Part } from "../runs/linking.ts";
import { isSuperseded } from "../runs/session-files.ts";

/**
 * Empties the parts that were imported from a session's files (its transcript or OpenClaw's debugging record of it), if
 * their run has the same turn from a better source. The parts are changed in place, and stay stored so that a later
 * import ignores their events. Returns their ids.
 */
export async function emptySupersededTurns(
  tx: Transaction,
  instanceId: string,
  partsOfRuns: Iterable<readonly Part[]>,
): Promise<Set<string>> {
  const superseded = [...partsOfRuns].flatMap((parts) => parts.filter(({ facts }) => isSuperseded(facts, parts)));
  const ids = new Set(superseded.map(({ id }) => id));
  if (ids.size === 0) return ids;
  for (const part of superseded) Object.assign(part, { facts: { superseded: true }, claims: null });
  await tx.delete(steps).where(and(eq(steps.instanceId, instanceId), isAnyOf(steps.partId, ids)));
  await tx.delete(events).where(and(eq(events.instanceId, instanceId), isAnyOf(events.partId, ids)));
  await tx.delete(eventPacks).where(and(eq(eventPacks.instanceId, instanceId), isAnyOf(eventPacks.partId, ids)));
  await upsertRows(tx, runParts, superseded);
  return ids;
}
