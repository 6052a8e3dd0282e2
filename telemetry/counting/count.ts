import { createHash } from "node:crypto";
import { and, eq, sql } from "drizzle-orm";
import { insertRows, isAnyOf, upsertRows } from "@/db/bulk.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { listRunsById, type Run } from "@/db/queries/runs.ts";
import { type CountedRun, countedRuns, pendingExports, pendingTrajectories, uncounted } from "@/db/schema/telemetry.ts";
import { hasFailed } from "../attributes.ts";
import { blockRecords, failureRecord, incidentRecords, type LogRecord } from "../logs.ts";
import { type ExportContext, type ExportPlan, readExportPlan } from "../settings.ts";
import { createPlacementFinder, listDescendants } from "../traces/lineage.ts";
import { amountsOf, type Increment, incrementsFor, type StepCount, withdrawalsOf } from "./increments.ts";
import { loadSettledRuns, type SettledRun } from "./settled-runs.ts";
import { addToTotals } from "./totals.ts";

const CHANGES_PER_BATCH = 500;

interface ExportsToQueue {
  traceRunIds: string[];
  records: LogRecord[];
}

/**
 * Adds newly settled runs to the metric totals, and queues their traces, log records and ATIF files. This happens in
 * one transaction, so a crash cannot cause anything to be counted twice or missed. Returns the number of changes
 * processed. A change is a row of the `uncounted` queue, and names a run or an entry in an incident's history.
 */
export async function countChanges(db: Database, context: ExportContext, now: number): Promise<number> {
  const [waiting] = await db.select({ seq: uncounted.seq }).from(uncounted).limit(1);
  if (waiting === undefined) return 0;
  return db.transaction(async (tx) => {
    await lock(tx, "counting");
    const oldest = tx.select({ seq: uncounted.seq }).from(uncounted).orderBy(uncounted.seq).limit(CHANGES_PER_BATCH);
    // Written as a join, this query takes quadratic time if the table was empty when last analysed, as it usually is.
    const changes = await tx.delete(uncounted).where(sql`${uncounted.seq} = any(array(${oldest}))`).returning();
    const plan = await readExportPlan(tx, context);
    const runIds = changes.flatMap(({ runId }) => runId ?? []);
    // When a run is merged into another, its subagents move to a different trace, so they are reloaded too.
    const settled = await loadSettledRuns(tx, new Set([...runIds, ...(await listDescendants(tx, runIds))]));

    const toQueue: ExportsToQueue = { traceRunIds: [], records: [] };
    for (const instanceId of new Set(settled.map((run) => run.instanceId))) {
      const instanceRuns = settled.filter((run) => run.instanceId === instanceId);
      await addToTotals(tx, instanceId, await countRuns(tx, instanceId, instanceRuns, plan, toQueue), now);
    }
    const historyEntryIds = changes.flatMap(({ noteId }) => noteId ?? []);
    if (plan.targets.logs) toQueue.records.push(...(await incidentRecords(tx, historyEntryIds, plan.baseUrl)));
    await insertRows(tx, pendingExports, [
      ...toQueue.traceRunIds.map((runId) => ({ signal: "traces" as const, runId, record: null, queuedAt: now })),
      ...toQueue.records.map((record) => ({ signal: "logs" as const, runId: null, record, queuedAt: now })),
    ]);
    if (plan.atifDirectory !== undefined)
      await insertRows(
        tx,
        pendingTrajectories,
        settled.filter((run) => !run.imported).map((run) => ({ runId: run.id, queuedAt: now })),
      );
    return changes.length;
  });
}

async function countRuns(
  tx: Transaction,
  instanceId: string,
  runs: readonly SettledRun[],
  { targets, baseUrl }: ExportPlan,
  toQueue: ExportsToQueue,
): Promise<Increment[]> {
  const earlierCountsByRun = await removeEarlierCounts(tx, instanceId, runs);
  const stepCountsByRun = await countSteps(tx, instanceId, runs);
  const jobKeyOf = await loadJobKeys(tx, instanceId, runs);
  const placementOf = createPlacementFinder(tx);
  const loggedRuns = targets.logs ? await loadRunsToLog(tx, runs) : new Map<string, Run>();
  const increments: Increment[] = [];
  const counted: CountedRun[] = [];
  for (const run of runs) {
    const earlier = earlierCountsByRun.get(run.id) ?? [];
    if (run.imported) {
      increments.push(...withdrawalsOf(earlier));
      continue;
    }
    const [job, current] = [jobKeyOf(run), amountsOf(run, stepCountsByRun.get(run.id) ?? [])];
    const { amounts, increases, hasNewOutcome, ...result } = incrementsFor(run, job, current, earlier);
    const placement = await placementOf(run);
    const traceInputs = JSON.stringify([
      job,
      run.status,
      run.endedAt,
      run.eventCount,
      placement.traceId,
      placement.parent,
    ]);
    const traceDigest = createHash("sha256").update(traceInputs).digest("hex").slice(0, 12);
    increments.push(...result.increments);
    const loggedSpanIds = earlier.flatMap(({ loggedBlocks }) => loggedBlocks);
    const logged = loggedRuns.get(run.id);
    const blocks = logged && increases.blocks ? await blockRecords(tx, logged, placement.traceId) : [];
    const loggedBlocks = [...new Set([...loggedSpanIds, ...blocks.flatMap(({ spanId }) => spanId ?? [])])];
    counted.push({ instanceId, runId: run.id, job, status: run.status, amounts, loggedBlocks, traceDigest });

    const isTraceUnchanged = earlier.some((row) => row.runId === run.id && row.traceDigest === traceDigest);
    if (targets.traces && !isTraceUnchanged) toQueue.traceRunIds.push(run.id);
    if (logged === undefined) continue;
    toQueue.records.push(...blocks.filter(({ spanId = "" }) => !loggedSpanIds.includes(spanId)));
    if (hasFailed(run) ? hasNewOutcome : increases.undelivered)
      toQueue.records.push(failureRecord(logged, placement, baseUrl));
  }
  await upsertRows(tx, countedRuns, counted);
  return increments;
}

/** A log record describes its run in full, which is too costly to load for the runs that had no problem. */
async function loadRunsToLog(tx: Transaction, runs: readonly SettledRun[]): Promise<Map<string, Run>> {
  const ids = runs.flatMap((run) => (hasFailed(run) || run.delivery === "failed" || run.blockCount ? run.id : []));
  return new Map(ids.length === 0 ? [] : (await listRunsById(tx, ids)).map((run) => [run.id, run]));
}

/** Deletes and returns the earlier counts of each run, including the counts of runs that were merged into it. */
async function removeEarlierCounts(
  tx: Transaction,
  instanceId: string,
  runs: readonly SettledRun[],
): Promise<Map<string, CountedRun[]>> {
  const ids = runs.map(({ id }) => id);
  const aliases = await tx.execute<{ id: string; runId: string }>(sql`
    select a.id, a.run_id as "runId" from run_aliases a where a.instance_id = ${instanceId} and ${isAnyOf(sql`a.run_id`, ids)}
      and not exists (select from runs r where r.instance_id = a.instance_id and r.id = a.id)`);
  const mergedInto = new Map(aliases.map(({ id, runId }) => [id, runId]));
  const rows = await tx
    .delete(countedRuns)
    .where(and(eq(countedRuns.instanceId, instanceId), isAnyOf(countedRuns.runId, [...ids, ...mergedInto.keys()])))
    .returning();
  return groupBy(rows, ({ runId }) => mergedInto.get(runId) ?? runId);
}

async function countSteps(
  tx: Transaction,
  instanceId: string,
  runs: readonly SettledRun[],
): Promise<Map<string, StepCount[]>> {
  const ids = runs.map(({ id }) => id);
  const rows = await tx.execute<{ runId: string; field: string; count: number }>(sql`
    select p.run_id as "runId", count(*)::int as count,
      case s.type when 'tool' then concat(s.outcome, ' ', left(s.name, 100)) else s.type end as field
    from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
    where p.instance_id = ${instanceId} and ${isAnyOf(sql`p.run_id`, ids)}
      and (s.type = 'tool' and s.outcome <> 'open' or s.type in ('retry', 'compaction'))
    group by 1, 3 order by 1, 3`);
  return groupBy(rows, ({ runId }) => runId);
}

/**
 * Returns a function that gives the job key under which a run is counted. One-shot jobs share a key, because each would
 * otherwise leave an unused series behind. Runs without a job share one key per kind of run.
 */
async function loadJobKeys(
  tx: Transaction,
  instanceId: string,
  runs: readonly SettledRun[],
): Promise<(run: SettledRun) => string> {
  const jobIds = runs.flatMap(({ jobId }) => jobId ?? []);
  const rows = await tx.execute<{ id: string }>(sql`
    select id from jobs where instance_id = ${instanceId} and ${isAnyOf(sql`id`, jobIds)} and definition #>> '{schedule,kind}' = 'at'`);
  const oneShots = new Set(rows.map(({ id }) => id));
  return ({ jobId, kind }) => (jobId === null ? `(${kind})` : oneShots.has(jobId) ? "(one-shot)" : jobId);
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return groups;
}
