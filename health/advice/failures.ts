import type { Cause } from "@/db/enums.ts";
import { hasRecovered, isFailure } from "@/db/queries/job-health.ts";
import { nextStepFor, workKindOf } from "../incidents/next-steps.ts";
import { causeSuffix, DAY, dollars, truncate, utc } from "../words.ts";
import { actionCommand, cronCommand } from "./commands.ts";
import { monthlyCost } from "./due-times.ts";
import {
  type AdviceInput,
  type EnabledJob,
  groupsOf,
  hasEstimates,
  meanCost,
  type RecentRun,
  type Suggestion,
  streakOf,
} from "./input.ts";

const MIN_RUNS_WITHOUT_SUCCESS = 3;
const MIN_FAILURES = 4;
const MIN_FAILED_SHARE = 0.3;
/** The kind of advice that has a more specific fix for failures with each cause. */
const SPECIFIC_KINDS = new Map<Cause | null, Suggestion["kind"]>([
  ["delivery", "dead_delivery"],
  ["model_unavailable", "model_drift"],
  ["timeout", "timeout_near"],
]);

const hasFailed = ({ status }: RecentRun): boolean => isFailure(status);

/** Finds jobs that have never succeeded or that fail often, unless one of the `others` already explains the failures. */
export function failingJobs(input: AdviceInput, others: readonly Suggestion[]): Suggestion[] {
  return input.jobs.flatMap((job) => {
    const editedAt = Math.max(job.modelEditedAt, job.promptEditedAt);
    const tried = job.runs.filter(({ status, startedAt }) => status !== "skipped" && startedAt >= editedAt);
    const failures = tried.filter(hasFailed);
    const [commonest] = groupsOf(failures, ({ cause }) => cause).sort((a, b) => b.length - a.length);
    if (commonest === undefined) return [];
    const specificKind = SPECIFIC_KINDS.get(commonest[0].cause);
    const hasSpecificAdvice = others.some(({ kind, jobs }) => kind === specificKind && jobs.includes(job));
    if (hasSpecificAdvice && commonest.length > failures.length / 2) return [];
    const found = { job, tried, failures, commonest };
    if (!job.hasSucceeded && failures.length >= MIN_RUNS_WITHOUT_SUCCESS) return neverSucceeded(found, input);
    return failsOften(found) ? failingOften(found) : [];
  });
}

/** A job's runs since its last edit, those that failed, and those with the commonest cause. Each is newest first. */
interface Failures {
  job: EnabledJob;
  tried: RecentRun[];
  failures: RecentRun[];
  commonest: [RecentRun, ...RecentRun[]];
}

function failsOften({ tried, failures }: Failures): boolean {
  if (failures.length < Math.max(MIN_FAILURES, MIN_FAILED_SHARE * tried.length)) return false;
  // One short outage in a job that otherwise succeeds is an incident, and says nothing about the job.
  const streak = streakOf(tried.slice(tried.findIndex(hasFailed)), hasFailed);
  const isOneOutage =
    streak.length === failures.length &&
    streak.length < 0.75 * tried.length &&
    (streak[0]?.startedAt ?? 0) - (streak.at(-1)?.startedAt ?? 0) < DAY;
  return !isOneOutage && !hasRecovered(tried.map(({ status }) => status));
}

function evidenceOf({ tried, failures, commonest }: Failures): string[] {
  const [{ cause, error }] = commonest;
  const cost = failures.reduce((sum, { costUsd }) => sum + (costUsd ?? 0), 0);
  const count = failures.length === tried.length ? "All" : `${failures.length} of`;
  const share = commonest.length === failures.length ? "Each had" : `${commonest.length} had`;
  const causeWords = causeSuffix(cause, null);
  return [
    `${count} its last ${tried.length} runs failed, the latest at ${utc(failures[0]?.startedAt ?? 0)}.${cost > 0 ? ` They cost ${dollars(cost, hasEstimates(failures))}.` : ""}`,
    ...(causeWords && commonest.length > 1 ? [`${share} the same cause${causeWords}.`] : []),
    ...(error ? [truncate(error, 200)] : []),
  ];
}

function nextStepOf({ job, commonest: [run] }: Failures): string {
  return nextStepFor("failed", run.cause, workKindOf(job.definition.payload?.kind, run), run.delivery === "delivered");
}

function neverSucceeded(found: Failures, input: AdviceInput): Suggestion {
  const { job, failures, commonest } = found;
  return {
    kind: "never_succeeded",
    jobs: [job],
    title: `${job.name} has never succeeded`,
    evidence: evidenceOf(found),
    runIds: commonest.map(({ id }) => id),
    monthlySavingUsd: monthlyCost(meanCost(failures), job, input),
    remedy: `${nextStepOf(found)} The command pauses the job until it is fixed.`,
    commands: [actionCommand("pause", job.sourceId)],
  };
}

function failingOften(found: Failures): Suggestion {
  const { job, commonest } = found;
  const [{ cause, durationMs }] = commonest;
  const configured = job.definition.payload?.timeoutSeconds;
  const seconds = typeof configured === "number" ? configured : 0;
  // A provider's own timeout ends a run early, and a longer timeout for the job would not help. So the run must have
  // lasted at least 90% of the job's timeout.
  const reachesTimeout = cause === "timeout" && seconds > 0 && (durationMs ?? 0) >= 900 * seconds;
  const flag = job.definition.payload?.kind === "script" ? "--script-timeout-seconds" : "--timeout-seconds";
  return {
    kind: "fails_often",
    jobs: [job],
    title: `${job.name} fails often`,
    evidence: evidenceOf(found),
    runIds: commonest.map(({ id }) => id),
    ...(reachesTimeout
      ? {
          remedy: `Its runs reach its timeout of ${seconds} s. Give the job less to do, or double the timeout.`,
          commands: [cronCommand("edit", job.sourceId, flag, String(Math.round(2 * seconds)))],
        }
      : {
          remedy: `${nextStepOf(found)} The command runs the job once, to try a fix.`,
          commands: [actionCommand("run", job.sourceId)],
        }),
  };
}
