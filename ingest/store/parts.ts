import { and, eq, type SQL, sql } from "drizzle-orm";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { Span } from "@/db/columns.ts";
import { mapRead, type Read, readTogether, rowsOf } from "@/db/read-together.ts";
import type { EventRow } from "@/db/schema/events.ts";
import { runParts, type StepRow, steps } from "@/db/schema/runs.ts";
import { factsForOtherParts, factsForOwnPart } from "../runs/event-facts.ts";
import { type Facts, mergeFacts } from "../runs/facts.ts";
import { LOOP_REPEATS } from "../runs/flags.ts";
import { firingSearchSpan, firingSpan, type Part, runIdOf } from "../runs/linking.ts";
import { mergeSteps, stepOf, stepTotals } from "../runs/steps.ts";
import type { Placement } from "./placement.ts";

/* Maintains parts. A part is the stored record of one firing or one turn, and a run consists of one or more parts. */

export interface PartChanges {
  /** Every run that gained, lost or changed a part. */
  runIds: Set<string>;
  /** Maps each run that lost a part to the run that now has the part. */
  replacementIds: Map<string, string>;
  /** The new and changed rows, and the events to pack. `refreshRuns` writes them while it derives their runs. */
  unsaved: { parts: Map<string, Part>; steps: StepRow[]; events: EventRow[] };
}

/** What a batch's events add to each part, and to each step by its part's id and its own. */
export interface Additions {
  facts: Map<string, Facts>;
  steps: Map<string, StepRow>;
}

/** Returns the changes that make `refreshRuns` derive these runs again from their stored parts. */
export function unchangedParts(runIds: Iterable<string> = []): PartChanges {
  return { runIds: new Set(runIds), replacementIds: new Map(), unsaved: { parts: new Map(), steps: [], events: [] } };
}

export async function loadParts(tx: Transaction, instanceId: string, condition: SQL): Promise<Part[]> {
  return (await readTogether(tx, partsWhere(instanceId, condition)))[0];
}

function partsWhere(instanceId: string, condition: SQL | undefined): Read<Part[]> {
  return rowsOf(runParts, condition && and(eq(runParts.instanceId, instanceId), condition)) as Read<Part[]>;
}

/** Reads the stored parts that these events belong to or refer to, keyed by id. */
export function touchedParts(instanceId: string, { placed, rebuilt }: Placement): Read<Map<string, Part>> {
  const ids = new Set(rebuilt.partIds);
  for (const { event, partId } of [...rebuilt.events, ...placed]) {
    if (partId !== null) ids.add(partId);
    for (const [id] of factsForOtherParts(instanceId, event, partId)) ids.add(id);
  }
  const read = partsWhere(instanceId, ids.size === 0 ? undefined : isAnyOf(runParts.id, ids));
  return mapRead(read, (stored) => new Map(stored.map((part) => [part.id, part])));
}

/** Applies events to their parts and steps. Only the affected rows are read, however long the run is. */
export async function applyToParts(
  tx: Transaction,
  instanceId: string,
  placement: Placement,
  additions: Additions,
  stored: Map<string, Part>,
  now: number,
): Promise<PartChanges> {
  const { rebuilt } = placement;
  const ids = new Set([...additions.facts.keys(), ...rebuilt.partIds]);
  if (ids.size === 0) return unchangedParts();

  const parts = new Map<string, Part>();
  for (const id of ids) {
    const known = stored.get(id);
    const added = additions.facts.get(id) ?? {};
    const facts = known === undefined || rebuilt.partIds.has(id) ? added : mergeFacts({ ...known.facts }, added);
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
  const firingSpans = [...parts.values()].flatMap(({ id, hosts }) => [hosts, stored.get(id)?.hosts]);
  const [storedSteps, claimants] = await readTogether(
    tx,
    storedStepsAmong(instanceId, additions.steps, stored),
    overlapping(instanceId, "claims", firingSpans, parts),
  );
  const unsavedSteps = await applyToSteps(tx, instanceId, additions.steps, storedSteps, parts);

  const changes = await assignPartsToRuns(tx, instanceId, parts, claimants, stored);
  for (const [from, to] of placement.replacementIds) {
    changes.replacementIds.set(stored.get(from)?.runId ?? from, parts.get(to)?.runId ?? to);
  }
  return { ...changes, unsaved: { parts, steps: unsavedSteps, events: [] } };
}

/** Merges a batch's events with each other. This needs nothing that is stored. */
export function additionsOf(instanceId: string, { placed, rebuilt }: Placement): Additions {
  const additions: Additions = { facts: new Map(), steps: new Map() };
  const addFacts = (partId: string, facts: Facts): unknown =>
    additions.facts.set(partId, mergeFacts(additions.facts.get(partId) ?? {}, facts));
  for (const { event, partId } of [...rebuilt.events, ...placed]) {
    for (const [id, facts] of factsForOtherParts(instanceId, event, partId)) addFacts(id, facts);
    if (partId === null) continue;
    additions.facts.set(partId, factsForOwnPart(event, additions.facts.get(partId)));
    const step = stepOf(instanceId, partId, event);
    if (step) includeStep(additions.steps, step);
  }
  return additions;
}

function includeStep(byKey: Additions["steps"], step: StepRow): void {
  const key = step.partId + step.id;
  const known = byKey.get(key);
  byKey.set(key, known ? mergeSteps(known, step) : step);
}

function storedStepsAmong(
  instanceId: string,
  changed: Additions["steps"],
  storedParts: Map<string, Part>,
): Read<StepRow[]> {
  const possiblyStored = [...changed.values()].filter(({ partId }) => storedParts.has(partId));
  const keys = sql`select * from unnest(${sql.param(possiblyStored.map(({ partId }) => partId))}::text[], ${sql.param(possiblyStored.map(({ id }) => id))}::text[])`;
  const isChanged = and(eq(steps.instanceId, instanceId), sql`(${steps.partId}, ${steps.id}) in (${keys})`);
  return rowsOf(steps, possiblyStored.length === 0 ? undefined : isChanged);
}

/** Reads the stored parts whose span in `column` overlaps one of `spans`, other than the `changed` parts. */
function overlapping(
  instanceId: string,
  column: "hosts" | "claims",
  spans: readonly (Span | null | undefined)[],
  changed: Map<string, Part>,
): Read<Part[]> {
  const ranges = spans.flatMap((span) => (span ? [`[${span[0]},${span[1]}]`] : []));
  const overlaps = sql`${runParts[column]} && ${`{${ranges.join()}}`}::int8multirange`;
  return mapRead(partsWhere(instanceId, ranges.length === 0 ? undefined : overlaps), (found) =>
    found.filter(({ id }) => !changed.has(id)),
  );
}

/** Merges the batch's steps with the stored ones, and returns those that have yet to be written. */
async function applyToSteps(
  tx: Transaction,
  instanceId: string,
  changed: Additions["steps"],
  storedSteps: readonly StepRow[],
  parts: Map<string, Part>,
): Promise<StepRow[]> {
  const addToTotals = (step: StepRow, sign: 1 | -1): unknown =>
    mergeFacts(parts.get(step.partId)?.facts ?? {}, stepTotals(step, sign));
  for (const step of storedSteps) {
    addToTotals(step, -1);
    includeStep(changed, step);
  }
  for (const step of changed.values()) addToTotals(step, 1);
  const rows = [...changed.values()];
  const calls = rows
    .filter(({ digest, partId }) => digest !== null && (parts.get(partId)?.facts.seenTools?.tools ?? 0) >= LOOP_REPEATS)
    .map(({ partId, digest, name }) => ({ partId, digest, name }));
  if (calls.length === 0) return rows;
  // Repeats are counted in the database.
  await upsertRows(tx, steps, rows);
  await recordLoops(tx, instanceId, calls, parts);
  return [];
}

type Call = Pick<StepRow, "partId" | "digest" | "name">;

/** Sets `loopingTool` on each part that has repeated the same tool call `LOOP_REPEATS` times. */
async function recordLoops(
  tx: Transaction,
  instanceId: string,
  calls: readonly Call[],
  parts: Map<string, Part>,
): Promise<void> {
  const loops = await tx.execute<{ partId: string; name: string }>(sql`
    select "partId", name
    from (select distinct * from jsonb_to_recordset(${JSON.stringify(calls)}::text::jsonb) as c("partId" text, digest text, name text)) c
    where exists (
      select from steps where instance_id = ${instanceId} and part_id = c."partId" and digest = c.digest offset ${LOOP_REPEATS - 1})`);
  for (const { partId, name } of loops) mergeFacts(parts.get(partId)?.facts ?? {}, { loopingTool: name });
}

/**
 * Assigns each changed part to its run. `hosts` is the time span in which a firing was in progress, and `claims` is the
 * span in which to look for a part's firing. `affectedParts` are the other stored parts that may belong to a changed
 * firing. Those that move to a different run are added to `parts`.
 */
async function assignPartsToRuns(
  tx: Transaction,
  instanceId: string,
  parts: Map<string, Part>,
  affectedParts: readonly Part[],
  stored: Map<string, Part>,
): Promise<Omit<PartChanges, "unsaved">> {
  const changed = [...parts.values()];
  const searchSpans = [...changed, ...affectedParts].map(({ claims }) => claims);
  const [storedFirings] = await readTogether(tx, overlapping(instanceId, "hosts", searchSpans, parts));
  const firings = [...changed.filter(({ hosts }) => hosts !== null), ...storedFirings];

  const changes = { runIds: new Set<string>(), replacementIds: new Map<string, string>() };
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
