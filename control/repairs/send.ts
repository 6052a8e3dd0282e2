import type { Author } from "@/db/audit.ts";
import type { Transaction } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import type { JobChange, RepairRow } from "@/db/schema/repairs.ts";
import { type ActionRequest, requestAction } from "../request.ts";
import { POWER_OF } from "./permission.ts";

/*
 * Turns a change (one job's part of a repair) into an action. Call these in the transaction that stores the change, so
 * that it is sent at most once.
 */

export async function sendChange(
  tx: Transaction,
  repair: RepairRow,
  change: JobChange,
  now: number,
): Promise<JobChange> {
  const { jobId, runId, after, data } = change;
  const type = POWER_OF[repair.kind];
  const request: ActionRequest = {
    type,
    jobId,
    repairId: repair.id,
    model: after?.model,
    runId: type === "stop_run" ? runId : undefined,
    rerunOf: type === "run" && data?.wasMissed !== true ? runId : undefined,
  };
  const sent = await tryRequest(tx, request, { at: now, by: repair.startedBy ?? "", role: "operator" });
  return "actionId" in sent
    ? { ...change, ...sent }
    : { ...change, state: "cancelled", note: sent.reason, endedAt: now };
}

/** Sends the undo of a change that is `undoing`. If the gateway cannot take it, the change stays applied. */
export async function sendUndo(
  tx: Transaction,
  repairId: string,
  change: JobChange,
  author: Author,
): Promise<JobChange> {
  const { jobId, actionId: restoreOf, undo } = change;
  if (undo === undefined) return change;
  const sent = await tryRequest(tx, { type: "restore", jobId, restoreOf, repairId }, author);
  return "actionId" in sent
    ? { ...change, undo: { ...undo, ...sent } }
    : { ...change, state: "applied", note: `It could not be undone: ${sent.reason}` };
}

async function tryRequest(
  tx: Transaction,
  request: ActionRequest,
  author: Author,
): Promise<{ actionId: string } | { reason: string }> {
  try {
    return { actionId: (await requestAction(tx, request, author)).actionIds[0] ?? "" };
  } catch (error) {
    if (error instanceof RequestError) return { reason: error.message };
    throw error;
  }
}
