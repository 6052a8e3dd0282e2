import type { Review } from "@/db/vocabulary.ts";
import type { EffectiveRules } from "../settings.ts";
import { cut, dollars, figure, MINUTE, roughly } from "../words.ts";
import type { PastRun } from "./past-run.ts";

/** What is read only for a run under review. */
export interface Particulars {
  summary: string | null;
  /** The tools that it called without being blocked. */
  tools: readonly string[];
  /** A block of a kind that this run was the job's first to meet. */
  newBlock: string | undefined;
}

export const BASELINE_RUNS = 50;
const MIN_BASELINE = 10;
/** A run must also beat the job's worst by this much, so that a job with a wide normal range stays quiet. */
const BEYOND_WORST = 1.5;
const MIN_SLOWDOWN_MS = 30_000;
const USUAL_TOOL_USE = 0.95;

const SPIKES = [
  { measure: "toolCount", minRise: 10, say: (count: number) => `${figure(count)} tool calls` },
  { measure: "tokens", minRise: 20_000, say: (count: number) => `${figure(count)} tokens` },
  { measure: "costUsd", minRise: 0.1, say: dollars },
] as const;

/** `earlier` holds the job's good runs before this one, newest first. */
export function reviewRun(
  run: PastRun,
  particulars: Particulars,
  earlier: readonly PastRun[],
  rules: EffectiveRules,
): Review {
  const review: Review = { newBlock: particulars.newBlock };
  if (run.status !== "ok") return review;
  const durations = baselineOf(
    earlier,
    "durationMs",
    ({ slow, lacksBaseline }) => slow !== undefined && !lacksBaseline,
  );
  const duration = run.durationMs ?? 0;
  if (durations === undefined) {
    if (duration > rules.slowMinutes * MINUTE) {
      review.slow = `It took ${roughly(duration)}, and the job has too few runs to say what is normal for it.`;
      review.lacksBaseline = true;
    }
  } else if (standsOut(duration, durations, rules.slowFactor, MIN_SLOWDOWN_MS)) {
    review.slow = `It took ${roughly(duration)}; this job usually takes ${roughly(durations.median)}.`;
  }
  for (const { measure, minRise, say } of SPIKES) {
    const baseline = baselineOf(earlier, measure, ({ spike }) => spike !== undefined);
    const value = run[measure] ?? 0;
    if (baseline && standsOut(value, baseline, rules.spikeFactor, minRise)) {
      review.spike = `It used ${say(value)}; this job usually uses ${say(baseline.median)}.`;
    }
  }
  review.suspect = run.toolCount === 0 ? lostItsTools(earlier) : undefined;
  review.assertion = brokenAssertion(run, particulars, rules);
  return review;
}

interface Baseline {
  median: number;
  worst: number;
}

/** Leaves out the outliers that lead up to this run, until there are so many that they are the new normal. */
function baselineOf(
  earlier: readonly PastRun[],
  measure: "durationMs" | "toolCount" | "tokens" | "costUsd",
  stoodOut: (review: Review) => boolean,
): Baseline | undefined {
  const streak = earlier.findIndex(({ review }) => !stoodOut(review));
  const from = streak < 0 || streak >= MIN_BASELINE ? 0 : streak;
  const values = earlier
    .slice(from, from + BASELINE_RUNS)
    .flatMap((run) => run[measure] ?? [])
    .sort((a, b) => a - b);
  return values.length < MIN_BASELINE
    ? undefined
    : { median: values[values.length >> 1] ?? 0, worst: values.at(-1) ?? 0 };
}

function standsOut(value: number, { median, worst }: Baseline, factor: number, minRise: number): boolean {
  return value > median * factor && value > worst * Math.min(BEYOND_WORST, factor) && value - median >= minRise;
}

/** However long it goes on, doing nothing never becomes this job's normal. */
function lostItsTools(earlier: readonly PastRun[]): string | undefined {
  if (earlier[0]?.review.suspect !== undefined) return earlier[0].review.suspect;
  const counts = earlier.slice(0, BASELINE_RUNS).flatMap(({ toolCount }) => toolCount ?? []);
  const isUsual = counts.length >= MIN_BASELINE && counts.filter(Boolean).length >= counts.length * USUAL_TOOL_USE;
  return isUsual ? "It called no tool, where this job nearly always does." : undefined;
}

/** What was not reported breaks no assertion. */
function brokenAssertion(
  { toolCount, durationMs, costUsd }: PastRun,
  { summary, tools }: Particulars,
  rules: EffectiveRules,
): string | undefined {
  const { mustCallTool, summaryContains, summaryExcludes, maxDurationSeconds, maxCostUsd } = rules;
  const says = (text: string): boolean => (summary ?? "").toLowerCase().includes(text.toLowerCase());
  if (mustCallTool !== undefined && toolCount !== null && !tools.includes(mustCallTool))
    return `It did not call ${mustCallTool}.`;
  if (summaryContains !== undefined && !says(summaryContains))
    return `Its summary lacks “${cut(summaryContains, 80)}”.`;
  if (summaryExcludes !== undefined && says(summaryExcludes))
    return `Its summary contains “${cut(summaryExcludes, 80)}”.`;
  if (maxDurationSeconds !== undefined && (durationMs ?? 0) > maxDurationSeconds * 1000) {
    return `It took ${roughly(durationMs ?? 0)}, and may take ${roughly(maxDurationSeconds * 1000)}.`;
  }
  if (maxCostUsd !== undefined && (costUsd ?? 0) > maxCostUsd)
    return `It cost ${dollars(costUsd ?? 0)}, and may cost ${dollars(maxCostUsd)}.`;
  return undefined;
}
