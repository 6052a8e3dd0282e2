import { sharedFailureKey } from "../rules/shared-failure.ts";
import { normalizeError, PROVIDER_CAUSES } from "../words.ts";
import type { JobRun } from "./evidence.ts";
import type { Problem } from "./types.ts";

/** Returns the text that says what was wrong with the run. */
export function errorOf(problem: Problem, { error, deliveryError, evidence, review }: JobRun): string | null {
  if (problem === "undelivered") return deliveryError;
  if (problem === "suspect") return evidence.suspect ?? review.suspect ?? review.assertion ?? evidence.loop ?? null;
  return problem === "missed" ? null : error;
}

/** Returns undefined if the run says too little to be matched with another job's. */
function keyOf(problem: Problem, run: JobRun, jobName: string): string | undefined {
  if (problem === "failed") return sharedFailureKey(run, jobName);
  if (problem === "missed") return "missed";
  const error = errorOf(problem, run);
  // The checks word their evidence alike for unrelated runs, so only the same words count.
  return error === null ? undefined : problem === "suspect" ? error : normalizeError(error);
}

const differ = (a: string | null, b: string | null): boolean => a !== null && b !== null && a !== b;

function isSameModelProblem(a: JobRun, b: JobRun): boolean {
  if (!PROVIDER_CAUSES.has(a.cause)) return true;
  return !differ(a.provider, b.provider) && !(a.cause === "model_unavailable" && differ(a.model, b.model));
}

/** Whether two runs of different jobs probably have one cause. */
export function isSharedFailure(problem: Problem, own: [JobRun, string], other: [JobRun, string]): boolean {
  const key = keyOf(problem, ...own);
  return key !== undefined && key === keyOf(problem, ...other) && isSameModelProblem(own[0], other[0]);
}

/** Whether two runs of one job went wrong in the same way. */
export function isSameFailure(problem: Problem, a: JobRun, b: JobRun): boolean {
  if (problem === "missed") return true;
  if (problem === "failed" && (a.cause !== "other" || b.cause !== "other")) return a.cause === b.cause;
  return normalizeError(errorOf(problem, a) ?? "") === normalizeError(errorOf(problem, b) ?? "");
}
