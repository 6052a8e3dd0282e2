import { isCancelled } from "@/db/cancelled.ts";
import type { CountedRun, TotalsRow } from "@/db/schema/telemetry.ts";
import { hasFailed } from "../attributes.ts";
import type { SettledRun } from "./settled-runs.ts";

/*
 * Calculates what a settled run adds to the metric totals. A counter must never decrease. So when a late event corrects
 * a run, only the increases are added, and the run's previous status is counted as withdrawn. The field names in
 * `Amounts` are stored in the database and must not change.
 */

/** Quantities by field name, such as `input` (tokens), `calls` (tool calls) or `error exec` (an outcome and a tool). */
export type Amounts = Record<string, number>;
export type Dimension = TotalsRow["dimension"];
export type Increment = [dimension: Dimension, key: string, field: string, amount: number];

/** How many steps of a run are retries, compactions, or calls of one tool with one outcome. */
export interface StepCount {
  /** A field of `Amounts`: `retry`, `compaction`, or an outcome and a tool. */
  field: string;
  count: number;
}

export const DURATION_BOUNDS_SECONDS = [1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600] as const;
export const TOKEN_TYPES = ["input", "output", "cache_read", "cache_write"] as const;
const USAGE_FIELDS = new Set<string>([...TOKEN_TYPES, "cost"]);

export function amountsOf(run: SettledRun, steps: readonly StepCount[]): Amounts {
  const amounts = {
    input: run.inputTokens,
    output: run.outputTokens,
    cache_read: run.cacheReadTokens,
    cache_write: run.cacheWriteTokens,
    cost: run.costUsd,
    calls: run.toolCount,
    errors: run.toolErrorCount,
    blocks: run.blockCount,
    undelivered: Number(run.delivery === "failed"),
    cancelled: Number(isCancelled(run)),
    // `timed` is 1 if the run belongs in the duration histogram.
    // A presumed run's end time is only the time of its last event, so its duration is not counted.
    timed: Number(run.durationMs !== null && !run.presumed && run.status !== "skipped"),
    ...Object.fromEntries(steps.map(({ field, count }) => [field, count])),
  };
  return Object.fromEntries(Object.entries(amounts).filter((entry): entry is [string, number] => Boolean(entry[1])));
}

export interface RunIncrements {
  increments: Increment[];
  /** The total counted so far for the run and for any runs that were merged into it. */
  amounts: Amounts;
  increases: Amounts;
  hasNewOutcome: boolean;
}

/** `earlier` holds what was already counted for this run and for any runs that have since been merged into it. */
export function incrementsFor(
  run: SettledRun,
  job: string,
  current: Amounts,
  earlier: readonly CountedRun[],
): RunIncrements {
  const stillValid = earlier.find((counted) => counted.job === job && counted.status === run.status);
  const increments = withdrawalsOf(earlier.filter((counted) => counted !== stillValid));
  if (stillValid === undefined) increments.push(["job", job, run.status, 1]);
  // A failed run that is later assigned to a job does not count as a second failure.
  const hasNewOutcome = earlier.every(({ status }) => status !== run.status);
  if (hasNewOutcome && hasFailed(run)) increments.push(["cause", run.cause ?? "other", "runs", 1]);

  const amounts: Amounts = {};
  for (const [field, amount] of earlier.flatMap((counted) => Object.entries(counted.amounts)))
    amounts[field] = (amounts[field] ?? 0) + amount;
  const increases: Amounts = {};
  for (const [field, amount] of Object.entries(current)) {
    const increase = amount - (amounts[field] ?? 0);
    if (increase <= 0) continue;
    [amounts[field], increases[field]] = [amount, increase];
    const [, outcome, tool] = /^(\w+) (.*)/s.exec(field) ?? [];
    if (outcome !== undefined && tool !== undefined) increments.push(["tool", tool, outcome, increase]);
    else increments.push(["job", job, field, increase]);
    if (USAGE_FIELDS.has(field) && run.model !== null) increments.push(["model", run.model, field, increase]);
  }
  if (increases.timed) {
    const seconds = (run.durationMs ?? 0) / 1000;
    const bound = DURATION_BOUNDS_SECONDS.find((limit) => seconds <= limit) ?? Infinity;
    increments.push(["job", job, `within ${bound}`, 1], ["job", job, "seconds", seconds]);
  }
  return { increments, amounts, increases, hasNewOutcome };
}

/** Counts each earlier status as withdrawn (no longer true), because its own counter cannot be decreased. */
export function withdrawalsOf(counted: readonly CountedRun[]): Increment[] {
  return counted.map(({ job, status }) => ["job", job, `withdrawn ${status}`, 1]);
}
