import { and, asc, eq, isNotNull, sql } from "drizzle-orm";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { requestReviews } from "@/db/pending-reviews.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { maskVariableText } from "@/db/reply-shape.ts";
import { RequestError } from "@/db/request-error.ts";
import { type RunRow, runParts, runs, runVerdicts } from "@/db/schema/runs.ts";
import { overrulesSteps } from "@/db/verdicts.ts";
import { deriveRun } from "../runs/derive.ts";
import type { Part } from "../runs/linking.ts";
import { shapeOfRun } from "../suspect/verdicts.ts";
import { mapYielding } from "../yielding.ts";
import { loadParts } from "./parts.ts";
import { loadRunContext } from "./runs.ts";

const BATCH_RUNS = 1000;

/** Stores an operator's verdict, and applies it to the run and to the job's later runs with a reply of its shape. */
export async function giveVerdict(
  tx: Transaction,
  { instanceId, id }: Pick<RunRow, "instanceId" | "id">,
  { done, by, at }: { done: boolean; by: string; at: number },
): Promise<void> {
  await lockInstance(tx, instanceId);
  const [run] = await loadRuns(tx, instanceId, [id]);
  if (run === undefined) throw new RequestError("conflict", "This run was just merged into another. Try again.");
  if (run.status !== "ok")
    throw new RequestError("conflict", `Only a run that reported success takes a verdict. This one is ${run.status}.`);
  const { jobId, startedAt, evidence, review } = run;
  const shape = shapeOfRun(run);
  const sentences = [evidence.suspect, review.suspect].flatMap((text) => (text ? maskVariableText(text) : []));
  const overruled = [...new Set([...sentences, ...(evidence.verdict?.overruled ?? [])])];
  await upsertRows(tx, runVerdicts, [{ instanceId, partId: id, jobId, startedAt, shape, done, overruled, by, at }]);
  await applyVerdicts(tx, instanceId, [id], at);
  if (shape === null || jobId === null) return;

  for (let after: Pick<RunRow, "startedAt" | "id"> | undefined = run; after !== undefined; ) {
    const later = await loadLaterReplies(tx, jobId, after);
    const ids = later.filter((other) => shapeOfRun(other) === shape).map((other) => other.id);
    if (ids.length > 0) await applyVerdicts(tx, instanceId, ids, at);
    after = later[BATCH_RUNS - 1];
  }
}

function loadRuns(tx: Transaction, instanceId: string, ids: readonly string[]): Promise<RunRow[]> {
  return tx
    .select()
    .from(runs)
    .where(and(eq(runs.instanceId, instanceId), isAnyOf(runs.id, ids)));
}

function loadLaterReplies(
  tx: Transaction,
  jobId: string,
  after: Pick<RunRow, "startedAt" | "id">,
): Promise<Pick<RunRow, "id" | "jobId" | "startedAt" | "summary" | "handedOver">[]> {
  const { id, startedAt, summary, handedOver } = runs;
  const isLater = sql`(${startedAt}, ${id}) > (${timestamp(after.startedAt)}, ${after.id})`;
  return tx
    .select({ id, jobId: runs.jobId, startedAt, summary, handedOver })
    .from(runs)
    .where(and(eq(runs.jobId, jobId), isLater, eq(runs.status, "ok"), isNotNull(summary)))
    .orderBy(asc(startedAt), asc(id))
    .limit(BATCH_RUNS);
}

/** Only the flags are derived again, because how a run ended can depend on the timeouts that were set at the time. */
async function applyVerdicts(tx: Transaction, instanceId: string, runIds: string[], now: number): Promise<void> {
  const parts = await loadParts(tx, instanceId, isAnyOf(runParts.runId, runIds));
  const context = await loadRunContext(tx, instanceId, parts, now);
  const partsByRun = new Map(runIds.map((id): [string, Part[]] => [id, []]));
  for (const part of parts) partsByRun.get(part.runId)?.push(part);
  const judged = await mapYielding(await loadRuns(tx, instanceId, runIds), (run): RunRow => {
    const { flags, evidence } = deriveRun(run.id, partsByRun.get(run.id) ?? [], context) ?? run;
    const { suspect, suspectCheck: _suspectCheck, ...otherFindings } = run.review;
    const isCleared = suspect !== undefined && overrulesSteps(evidence.verdict, run.id, suspect);
    return { ...run, flags, evidence, review: isCleared ? otherFindings : run.review };
  });
  await upsertRows(tx, runs, judged);
  await requestReviews(
    tx,
    instanceId,
    judged.flatMap(({ id, jobId }) => (jobId === null ? [] : id)),
  );
  await publishChange(tx, { topic: "runs", instanceId, runIds });
}
