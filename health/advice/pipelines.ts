import { dollars, truncate, withCount } from "../words.ts";
import { cronCommand, runScriptCommand } from "./commands.ts";
import { monthlyCost } from "./due-times.ts";
import {
  type AdviceInput,
  type EnabledJob,
  groupsOf,
  hasEstimates,
  isAgentJob,
  meanCost,
  median,
  type RecentRun,
  type Suggestion,
  successfulRuns,
  textOf,
} from "./input.ts";
import { countCommands, fixedCommandsOf, isScripted, parsePrompt } from "./pipelines-prompt.ts";

const MIN_CALLS = 3;
const MAX_CALLS = 50;
const MIN_RUNS = 10;
const MAX_RUNS = 20;
const MIN_SHARE = 0.9;
const STEPS_SHOWN = 6;
const MAX_PROMPT_LENGTH = 8000;

/** What a job repeats in every run. `runs` are the ones that its cost is taken from. */
interface Pattern {
  statement: string;
  steps: string[];
  stepNoun: string;
  runs: RecentRun[];
  exampleRun: RecentRun | undefined;
}

/** Returns the runs whose tool calls should be loaded: none, unless nearly all runs made the same number of calls. */
export function runsToCompare(job: EnabledJob): RecentRun[] {
  const kind = job.definition.payload?.kind ?? "agentTurn";
  const runs = successfulRuns(job, job.promptEditedAt)
    .filter(({ toolCount }) => toolCount !== null)
    .slice(0, MAX_RUNS);
  const matchingRuns = groupsOf(runs, ({ toolCount }) => toolCount).find(
    (group) => group.length >= MIN_SHARE * runs.length,
  );
  const calls = matchingRuns?.[0].toolCount ?? 0;
  // If most runs deliver different text, then writing that text is the job's purpose, and it needs a model.
  const replies = new Set(
    runs.filter(({ delivery }) => delivery === "delivered").map(({ summaryHash }) => summaryHash),
  );
  if (replies.size > runs.length / 2) return [];
  return kind === "agentTurn" && runs.length >= MIN_RUNS && calls >= MIN_CALLS && calls <= MAX_CALLS ? runs : [];
}

/** Finds the jobs that a workflow could replace, with no model. */
export function scriptableJobs(input: AdviceInput): Suggestion[] {
  return input.jobs.flatMap((job): Suggestion[] => {
    const pattern = repeatedCalls(job) ?? scriptedPrompt(job);
    if (pattern === undefined) return [];
    const { statement, steps, stepNoun, runs, exampleRun } = pattern;
    const cost = meanCost(runs);
    return [
      {
        kind: "pipeline_candidate",
        jobs: [job],
        title: `${job.name} could be a script, with no model`,
        evidence: [
          `${statement}${cost ? `, at ${dollars(cost, hasEstimates(runs))} a run` : ""}.`,
          ...steps.slice(0, STEPS_SHOWN).map((step, index) => `${index + 1}. ${step}`),
          ...(steps.length > STEPS_SHOWN ? [`And ${withCount(steps.length - STEPS_SHOWN, `more ${stepNoun}`)}.`] : []),
        ],
        runIds: exampleRun ? [exampleRun.id] : [],
        monthlySavingUsd: monthlyCost(cost, job, input),
        ...(input.hasCommandJobs
          ? {
              remedy: "Write a script that makes these calls, set SCRIPT to its path, and make this a command job.",
              commands: [runScriptCommand(job.sourceId)],
              change: { type: "pipeline" },
            }
          : {
              remedy:
                "This OpenClaw has no command jobs. Put a script that makes these calls in the host's crontab, then pause the job.",
              commands: [cronCommand("disable", job.sourceId)],
            }),
      },
    ];
  });
}

/** Arguments must match too: arguments that vary between runs are written by the model, which a script cannot do. */
function repeatedCalls(job: EnabledJob): Pattern | undefined {
  const runs = runsToCompare(job);
  const matchingRuns = groupsOf(runs, ({ id, toolCount }) => {
    const callHashes = (job.calls?.get(id) ?? []).flatMap(({ digest }) => digest ?? []);
    // The hashes are sorted because parallel calls finish in any order.
    return callHashes.length === toolCount && new Set(callHashes).size >= MIN_CALLS ? callHashes.sort() : undefined;
  }).find((group) => group.length >= MIN_SHARE * runs.length);
  if (matchingRuns === undefined) return undefined;
  const calls = job.calls?.get(matchingRuns[0].id) ?? [];
  return {
    statement: `${matchingRuns.length} of its last ${runs.length} successful runs made the same ${calls.length} calls with the same arguments`,
    steps: calls.map(({ name, preview }) => `${name}${preview ? `: ${truncate(preview, 100)}` : ""}`),
    stepNoun: "call",
    runs,
    exampleRun: matchingRuns[0],
  };
}

/** This needs no runs, so it also finds jobs in an imported history, which may have no tool calls. */
function scriptedPrompt(job: EnabledJob): Pattern | undefined {
  const prompt = textOf(job.definition.payload?.message);
  const isTruncated = prompt.endsWith("…") || prompt.length > MAX_PROMPT_LENGTH;
  if (!isAgentJob(job) || job.definition.schedule?.kind === "at" || isTruncated) return undefined;
  const parsed = parsePrompt(prompt);
  if (!isScripted(parsed)) return undefined;
  const fixed = fixedCommandsOf(parsed);
  const [count, total] = [countCommands(fixed), countCommands(parsed.commands)];
  const runs = successfulRuns(job, job.promptEditedAt);
  // Runs with many more calls than the prompt has commands show that the agent does other work too.
  if (median(runs.flatMap(({ toolCount }) => toolCount ?? [])) > 2 * total + MIN_CALLS) return undefined;
  return {
    statement: `Its prompt gives ${count} fixed commands${total > count ? `, and ${total - count} that a person must rewrite` : ""}`,
    steps: fixed.map(({ text }) => truncate(text.replace(/\s*\\?\n\s*/g, " ⏎ "), 100)),
    stepNoun: "step",
    runs,
    exampleRun: runs[0],
  };
}
