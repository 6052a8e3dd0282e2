import { and, eq, type SQL, sql } from "drizzle-orm";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { Span } from "@/db/columns.ts";
import { runParts, type StepRow, steps } from "@/db/schema/runs.ts";
import { factsForOtherParts, factsForOwnPart } from "../runs/event-facts.ts";
import { type Facts, mergeFacts } from "../runs/facts.ts";
import { LOOP_REPEATS } from "../runs/flags.ts";
import { firingSearchSpan, firingSpan, type Part, runIdOf } from "../runs/linking.ts";
import { mergeSteps, stepOf, stepTotals } from "../runs/steps.ts";
import type { PlacedEvent, Placement } from "./placement.ts";

/* Maintains parts. A part is the stored record of one firing or one turn, and a run consists of one or more parts. */

export interface PartChanges {
  /** Every run that gained, lost or changed a part. */
  runIds: Set<string>;
  /** Maps each run that lost a part to the run that now has the part. */
  replacementIds: Map<string, string>;
}

export async function loadParts(tx: Transaction, instanceId: string, condition: SQL): Promise<Part[]> {
  return (await tx
    .select()
    .from(runParts)
    .where(and(eq(runParts.instanceId, instanceId), condition))) as Part[];
}

/** Loads the stored parts that these events belong to or refer to, keyed by id. */
export async function loadTouchedParts(
  tx: Transaction,
  instanceId: string,
  { placed, rebuilt }: Placement,
): Promise<Map<string, Part>> {
  const ids = new Set(rebuilt.partIds);
  for (const { event, partId } of [...rebuilt.events, ...placed]) {
    if (partId !== null) ids.add(partId);
    for (const [id] of factsForOtherParts(instanceId, event, partId)) ids.add(id);
  }
  const stored = ids.size === 0 ? [] : await loadParts(tx, instanceId, isAnyOf(runParts.id, ids));
  return new Map(stored.map((part) => [part.id, part]));
}

/** Applies events to their parts and steps. Only the affected rows are read, however long the run is. */
export async function applyToParts(
  tx: Transaction,
  instanceId: string,
  placement: Placement,
  stored: Map<string, Part>,
  now: number,
): Promise<PartChanges> {
  const { rebuilt } = placement;
  const entries = [...rebuilt.events, ...placement.placed];
  const additions = factsByPart(instanceId, entries);
  const ids = new Set([...additions.keys(), ...rebuilt.partIds]);
  if (ids.size === 0) return { runIds: new Set(), replacementIds: new Map() };

  const parts = new Map<string, Part>();
  for (const id of ids) {
    const known = stored.get(id);
    const facts = mergeFacts(rebuilt.partIds.has(id) ? {} : { ...known?.facts }, additions.get(id) ?? {});
    parts.set(id, {
      instanceId,
      id,
      runId: known?.runId ?? id,
      facts,
      receivedAt: now,
      hosts: firingSpan(facts),
      claims: firingSearchSpan(facts),
    });
  }
  if (rebuilt.partIds.size > 0) {
    await tx.delete(steps).where(and(eq(steps.instanceId, instanceId), isAnyOf(steps.partId, rebuilt.partIds)));
  }
  await applyToSteps(tx, instanceId, entries, parts, stored);

  const changes = await assignPartsToRuns(tx, instanceId, parts, stored);
  for (const [from, to] of placement.replacementIds) {
    changes.replacementIds.set(stored.get(from)?.runId ?? from, parts.get(to)?.runId ?? to);
  }
  await upsertRows(tx, runParts, [...parts.values()]);
  return changes;
}

function factsByPart(instanceId: string, entries: readonly PlacedEvent[]): Map<string, Facts> {
  const byPart = new Map<string, Facts>();
  for (const { event, partId } of entries) {
    const additions = factsForOtherParts(instanceId, event, partId);
    if (partId !== null) additions.push([partId, factsForOwnPart(event)]);
    for (const [id, facts] of additions) byPart.set(id, mergeFacts(byPart.get(id) ?? {}, facts));
  }
  return byPart;
}

async function applyToSteps(
  tx: Transaction,
  instanceId: string,
  entries: readonly PlacedEvent[],
  parts: Map<string, Part>,
  storedParts: Map<string, Part>,
): Promise<void> {
  const changed = new Map<string, StepRow>();
  const include = (step: StepRow): void => {
    const known = changed.get(step.partId + step.id);
    changed.set(step.partId + step.id, known ? mergeSteps(known, step) : step);
  };
  const addToTotals = (step: StepRow, sign: 1 | -1): unknown =>
    mergeFacts(parts.get(step.partId)?.facts ?? {}, stepTotals(step, sign));
  for (const { event, partId } of entries) {
    const step = partId === null ? undefined : stepOf(instanceId, partId, event);
    if (step) include(step);
  }
  const possiblyStored = [...changed.values()].filter(({ partId }) => storedParts.has(partId));
  if (possiblyStored.length > 0) {
    const keys = sql`select * from unnest(${sql.param(possiblyStored.map(({ partId }) => partId))}::text[], ${sql.param(possiblyStored.map(({ id }) => id))}::text[])`;
    for (const step of await tx
      .select()
      .from(steps)
      .where(and(eq(steps.instanceId, instanceId), sql`(${steps.partId}, ${steps.id}) in (${keys})`))) {
      addToTotals(step, -1);
      include(step);
    }
  }
  for (const step of changed.values()) addToTotals(step, 1);
  await upsertRows(tx, steps, [...changed.values()]);
  await recordLoops(tx, instanceId, [...changed.values()], parts);
}

/** Sets `loopingTool` on each part that has repeated the same tool call `LOOP_REPEATS` times. */
async function recordLoops(
  tx: Transaction,
  instanceId: string,
  changed: readonly StepRow[],
  parts: Map<string, Part>,
): Promise<void> {
  const calls = changed
    .filter(({ digest, partId }) => digest !== null && (parts.get(partId)?.facts.seenTools?.tools ?? 0) >= LOOP_REPEATS)
    .map(({ partId, digest, name }) => ({ partId, digest, name }));
  if (calls.length === 0) return;
  const loops = await tx.execute<{ partId: string; name: string }>(sql`
    select "partId", name
    from (select distinct * from jsonb_to_recordset(${JSON.stringify(calls)}::text::jsonb) as c("partId" text, digest text, name text)) c
    where exists (
      select from steps where instance_id = ${instanceId} and part_id = c."partId" and digest = c.digest offset ${LOOP_REPEATS - 1})`);
  for (const { partId, name } of loops) mergeFacts(parts.get(partId)?.facts ?? {}, { loopingTool: name });
}

/**
 * Assigns each changed part to its run. `hosts` is the time span in which a firing was in progress, and `claims` is the
 * span in which to look for a part's firing. If a changed firing moves other stored parts to a different run, they are
 * added to `parts`.
 */
async function assignPartsToRuns(
  tx: Transaction,
  instanceId: string,
  parts: Map<string, Part>,
  stored: Map<string, Part>,
): Promise<PartChanges> {
  const overlapping = async (column: "hosts" | "claims", spans: (Span | null | undefined)[]): Promise<Part[]> => {
    const ranges = spans.flatMap((span) => (span ? [`[${span[0]},${span[1]}]`] : []));
    if (ranges.length === 0) return [];
    const found = await loadParts(tx, instanceId, sql`${runParts[column]} && ${`{${ranges.join()}}`}::int8multirange`);
    return found.filter(({ id }) => !parts.has(id));
  };
  const changed = [...parts.values()];
  const affectedParts = await overlapping(
    "claims",
    changed.flatMap(({ id, hosts }) => [hosts, stored.get(id)?.hosts]),
  );
  const storedFirings = await overlapping(
    "hosts",
    [...changed, ...affectedParts].map(({ claims }) => claims),
  );
  const firings = [...changed.filter(({ hosts }) => hosts !== null), ...storedFirings];

  const changes: PartChanges = { runIds: new Set(), replacementIds: new Map() };
  for (const part of [...changed, ...affectedParts]) {
    const runId = runIdOf(part, firings);
    if (runId !== part.runId) {
      // A part that is new in this batch has no previous run to update.
      if (stored.has(part.id) || !parts.has(part.id)) {
        changes.replacementIds.set(part.runId, runId);
        changes.runIds.add(part.runId);
      }
      parts.set(part.id, { ...part, runId });
    }
    if (parts.has(part.id)) changes.runIds.add(runId);
  }
  return changes;
}
