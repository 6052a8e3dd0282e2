import type { Review } from "@/db/enums.ts";
import type { EffectiveRules } from "../settings.ts";
import { dollars, formatNumber, MINUTE, roughDuration } from "../words.ts";
import { type AssertionInput, checkAssertions } from "./assertions.ts";
import { BASELINE_RUNS, MIN_BASELINE } from "./baseline.ts";
import type { PastRun } from "./past-run.ts";

/** The details that are loaded only for a run that is being reviewed. */
export interface RunDetails {
  /** Loaded only for a successful run of a job that has assertions. */
  assertionInput: AssertionInput | undefined;
  /** Describes a policy block in this run, if the job has had no block of that kind before. */
  newBlock: string | undefined;
}

/**
 * An outlier must also exceed the baseline's maximum by this factor, so that a job that varies widely is not flagged.
 */
const ABOVE_MAX_FACTOR = 1.5;
const MIN_SLOWDOWN_MS = 30_000;

const SPIKES = [
  { measure: "toolCount", minRise: 10, format: (count: number) => `${formatNumber(count)} tool calls` },
  { measure: "tokens", minRise: 20_000, format: (count: number) => `${formatNumber(count)} tokens` },
  { measure: "costUsd", minRise: 0.1, format: dollars },
] as const;

/**
 * Checks a run against its job's baseline and assertions. `earlier` holds the job's successful runs before this run,
 * newest first.
 */
export function reviewRun(
  run: PastRun,
  details: RunDetails,
  earlier: readonly PastRun[],
  rules: EffectiveRules,
): Review {
  const review: Review = { newBlock: details.newBlock };
  if (run.status !== "ok") return review;
  const durations = baselineOf(
    earlier,
    "durationMs",
    ({ slow, lacksBaseline }) => slow !== undefined && !lacksBaseline,
  );
  const duration = run.durationMs ?? 0;
  if (durations === undefined) {
    if (duration > rules.slowMinutes * MINUTE) {
      review.slow = `It took ${roughDuration(duration)}, and the job has too few runs to say what is normal for it.`;
      review.lacksBaseline = true;
    }
  } else if (isOutlier(duration, durations, rules.slowFactor, MIN_SLOWDOWN_MS)) {
    review.slow = `It took ${roughDuration(duration)}; this job usually takes ${roughDuration(durations.median)}.`;
  }
  for (const { measure, minRise, format } of SPIKES) {
    const value = run[measure] ?? 0;
    if (value < minRise) continue;
    const comparable = measure === "costUsd" ? earlier.filter((other) => isPricedAlike(run, other)) : earlier;
    const baseline = baselineOf(comparable, measure, ({ spike }) => spike !== undefined);
    if (baseline && isOutlier(value, baseline, rules.spikeFactor, minRise)) {
      const isEstimate = run.costSource === "estimated";
      review.spike = `It used ${format(value, isEstimate)}; this job usually uses ${format(baseline.median, isEstimate)}.`;
    }
  }
  const assertions = details.assertionInput && checkAssertions(details.assertionInput, rules);
  if (assertions?.result === "failed") review.assertion = assertions.reason;
  return review;
}

/**
 * A cost is compared only with costs from the same source. An estimate for an imported run is also kept apart from one
 * for a live run, because run logs omit cached tokens.
 */
function isPricedAlike(a: PastRun, b: PastRun): boolean {
  const source = a.costSource ?? "reported";
  return source === (b.costSource ?? "reported") && (source === "reported" || a.imported === b.imported);
}

interface Baseline {
  median: number;
  max: number;
}

/** Leaves out the outliers directly before this run, until there are enough of them to count as the new baseline. */
function baselineOf(
  earlier: readonly PastRun[],
  measure: "durationMs" | "toolCount" | "tokens" | "costUsd",
  wasOutlier: (review: Review) => boolean,
): Baseline | undefined {
  const streak = earlier.findIndex(({ review }) => !wasOutlier(review));
  const from = streak < 0 || streak >= MIN_BASELINE ? 0 : streak;
  const known: number[] = [];
  for (const { [measure]: value } of earlier.slice(from, from + BASELINE_RUNS)) if (value != null) known.push(value);
  // A typed array is sorted without calling a comparison function, which is several times faster.
  const values = new Float64Array(known).sort();
  return values.length < MIN_BASELINE
    ? undefined
    : { median: values[values.length >> 1] ?? 0, max: values.at(-1) ?? 0 };
}

function isOutlier(value: number, { median, max }: Baseline, factor: number, minRise: number): boolean {
  return value > median * factor && value > max * Math.min(ABOVE_MAX_FACTOR, factor) && value - median >= minRise;
}
