import { and, eq, isNotNull, sql } from "drizzle-orm";
import { fieldsOf } from "@/contract/fields.ts";
import { taskNamesIn } from "@/contract/tasks.ts";
import { insertRows, isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { Review } from "@/db/enums.ts";
import { jobBlocks } from "@/db/schema/health.ts";
import { boots } from "@/db/schema/instances.ts";
import { overrulesSteps } from "@/db/verdicts.ts";
import type { Gateway, MonitoredJob } from "../monitored.ts";
import { loadEarlierWork, loadPromptEdits, loadRunWork } from "../suspect/run-work.ts";
import { checkSteps, earlierRunsToInspect } from "../suspect/step-checks.ts";
import { checkTasks, tasksOf } from "../suspect/tasks.ts";
import { normalizeError, truncate } from "../words.ts";
import { loadAssertionInputs } from "./assertion-inputs.ts";
import { hasAssertions } from "./assertions.ts";
import { trackHungRuns, withHungRuns } from "./hung-runs.ts";
import { loadExcess } from "./load-excess.ts";
import type { PastRun } from "./past-run.ts";
import { repeatAfterRestart } from "./repeats.ts";
import { type RunDetails, reviewRun } from "./review.ts";
import { summarizeHistory } from "./summary.ts";
import { type ChangedRun, type LoadedRun, loadWindows, pastRunOf, takeChangedRuns } from "./windows.ts";

type DistinctStep = { runId: string; name: string | null; blockReason: string | null };

/**
 * Reviews the runs that have changed, updates their jobs' history summaries (`health.standing`), and returns the runs.
 * Each job's runs are read in windows: batches of limited size, oldest first.
 */
export async function refreshHistories(
  tx: Transaction,
  gateway: Gateway,
  jobs: readonly MonitoredJob[],
): Promise<ChangedRun[]> {
  const changed = await takeChangedRuns(tx, gateway);
  if (changed.length === 0) return [];
  const unreviewedIds = new Set(changed.map(({ id }) => id));
  const idsWithReview = new Set(changed.filter(({ hasReview }) => hasReview).map(({ id }) => id));
  const changedJobIds = new Set(changed.map(({ jobId }) => jobId));
  const pending = new Map(
    jobs.filter(({ id }) => changedJobIds.has(id)).map(({ id }): [string, ChangedRun[]] => [id, []]),
  );
  for (const run of changed) if (run.isReviewable) pending.get(run.jobId ?? "")?.push(run);
  const gatewayStarts = pending.size === 0 ? [] : await loadGatewayStarts(tx, gateway.id);

  while (pending.size > 0) {
    const windows = await loadWindows(tx, gateway, pending, unreviewedIds);
    const remainingJobs = jobs.filter(({ id }) => pending.has(id));
    const histories = new Map([...windows].map(([id, { runs }]) => [id, runs]));
    if (gateway.isExternal) {
      for (const { id, health, definition } of remainingJobs) {
        const timeoutMs = (definition?.payload?.timeoutSeconds ?? 0) * 1000;
        const hung = trackHungRuns(health.standing.hung, histories.get(id) ?? [], timeoutMs, gateway.completeUpTo ?? 0);
        health.standing = { ...health.standing, hung };
      }
    }
    const reviews = await reviewHistories(tx, gateway, remainingJobs, histories, gatewayStarts);
    await saveReviews(tx, gateway.id, reviews, idsWithReview);
    for (const id of reviews.keys()) unreviewedIds.delete(id);
    for (const job of remainingJobs) {
      const { id, health } = job;
      const { runs = [], isLatest = true } = windows.get(id) ?? {};
      const { hung } = health.standing;
      const pastRuns = runs.map(pastRunOf);
      // A window that ends earlier is summarised too, because it may hold the job's last success.
      const summary = summarizeHistory(withHungRuns(pastRuns, hung), health.standing);
      const lastSuccessAt = Math.max(summary.lastSuccessAt ?? 0, health.standing.lastSuccessAt ?? 0) || undefined;
      health.standing = isLatest
        ? { ...summary, hung, excess: await loadExcess(tx, gateway, job, pastRuns, gatewayStarts) }
        : { ...health.standing, lastSuccessAt };
      if (isLatest) pending.delete(id);
      else pending.set(id, pending.get(id)?.filter((run) => !reviews.has(run.id)) ?? []);
    }
  }
  // What remains is open, skipped, missed, outside any job or dated in the future, and has nothing to review.
  await saveReviews(tx, gateway.id, new Map([...unreviewedIds].map((id) => [id, {}])), idsWithReview);
  return changed;
}

async function loadGatewayStarts(tx: Transaction, instanceId: string): Promise<number[]> {
  const starts = await tx
    .select({ at: boots.firstEventAt })
    .from(boots)
    .where(and(eq(boots.instanceId, instanceId), isNotNull(boots.startedAt)));
  return starts.map(({ at }) => at);
}

/** Reviews the runs that need it, oldest first, and sets their `review` so that later runs are compared with it. */
async function reviewHistories(
  tx: Transaction,
  gateway: Gateway,
  jobs: readonly MonitoredJob[],
  histories: Map<string, LoadedRun[]>,
  gatewayStarts: readonly number[],
): Promise<Map<string, Review>> {
  const instanceId = gateway.id;
  const detailsOf = await loadRunDetails(tx, instanceId, jobs, histories);
  const taskNames = new Map(jobs.map(({ id, definition }) => [id, taskNamesIn(fieldsOf(definition?.payload).message)]));
  const clusterJobIds = [...taskNames].flatMap(([id, names]) => (names.length > 0 ? id : []));
  const unreviewed = [...histories.values()].flat().filter(({ needsReview }) => needsReview);
  // A run can fail after its tasks were reported, as when its result cannot be delivered.
  const inspected = unreviewed.flatMap(({ id, jobId, status, kind }) =>
    (status === "ok" ? kind !== "external" : clusterJobIds.includes(jobId)) ? id : [],
  );
  const work = await loadRunWork(tx, instanceId, inspected, { clusterJobIds });
  const earlier = [...histories.values()].flatMap((history) => earlierRunsToInspect(history, work));
  for (const done of await loadEarlierWork(tx, instanceId, earlier)) work.set(done.id, done);
  const promptEdits = work.size === 0 ? undefined : await loadPromptEdits(tx, instanceId, [...histories.keys()]);

  const reviews = new Map<string, Review>();
  for (const job of jobs) {
    const earlierSuccesses: PastRun[] = [];
    for (const run of (histories.get(job.id) ?? []).toReversed()) {
      // A pruned run keeps its review. Its steps were deleted, so a new review would find no tool calls.
      if (run.needsReview && !run.isPruned) {
        // Changes to assertions and thresholds apply from the next run. So when a stored run has only been recalculated
        // (derived again from its events), only the suspect checks of its steps and tasks are repeated.
        const { isRecalculated, suspect: _suspect, suspectCheck: _suspectCheck, ...earlierFindings } = run.review;
        run.review = isRecalculated
          ? earlierFindings
          : {
              duplicate: repeatAfterRestart(job, run, earlierSuccesses[0], gatewayStarts, gateway.heartbeat),
              ...reviewRun(run, detailsOf(run), earlierSuccesses, job.rules),
            };
        const [own, edits] = [work.get(run.id), promptEdits?.get(job.id) ?? []];
        // The job's list of tasks says nothing about a run from before its prompt was last edited.
        const names = run.startedAt >= (edits.at(-1) ?? 0) ? taskNames.get(job.id) : undefined;
        const isOk = run.status === "ok";
        if (own && !own.handedOver) run.review.tasks ??= tasksOf(own.reply, names ?? [], isOk);
        const suspicion = isOk && (checkTasks(run.review.tasks) ?? checkSteps(run, earlierSuccesses, work, edits));
        if (suspicion && !overrulesSteps(run.evidence.verdict, run.id, suspicion.sentence)) {
          run.review.suspect = suspicion.sentence;
          run.review.suspectCheck = suspicion.check;
        }
      }
      if (run.needsReview) reviews.set(run.id, run.review);
      if (run.status === "ok") earlierSuccesses.unshift(run);
    }
  }
  return reviews;
}

/** Most reviews find nothing, so most runs are not written. `idsWithReview` are the runs that have stored findings. */
async function saveReviews(
  tx: Transaction,
  instanceId: string,
  reviews: ReadonlyMap<string, Review>,
  idsWithReview: ReadonlySet<string>,
): Promise<void> {
  const findings = new Map(
    [...reviews].filter(([, review]) => Object.values(review).some((value) => value !== undefined)),
  );
  const ids = [...reviews.keys()].filter((id) => findings.has(id) || idsWithReview.has(id));
  if (ids.length === 0) return;
  const review = sql`coalesce(${JSON.stringify(Object.fromEntries(findings))}::text::jsonb -> id, '{}')`;
  await tx.execute(sql`
    update runs set review = ${review}
    where instance_id = ${instanceId} and ${isAnyOf(sql`id`, ids)} and review <> ${review}`);
}

/** Loads the details needed to review the new runs. Also records each kind of policy block that is new for a job. */
async function loadRunDetails(
  tx: Transaction,
  instanceId: string,
  jobs: readonly MonitoredJob[],
  histories: Map<string, LoadedRun[]>,
): Promise<(run: LoadedRun) => RunDetails> {
  const inspected = jobs.flatMap(({ id }) =>
    (histories.get(id) ?? []).filter((run) => run.needsReview && run.blockCount).reverse(),
  );
  const asserted = jobs.flatMap(({ id, rules }) => (hasAssertions(rules) ? (histories.get(id) ?? []) : []));
  const assertionInputs = await loadAssertionInputs(
    tx,
    instanceId,
    asserted.flatMap(({ id, needsReview, status }) => (needsReview && status === "ok" ? id : [])),
  );
  const stepsByRun = new Map(inspected.map(({ id }): [string, DistinctStep[]] => [id, []]));
  const newBlocks = new Map<string, string>();
  if (inspected.length > 0) {
    const steps = await tx.execute<DistinctStep>(sql`
      select distinct p.run_id as "runId", s.name, left(s.block_reason, 300) as "blockReason"
      from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
      where p.instance_id = ${instanceId} and ${isAnyOf(sql`p.run_id`, stepsByRun.keys())} and s.type in ('tool', 'block')`);
    for (const step of steps) stepsByRun.get(step.runId)?.push(step);
    const known = await tx
      .select()
      .from(jobBlocks)
      .where(
        and(
          eq(jobBlocks.instanceId, instanceId),
          isAnyOf(
            jobBlocks.jobId,
            inspected.map(({ jobId }) => jobId),
          ),
        ),
      );
    const firstRuns = new Map(known.map(({ jobId, signature, runId }) => [jobId + signature, runId]));
    const added: (typeof jobBlocks.$inferInsert)[] = [];
    for (const { id: runId, jobId } of inspected) {
      for (const { name, blockReason } of stepsByRun.get(runId) ?? []) {
        if (blockReason === null) continue;
        const signature = `${truncate(name ?? "", 100)} ${normalizeError(blockReason)}`;
        if (!firstRuns.has(jobId + signature)) added.push({ instanceId, jobId, signature, runId });
        if ((firstRuns.get(jobId + signature) ?? runId) !== runId) continue;
        firstRuns.set(jobId + signature, runId);
        newBlocks.set(runId, `${name ?? "A call"} was blocked${blockReason ? `: ${blockReason}` : "."}`);
      }
    }
    await insertRows(tx, jobBlocks, added);
  }
  return ({ id }) => ({
    assertionInput: assertionInputs.get(id),
    newBlock: newBlocks.get(id),
  });
}
