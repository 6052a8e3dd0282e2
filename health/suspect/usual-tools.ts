import type { Suspicion } from "@/db/enums.ts";
import { BASELINE_RUNS, MIN_BASELINE } from "../history/baseline.ts";
import { isSuspect, type PastRun } from "../history/past-run.ts";
import { truncate } from "../words.ts";
import { describeFailure, equivalentsOf, isLeftFailing, isPreparation, type ToolUse } from "./tool-use.ts";

/** How many earlier runs decide which tools are usual. Their steps are loaded at every review, so they are few. */
export const USUAL_TOOL_RUNS = 20;
const USUAL_SHARE = 0.95;
/**
 * An import does not show when a prompt was edited. So after this many suspect runs in a row, an imported run is
 * assumed to belong to a changed job, and a missing tool is not flagged.
 */
const MAX_IMPORTED_STREAK = 3;
const NO_TOOL_CALLS = "It called no tool, where this job nearly always does.";

/**
 * Flags a run with no tool calls if the job nearly always makes some. The flag carries over from the previous run, so a
 * long series of runs without tool calls never becomes the baseline.
 */
export function checkNoToolCalls(earlier: readonly PastRun[]): Suspicion | undefined {
  const counts = earlier.slice(0, BASELINE_RUNS).flatMap(({ toolCount }) => toolCount ?? []);
  const isUsual = counts.length >= MIN_BASELINE && counts.filter(Boolean).length >= counts.length * USUAL_SHARE;
  return isUsual || earlier[0]?.review.suspect === NO_TOOL_CALLS
    ? { check: "no_tool_calls", sentence: NO_TOOL_CALLS }
    : undefined;
}

/** Flags a run that lacks, or is left failing with, a tool that nearly all of the job's good runs use successfully. */
export function checkUsualTools(
  run: PastRun,
  tools: readonly ToolUse[],
  earlier: readonly PastRun[],
  toolsOf: (run: PastRun) => readonly ToolUse[] | null | undefined,
): Suspicion | undefined {
  const streak = earlier.findIndex((other) => !isSuspect(other));
  if (streak < 0) return undefined;
  // Runs that only these checks flagged rejoin the baseline once their streak is over. Otherwise, if a job needs a tool
  // only most of the time and its first ten runs happened to use it, every later run without it would be flagged for
  // ever.
  const baseline = earlier
    .slice(streak)
    .filter(
      (other) => !isSuspect(other) || (!other.evidence.suspect && other.review.suspectCheck?.startsWith("usual_")),
    )
    .slice(0, USUAL_TOOL_RUNS)
    .map(toolsOf)
    .filter((used) => used != null);
  if (baseline.length < MIN_BASELINE) return undefined;

  const mayHaveChanged = run.imported && streak >= MAX_IMPORTED_STREAK;
  for (const name of new Set(baseline.flat().map((use) => use.name))) {
    const successes = baseline.filter((used) =>
      used.some((use) => use.name === name && use.lastSuccessOrder !== null && !isLeftFailing(use, used)),
    ).length;
    if (successes < baseline.length * USUAL_SHARE) continue;
    const own = tools.find((use) => use.name === name);
    if (own && isLeftFailing(own, tools)) {
      const sentence = `A tool that this job relies on never succeeded after ${describeFailure(own)}`;
      return { check: "usual_tool_failed", sentence };
    }
    const isReplaced = tools.some((use) => equivalentsOf(name).includes(use.name));
    if (!isReplaced && !isPreparation(name) && !mayHaveChanged) {
      const sentence = `It did not call ${truncate(name, 80)}, which ${successes} of its job’s last ${baseline.length} good runs did.`;
      return { check: "usual_tool_missing", sentence };
    }
  }
  return undefined;
}
