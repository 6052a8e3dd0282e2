import { isDeepStrictEqual } from "node:util";
import { and, count, eq, isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import { isCancelled, isStoppedByRepair } from "@/db/cancelled.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lock, lockInstance } from "@/db/locks.ts";
import { IS_REVIEWED, requestReviews } from "@/db/pending-reviews.ts";
import { timestamp } from "@/db/queries/scope.ts";
import {
  type Recalculation,
  type RecalculationCursor,
  type RecalculationPass,
  readRecalculation,
  writeRecalculation,
} from "@/db/recalculation.ts";
import { DAY_MS } from "@/db/rollups.ts";
import { type DerivedRun, type RunRow, runParts, runs } from "@/db/schema/runs.ts";
import { deriveRun } from "./runs/derive.ts";
import type { Part } from "./runs/linking.ts";
import { loadParts } from "./store/parts.ts";
import { loadRunContext } from "./store/runs.ts";

/** Raise this when a release derives something different from the same parts. Stored runs are then recalculated. */
export const DERIVATION_VERSION = 1;
/** Ingest waits for the instance lock during a batch, so a batch is about the work of one ingest request. */
export const RECALCULATION_BATCH = 200;

export interface RecalculationScope {
  /** Limits the work to the runs that may have used these models, named as in `runs.model`. */
  models?: readonly string[];
}

/**
 * Asks the background loop to derive stored runs again. A pass (one walk through the runs) that is under way starts
 * over, and then covers both its own scope and this one. The caller must not hold an instance's lock, because a batch
 * takes the recalculation lock before the instance's, and the opposite order could deadlock.
 */
export async function requestRecalculation(
  tx: Transaction,
  { models }: RecalculationScope = {},
  now = Date.now(),
): Promise<void> {
  if (models?.length === 0) return;
  await lock(tx, "recalculation");
  const state = await readRecalculation(tx);
  const unfinished = state.pass ? state.pass.models : [];
  const pass = { models: models && unfinished ? [...new Set([...unfinished, ...models])] : null, done: 0 };
  await writeRecalculation(tx, { ...state, pass, requestedAt: now });
}

/** Requests a pass over all runs if an earlier release derived them. Call it before the first health check. */
export async function requestRecalculationIfOutdated(db: Database, now: number): Promise<void> {
  await db.transaction(async (tx) => {
    await lock(tx, "recalculation");
    const state = await readRecalculation(tx);
    if (state.version >= DERIVATION_VERSION) return;
    await writeRecalculation(tx, { ...state, version: DERIVATION_VERSION });
    await requestRecalculation(tx, {}, now);
  });
}

/** Recalculates the next batch and moves the cursor, in one transaction. Returns whether there may be more to do. */
export async function recalculateBatch(db: Database, now: number): Promise<boolean> {
  if ((await readRecalculation(db)).pass === undefined) return false;
  return db.transaction(async (tx) => {
    await lock(tx, "recalculation");
    const { pass, ...state } = await readRecalculation(tx);
    if (pass === undefined) return false;
    const total = pass.total ?? (await tx.select({ runs: count() }).from(runs).where(inScope(pass)))[0]?.runs;
    const batch = await nextBatch(tx, pass);
    const last = batch.at(-1);
    if (last === undefined) {
      await writeRecalculation(tx, state);
      await publishChange(tx, { topic: "runs" });
      return false;
    }
    const { instanceId, ...cursor } = last;
    const ids = batch.map(({ id }) => id);
    const changes = await recalculateRuns(tx, instanceId, ids, pass, now);
    await writeRecalculation(tx, {
      ...state,
      reclassifiedRunIds: { ...state.reclassifiedRunIds, ...reclassifiedFailures(changes, now) },
      pass: { ...pass, cursor, total, done: pass.done + batch.length },
    });
    return true;
  });
}

/** A run that used a fallback model is priced by each of its models, but is stored under only the last. */
function inScope({ models }: RecalculationPass): SQL | undefined {
  return models ? sql`(${isAnyOf(runs.model, models)} or ${runs.flags} @> '{fallback_model}')` : undefined;
}

/** Returns the runs that follow the cursor, up to the first that belongs to another instance. */
async function nextBatch(
  tx: Transaction,
  pass: RecalculationPass,
): Promise<(RecalculationCursor & { instanceId: string })[]> {
  const { cursor } = pass;
  const select = (...conditions: (SQL | undefined)[]) =>
    tx
      .select({ instanceId: runs.instanceId, jobId: runs.jobId, startedAt: runs.startedAt, id: runs.id })
      .from(runs)
      .where(and(inScope(pass), ...conditions))
      .limit(RECALCULATION_BATCH);
  const [key, position] = [
    sql`${runs.startedAt}, ${runs.id}`,
    cursor && sql`${timestamp(cursor.startedAt)}, ${cursor.id}`,
  ];
  const areJobsDone = cursor?.jobId === null;
  const ofJobs = areJobsDone
    ? []
    : await select(
        isNotNull(runs.jobId),
        cursor && sql`(${runs.jobId}, ${key}) > (${cursor.jobId}, ${position})`,
      ).orderBy(runs.jobId, key);
  const found =
    ofJobs.length > 0
      ? ofJobs
      : await select(isNull(runs.jobId), areJobsDone ? sql`(${key}) > (${position})` : undefined).orderBy(key);
  const end = found.findIndex(({ instanceId }) => instanceId !== found[0]?.instanceId);
  return end < 0 ? found : found.slice(0, end);
}

interface RunChange {
  before: RunRow;
  after: DerivedRun & Pick<RunRow, "review">;
}

/** A missed run has no parts, and an open run is derived again when it settles, so both are left as they are. */
async function recalculateRuns(
  tx: Transaction,
  instanceId: string,
  ids: string[],
  { models }: RecalculationPass,
  now: number,
): Promise<RunChange[]> {
  await lockInstance(tx, instanceId);
  const stored = await tx
    .select({ before: runs, isReviewed: sql<boolean>`${IS_REVIEWED}` })
    .from(runs)
    .where(and(eq(runs.instanceId, instanceId), isAnyOf(runs.id, ids), isNull(runs.dueAt)))
    .orderBy(runs.startedAt);
  const parts = await loadParts(tx, instanceId, isAnyOf(runParts.runId, ids));
  const partsByRun = new Map(ids.map((id): [string, Part[]] => [id, []]));
  for (const part of parts) partsByRun.get(part.runId)?.push(part);
  const context = await loadRunContext(tx, instanceId, parts, now);
  const toReview: string[] = [];
  const changes = stored.flatMap(({ before, isReviewed }): RunChange[] => {
    const derived = deriveRun(before.id, partsByRun.get(before.id) ?? [], context);
    const after = derived && withStoredOutcome(derived, before);
    if (after === undefined) return [];
    const hasChanged = differs(after, before);
    const wantsReview = models === null && before.jobId !== null && (hasChanged || hasStepsToCheck(before));
    if (wantsReview) toReview.push(before.id);
    const review = isReviewed ? markedReview(before, wantsReview, now) : before.review;
    return hasChanged || wantsReview ? [{ before, after: { ...after, review } }] : [];
  });
  if (changes.length === 0) return [];
  await upsertRows(
    tx,
    runs,
    changes.map(({ after }) => after),
  );
  await requestReviews(tx, instanceId, toReview);
  await publishChange(tx, { topic: "runs", instanceId, runIds: changes.map(({ after }) => after.id) });
  return changes;
}

/** Only the health check can tell whether a run's steps make it suspect, because that depends on the job's other runs. */
function hasStepsToCheck({ status, kind, toolCount, outputTokens, prunedEventCount }: RunRow): boolean {
  return status === "ok" && kind !== "external" && prunedEventCount === 0 && (toolCount !== null || outputTokens === 0);
}

/**
 * Marks the review of a run that has had one. A run that is still waiting for a review gets no mark, and so is reviewed
 * in full, like any new run. A run whose timeline retention has deleted keeps its stored review unchanged.
 */
function markedReview(
  { jobId, startedAt, review, prunedEventCount }: RunRow,
  wantsReview: boolean,
  now: number,
): RunRow["review"] {
  // Search rules read the last day's chats at every check, and must not take a recalculated one for a new match.
  const isRecentChat = jobId === null && startedAt > now - 2 * DAY_MS;
  return isRecentChat || (wantsReview && prunedEventCount === 0) ? { ...review, isRecalculated: true } : review;
}

/**
 * How a run ended can depend on the clock and on the timeouts that were set at the time, so the stored outcome is kept.
 * This also keeps the run from being counted or exported again, which only a change to its outcome, events or job
 * causes. The one exception is a cancelled run, which Tidewatch's first release stored as failed.
 */
function withStoredOutcome(derived: DerivedRun, stored: RunRow): DerivedRun | undefined {
  const { status, presumed, endedAt, durationMs, dueAt, delivery, cause, error } = stored;
  // The repair that stopped a run may have been pruned since.
  if (!presumed && !isStoppedByRepair(stored))
    return (derived.status === status || isCancelled(derived)) && derived.endedAt === endedAt ? derived : undefined;
  return { ...derived, status, presumed, endedAt, durationMs, dueAt, delivery, cause, error };
}

function differs(derived: DerivedRun, stored: RunRow): boolean {
  return Object.entries(derived).some(([field, value]) => !isDeepStrictEqual(value, stored[field as keyof RunRow]));
}

/** Only a failure of the last day can be rerun, so older ones need not be remembered. */
function reclassifiedFailures(changes: readonly RunChange[], now: number): Recalculation["reclassifiedRunIds"] {
  return Object.fromEntries(
    changes
      .filter(({ before, after }) => before.cause !== after.cause && (after.endedAt ?? 0) > now - DAY_MS)
      .flatMap(({ after: { jobId, id } }) => (jobId === null ? [] : [[jobId, id]])),
  );
}
