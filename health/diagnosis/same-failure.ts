import type { Cause } from "@/db/enums.ts";
import { sharedFailureKey } from "../rules/shared-failure.ts";
import { normalizeError, PROVIDER_CAUSES } from "../words.ts";
import type { JobRun } from "./evidence.ts";
import type { Problem } from "./types.ts";

/** Any two runs with one of these problems have it in the same way. */
const WITHOUT_VARIANTS: ReadonlySet<Problem> = new Set(["missed", "stuck", "slow", "spike"]);
/** These causes cover unrelated errors, which only their words tell apart. */
const BROAD_CAUSES: ReadonlySet<Cause | null> = new Set(["other", "tool", "config", "policy"]);

/**
 * Normalises an error for comparison. That masks each word that holds a digit, so text in a script without spaces is
 * first set apart with spaces. Otherwise its whole sentence would be masked as one word.
 */
export const wordsOf = (error: string | null | undefined): string =>
  normalizeError((error ?? "").replace(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]+/gu, " $& "));

/** Returns the text that says what was wrong with the run. */
export function errorOf(problem: Problem, { error, deliveryError, evidence, review }: JobRun): string | null {
  if (problem === "undelivered") return deliveryError;
  if (problem === "suspect") return evidence.suspect ?? review.suspect ?? review.assertion ?? evidence.loop ?? null;
  if (problem === "loop") return evidence.loop ?? null;
  if (problem === "blocked") return review.newBlock ?? null;
  if (problem === "slow" || problem === "spike") return review[problem] ?? null;
  return problem === "missed" || problem === "stuck" ? null : error;
}

/** Returns undefined if the run says too little to be matched with another job's. */
function keyOf(problem: Problem, run: JobRun, jobName: string): string | undefined {
  if (problem === "failed") return sharedFailureKey(run, jobName);
  if (WITHOUT_VARIANTS.has(problem)) return problem;
  const error = errorOf(problem, run);
  // The suspect and loop checks use the same phrasing for unrelated runs, so only identical text counts as a match.
  return error === null ? undefined : problem === "suspect" || problem === "loop" ? error : wordsOf(error);
}

const differ = (a: string | null, b: string | null): boolean => a !== null && b !== null && a !== b;

function isSameModelProblem(a: JobRun, b: JobRun): boolean {
  if (!PROVIDER_CAUSES.has(a.cause)) return true;
  return !differ(a.provider, b.provider) && !(a.cause === "model_unavailable" && differ(a.model, b.model));
}

/** Whether two runs of different jobs probably have one cause. */
export function isSharedFailure(
  problem: Problem,
  own: [JobRun, string],
  other: [JobRun, string],
  callsModel: boolean,
): boolean {
  // A command's refused connection has the same cause (`network`) as a provider's outage, but is unrelated. So for a
  // job that calls no model, the error texts must match too.
  if (
    problem === "failed" &&
    !callsModel &&
    own[0].cause !== "gateway_restart" &&
    wordsOf(own[0].error) !== wordsOf(other[0].error)
  )
    return false;
  const key = keyOf(problem, ...own);
  return key !== undefined && key === keyOf(problem, ...other) && isSameModelProblem(own[0], other[0]);
}

/** Whether two runs of one job went wrong in the same way. */
export function isSameFailure(problem: Problem, a: JobRun, b: JobRun): boolean {
  if (WITHOUT_VARIANTS.has(problem) || problem === "blocked") return true;
  if (problem === "failed" && (a.cause !== b.cause || !BROAD_CAUSES.has(a.cause))) return a.cause === b.cause;
  return wordsOf(errorOf(problem, a)) === wordsOf(errorOf(problem, b));
}
