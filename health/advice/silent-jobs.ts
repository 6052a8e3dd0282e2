import { dollars, formatNumber, utc } from "../words.ts";
import { actionCommand, runScriptCommand } from "./commands.ts";
import { monthlyCost } from "./due-times.ts";
import { type AdviceInput, hasEstimates, meanCost, type Suggestion, successfulRuns } from "./input.ts";

const MIN_RUNS = 10;
const MIN_SILENT_SHARE = 0.9;

/** Finds jobs that pay a model to say nothing, unless one of the `others` already replaces the job with a script. */
export function silentJobs(input: AdviceInput, others: readonly Suggestion[]): Suggestion[] {
  return input.jobs.flatMap((job): Suggestion[] => {
    if ((job.definition.payload?.kind ?? "agentTurn") !== "agentTurn") return [];
    const runs = successfulRuns(job, job.promptEditedAt);
    // A run whose price is unknown is assumed to be paid for. A cost of 0 means that the model is free.
    const silent = runs.filter(({ saidNothing, costUsd, tokens }) => saidNothing && (costUsd ?? tokens ?? 0) > 0);
    if (runs.length < MIN_RUNS || silent.length < MIN_SILENT_SHARE * runs.length) return [];
    if (others.some(({ kind, jobs }) => kind === "pipeline_candidate" && jobs.includes(job))) return [];
    const cost = meanCost(silent);
    const tokens = silent.reduce((sum, run) => sum + (run.tokens ?? 0), 0) / silent.length;
    const price = cost === null ? `${formatNumber(tokens)} tokens` : dollars(cost, hasEstimates(silent));
    const monthly = monthlyCost(cost, job, input);
    return [
      {
        kind: "mostly_silent",
        jobs: [job],
        title: `${job.name} pays a model to say nothing`,
        evidence: [
          `${silent.length} of its last ${runs.length} successful runs, up to ${utc(runs[0]?.startedAt ?? 0)}, ended with an empty reply, NO_REPLY or HEARTBEAT_OK, at ${price} a run.`,
        ],
        runIds: silent.map(({ id }) => id),
        monthlySavingUsd: monthly && (monthly * silent.length) / runs.length,
        ...(input.hasCommandJobs
          ? {
              remedy:
                "If a script can do the job's check, set SCRIPT to its path and make this a command job. Otherwise run the job less often or on a cheaper model, which saves part of the cost.",
              commands: [runScriptCommand(job.sourceId)],
            }
          : {
              remedy:
                "Run the job less often, or set MODEL to a cheaper provider/model. Either saves part of the cost.",
              commands: [actionCommand("set_model", job.sourceId)],
            }),
      },
    ];
  });
}
