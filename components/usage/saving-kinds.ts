import { FAILED_RUNS } from "../scope/scope-view.ts";

/** The run filter that lists every kind below, most expensive first. */
export const AVOIDABLE_RUNS = { cost: "avoidable", sort: "costUsd" };

/** The kinds of run that cost money but gave no result. `runs` and `cost` name the fields of a `UsageLine`. */
export const SAVING_KINDS = [
  {
    label: "Failed",
    runs: "failedRuns",
    cost: "failedCostUsd",
    filter: { ...FAILED_RUNS, sort: "costUsd" },
    remedy: "Fix the cause, or pause the job until you can.",
  },
  {
    label: "Suspect",
    runs: "suspectRuns",
    cost: "suspectCostUsd",
    filter: { flag: "suspect", sort: "costUsd" },
    remedy: "They reported success, but may not have done their work.",
  },
  {
    label: "Silent",
    runs: "silentRuns",
    cost: "silentCostUsd",
    filter: { reply: "silent", sort: "costUsd" },
    remedy: "The agent had nothing to say. Run the job less often, or let a script check first.",
  },
] as const;
