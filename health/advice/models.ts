import { listNames, truncate } from "../words.ts";
import { actionCommand } from "./commands.ts";
import {
  type AdviceInput,
  type EnabledJob,
  groupsOf,
  type RecentRun,
  type Suggestion,
  streakOf,
  successfulRuns,
  textOf,
} from "./input.ts";

const MIN_FALLBACKS = 3;
const MIN_UNAVAILABLE_RUNS = 2;

/** A job whose configured model is retired, is unavailable or keeps being replaced by a fallback. */
interface ModelProblem {
  job: EnabledJob;
  why: "retired" | "unavailable" | "fallback";
  requested: string;
  runs: RecentRun[];
  /** The model that the runs have been using instead of the requested one. */
  fallbackModel?: string;
}

const modelOf = ({ provider, model }: RecentRun): string | undefined =>
  provider && model ? `${provider}/${model}` : undefined;

/** An entry with no provider matches that model at any provider. */
function isRetired(model: string, { retiredModels }: AdviceInput): boolean {
  return retiredModels.some((entry) => `/${model}`.toLowerCase().endsWith(`/${entry}`.toLowerCase()));
}

/**
 * Whether a run used a different model from the requested one. An alias, or a name such as `auto` that lets the
 * provider choose, matches any model. A provider may also report the same model under a dated or numbered name.
 */
function isDifferentModel(requested: string, used: string | undefined): boolean {
  const [wanted = "", got = wanted] = [requested, used].map((name) =>
    name
      ?.toLowerCase()
      .replace(/[@:].*/, "")
      .replace(/^.*\//, "")
      .replaceAll(".", "-")
      .replace(/-(latest|\d{4}[\d-]*)$/, ""),
  );
  const isAlias = !requested.includes("/") || /^(auto|free|default)$/.test(wanted) || got.split("-").includes(wanted);
  return !isAlias && !(got.startsWith(wanted) && /^(-v?\d+)*$/.test(got.slice(wanted.length)));
}

function modelProblemOf(job: EnabledJob, input: AdviceInput): ModelProblem | undefined {
  const requested = textOf(job.definition.payload?.model);
  const tried = job.runs.filter(
    ({ startedAt, status, cause }) =>
      startedAt >= job.modelEditedAt && (status !== "skipped" || cause === "model_unavailable"),
  );
  const onFallback = streakOf(
    successfulRuns(job, job.modelEditedAt),
    (run) => run.usedFallback || isDifferentModel(requested, modelOf(run)),
  );
  const fallbackModel = onFallback.map(modelOf).find((model) => model && !isRetired(model, input));
  if (requested && isRetired(requested, input))
    return { job, why: "retired", requested, runs: tried.slice(0, 1), fallbackModel };
  const unavailableRuns = streakOf(tried, ({ cause }) => cause === "model_unavailable");
  if (unavailableRuns.length >= MIN_UNAVAILABLE_RUNS)
    return { job, why: "unavailable", requested, runs: unavailableRuns };
  return onFallback.length >= MIN_FALLBACKS
    ? { job, why: "fallback", requested, runs: onFallback, fallbackModel }
    : undefined;
}

/** Finds jobs whose model should be changed, with one suggestion for all the jobs that have the same problem. */
export function modelProblems(input: AdviceInput): Suggestion[] {
  const problems = input.jobs.flatMap((job) => modelProblemOf(job, input) ?? []);
  return groupsOf(problems, ({ why, requested, fallbackModel }) => [why, requested, fallbackModel]).map((group) => {
    const [{ job, why, requested, runs, fallbackModel }] = group;
    const jobs = group.map((problem) => problem.job);
    const isOne = jobs.length === 1;
    const [who, s] = isOne ? [job.name, "s"] : [`${jobs.length} jobs`, ""];
    const wanted = requested || "the agent's default model";
    const itsLastRuns = `${isOne ? "Its" : `${job.name}'s`} last ${runs.length}`;
    const [title, fact] = {
      retired: [`${who} name${s} ${requested}, which is retired`, `${requested} is on your list of retired models.`],
      unavailable: [
        `${who} ask${s} for ${wanted}, which is unavailable`,
        `${itsLastRuns} runs ended with: ${truncate(runs[0]?.error ?? "no such model", 200)}`,
      ],
      fallback: [
        `${who} keep${s} running on a fallback`,
        `${itsLastRuns} successful runs used ${fallbackModel ?? "another model"}, not ${wanted}.`,
      ],
    }[why];
    return {
      kind: "model_drift",
      about: `${why} ${requested}`,
      jobs,
      title: title ?? "",
      evidence: [fact ?? "", ...(isOne ? [] : [`The jobs: ${listNames(jobs.map(({ name }) => name))}.`])],
      runIds: group.flatMap((problem) => problem.runs[0]?.id ?? []),
      remedy: fallbackModel
        ? `Set the model to ${fallbackModel}, which avoids the failed attempts.`
        : "Set MODEL to the provider/model that should take its place.",
      commands: jobs.map(({ sourceId }) => actionCommand("set_model", sourceId, fallbackModel)),
    };
  });
}
