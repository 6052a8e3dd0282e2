import { and, eq, gte, isNotNull, lte, or, sql } from "drizzle-orm";
import { isAnyOf, upsertRows, upsertStatement, whileWriting, writeTogether } from "@/db/bulk.ts";
import { publishStatement } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { packsStatement } from "@/db/packs/write.ts";
import { requestReviewsStatement } from "@/db/pending-reviews.ts";
import { type Read, readTogether, rowsOf } from "@/db/read-together.ts";
import { boots, type InstanceRow } from "@/db/schema/instances.ts";
import { type DerivedRun, runAliases, runParts, runs, runVerdicts, steps } from "@/db/schema/runs.ts";
import { RUN_SETTINGS } from "@/db/settings.ts";
import { readDowntime } from "@/db/uptime.ts";
import { jobIdOf } from "../ids.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { CUSTOM_PRICES } from "../prices/custom-prices.ts";
import { deriveRun, type RunContext } from "../runs/derive.ts";
import type { Part } from "../runs/linking.ts";
import { mapYielding } from "../yielding.ts";
import { loadParts, type PartChanges } from "./parts.ts";
import { loadStopReasons } from "./stop-reasons.ts";
import { emptySupersededTurns } from "./superseded-turns.ts";

/**
 * An n8n execution can wait for months, and n8n reports how each one ends, so a lack of events is no sign of a timeout.
 */
const N8N_LIMIT_SECONDS = 366 * 86_400;

/**
 * Writes the changed parts, their steps and their packs, and recomputes their runs. Returns the ids of the parts that
 * were found to be superseded (imported turns that a better source also reports). The caller must hold the instance lock.
 */
export async function refreshRuns(
  tx: Transaction,
  instanceId: string,
  { runIds, replacementIds, unsaved }: PartChanges,
  now: number,
): Promise<ReadonlySet<string>> {
  if (runIds.size === 0) return new Set();
  const stored = await loadParts(tx, instanceId, isAnyOf(runParts.runId, runIds));
  const parts = [...stored.filter(({ id }) => !unsaved.parts.has(id)), ...unsaved.parts.values()];
  const partsByRun = new Map([...runIds].map((id): [string, Part[]] => [id, []]));
  for (const part of parts) partsByRun.get(part.runId)?.push(part);
  const supersededIds = await emptySupersededTurns(tx, instanceId, partsByRun.values());

  const context = await loadRunContext(tx, instanceId, parts, now);
  const keptSteps = unsaved.steps.filter(({ partId }) => !supersededIds.has(partId));
  const write = writeTogether(tx, [
    upsertStatement(steps, keptSteps),
    upsertStatement(runParts, [...unsaved.parts.values()]),
  ]);
  const { derived, runsStatement } = await whileWriting(write, async () => {
    const derived = (await mapYielding(partsByRun, ([id, own]) => deriveRun(id, own, context) ?? [])).flat();
    return { derived, runsStatement: upsertStatement(runs, derived) };
  });
  const runsWrite = writeTogether(tx, [
    publishStatement({ topic: "runs", instanceId, runIds: [...runIds] }),
    runsStatement,
    requestReviewsStatement(
      instanceId,
      derived.filter(isReviewed).map(({ id }) => id),
    ),
  ]);
  const keptEvents = unsaved.events.filter(({ partId }) => !supersededIds.has(partId ?? ""));
  await writeTogether(tx, [await whileWriting(runsWrite, () => packsStatement(keptEvents))]);
  await reviewParentsAgain(tx, instanceId, derived);
  const remaining = new Set(derived.map(({ id }) => id));
  await deleteMergedRuns(
    tx,
    instanceId,
    [...replacementIds].filter(([id]) => !remaining.has(id)),
  );
  return supersededIds;
}

/** The health check reviews the runs of jobs, and the recurring turns that belong to no job. */
function isReviewed({ jobId, kind }: DerivedRun): boolean {
  return jobId !== null || kind === "heartbeat" || kind === "cron";
}

/** A subagent can end long after the run that started it, and its outcome is part of that run's review. */
async function reviewParentsAgain(tx: Transaction, instanceId: string, derived: readonly DerivedRun[]): Promise<void> {
  const partIds = derived.flatMap(({ parentPartId, status }) => (status === "running" ? [] : (parentPartId ?? [])));
  if (partIds.length === 0) return;
  await tx.execute(sql`
    insert into pending_reviews (instance_id, run_id)
    select instance_id, id from runs where instance_id = ${instanceId} and job_id is not null
      and id = any(array(select run_id from run_parts where instance_id = ${instanceId} and ${isAnyOf(sql`id`, partIds)}))
    on conflict do nothing`);
}

/**
 * Finds the runs that a batch can change without referring to them: because the gateway's time advanced, the gateway
 * restarted, or a job's timeout changed.
 */
export async function runsToReevaluate(
  tx: Transaction,
  before: InstanceRow,
  after: InstanceRow,
  newEvents: readonly ParsedEvent[],
): Promise<string[]> {
  const affectsUnsettledRuns = newEvents.some(
    ({ envelope: { eventType, bootId }, ts }) =>
      eventType === "gateway_start" ||
      eventType === "job_changed" ||
      (bootId !== undefined && eventType !== "cron_finished" && ts < (before.completeUpTo ?? 0)),
  );
  if (!affectsUnsettledRuns && after.completeUpTo === before.completeUpTo) return [];
  const needsReevaluation = affectsUnsettledRuns
    ? or(isNotNull(runs.dueAt), sql`${runs.presumed}`)
    : and(eq(runs.sequenced, true), lte(runs.dueAt, after.completeUpTo ?? 0));
  const found = await tx
    .select({ id: runs.id })
    .from(runs)
    .where(and(eq(runs.instanceId, after.id), needsReevaluation));
  return found.map(({ id }) => id);
}

export async function loadRunContext(
  tx: Transaction,
  instanceId: string,
  parts: readonly Part[],
  now: number,
): Promise<RunContext> {
  const facts = parts.map((part) => part.facts).filter(({ role }) => role !== undefined);
  const earliest = facts.reduce((time, { firstAt, finish }) => Math.min(time, firstAt ?? finish?.at ?? time), now);
  const jobIds = new Set(facts.flatMap(({ jobId }) => (jobId === undefined ? [] : jobIdOf(instanceId, jobId))));
  const partIds = parts.map(({ id }) => id);
  const isJudged = or(isAnyOf(runVerdicts.jobId, jobIds), isAnyOf(runVerdicts.partId, partIds));
  const [{ silenceMinutes }, customPrices, timeouts, recentBoots, verdicts] = await readTogether(
    tx,
    RUN_SETTINGS,
    CUSTOM_PRICES,
    timeoutsOf(instanceId, jobIds),
    rowsOf(boots, and(eq(boots.instanceId, instanceId), gte(boots.lastEventAt, earliest))),
    rowsOf(runVerdicts, and(eq(runVerdicts.instanceId, instanceId), isJudged)),
  );
  return {
    now,
    boots: recentBoots,
    verdicts,
    stopReasons: await loadStopReasons(tx, instanceId, parts),
    downtime: facts.every(({ sequenced }) => sequenced) ? [] : await readDowntime(tx, now),
    customPrices,
    inactivityLimitMs: (sourceJobId) => Math.round((timeouts.get(sourceJobId) || silenceMinutes * 60) * 1000),
  };
}

/** Reads each job's own timeout in seconds, by the job's id on its gateway. */
function timeoutsOf(instanceId: string, jobIds: Iterable<string>): Read<Map<string | undefined, number | null>> {
  return {
    query: sql`(
      select json_agg(json_build_array(source_id, definition #> '{payload,scheduler}', definition #> '{payload,timeoutSeconds}'))
      from jobs where instance_id = ${instanceId} and ${isAnyOf(sql`id`, jobIds)})`,
    resultOf: (json) =>
      new Map(
        ((json ?? []) as [sourceId: string, scheduler: unknown, seconds: number | null][]).map(
          ([sourceId, scheduler, seconds]) => [sourceId, scheduler === "n8n" ? N8N_LIMIT_SECONDS : seconds],
        ),
      ),
  };
}

/** Deletes runs whose parts have all moved to another run. Each gets an alias, so that links to it keep working. */
async function deleteMergedRuns(tx: Transaction, instanceId: string, candidates: [string, string][]): Promise<void> {
  if (candidates.length === 0) return;
  const replacementIds = new Map(candidates);
  const deleted = await tx
    .delete(runs)
    .where(and(eq(runs.instanceId, instanceId), isAnyOf(runs.id, replacementIds.keys())))
    .returning({ id: runs.id });
  if (deleted.length === 0) return;
  const deletedIds = deleted.map(({ id }) => id);
  const earlier = await tx
    .select()
    .from(runAliases)
    .where(and(eq(runAliases.instanceId, instanceId), isAnyOf(runAliases.runId, deletedIds)));
  const aliases = new Map([
    ...earlier.map(({ id, runId }) => [id, runId] as const),
    ...deletedIds.map((id) => [id, id] as const),
  ]);
  await upsertRows(
    tx,
    runAliases,
    [...aliases].map(([id, deletedId]) => ({ instanceId, id, runId: replacementIds.get(deletedId) ?? deletedId })),
  );
}
