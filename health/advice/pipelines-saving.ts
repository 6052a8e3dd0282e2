import { median } from "./input.ts";

export type RunSample = { costUsd: number | null; isCostEstimated: boolean; durationMs: number | null };

/** `costUsd` is the mean of the runs, and `durationMs` their median. Each is null if no run reported it. */
export interface RunFigures {
  runs: number;
  costUsd: number | null;
  durationMs: number | null;
}

export interface PipelineSaving {
  before: RunFigures;
  after: RunFigures;
  /** The total over the runs in `after`. Null if there are none, or if the earlier runs have no cost. */
  savedUsd: number | null;
  isCostEstimated: boolean;
}

/** Compares a job's successful runs before and after its conversion to a pipeline. */
export function savingOf(runsBefore: readonly RunSample[], runsAfter: readonly RunSample[]): PipelineSaving {
  const before = figuresOf(runsBefore);
  // A command job has no agent turn, so a run that reports no cost had none.
  const after = figuresOf(runsAfter.map((run) => ({ ...run, costUsd: run.costUsd ?? 0 })));
  return {
    before,
    after,
    savedUsd:
      before.costUsd === null || after.costUsd === null ? null : rounded((before.costUsd - after.costUsd) * after.runs),
    isCostEstimated: runsBefore.some(({ isCostEstimated, costUsd }) => isCostEstimated && Boolean(costUsd)),
  };
}

const rounded = (usd: number): number => Number(usd.toFixed(8));

function figuresOf(runs: readonly RunSample[]): RunFigures {
  const costs = runs.flatMap(({ costUsd }) => costUsd ?? []);
  const durations = runs.flatMap(({ durationMs }) => durationMs ?? []);
  return {
    runs: runs.length,
    costUsd: costs.length === 0 ? null : rounded(costs.reduce((sum, cost) => sum + cost) / costs.length),
    durationMs: durations.length === 0 ? null : Math.round(median(durations)),
  };
}
