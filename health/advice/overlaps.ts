import { MAX_TASKS, taskNamesIn } from "@/contract/tasks.ts";
import { oneShotTime } from "../slots/timetable.ts";
import { dollars, listNames, roughDuration } from "../words.ts";
import { cronCommand } from "./commands.ts";
import { cronScheduleOf, monthlyCost } from "./due-times.ts";
import {
  type AdviceInput,
  type EnabledJob,
  groupsOf,
  hasEstimates,
  isAgentJob,
  isUnaltered,
  meanCost,
  median,
  type Suggestion,
  successfulRuns,
  textOf,
} from "./input.ts";
import { scriptableJobs } from "./pipelines.ts";

/* Finds duplicate jobs, and groups of small jobs that could be combined into one job. */

const MIN_JOBS_TO_COMBINE = 3;
const MIN_RUNS = 3;
const MAX_PHASE_DIFFERENCE_MS = 10 * 60_000;
const SMALL = { durationMs: 60_000, toolCalls: 3 };

type Timing = { schedule?: Record<string, unknown>; createdAtMs?: unknown };

/** Returns a key that is equal for jobs with the same schedule. Interval jobs must also pass `groupByPhase`. */
function scheduleKey(job: EnabledJob, input: AdviceInput): unknown {
  const { schedule, trigger } = job.definition;
  if (schedule === undefined || !isUnaltered([schedule, trigger])) return undefined;
  const cron = cronScheduleOf(job, input);
  if (cron) return [cron.expr, cron.zone, trigger];
  if (schedule.kind === "every") return [schedule.everyMs, trigger];
  if (schedule.kind !== "at") return [schedule, trigger];
  const at = oneShotTime(job.definition) ?? 0;
  return at > input.now ? ["at", at] : undefined;
}

/** Returns a key that is equal for jobs with the same agent, session and recipient. */
function agentAndRecipientKey({ definition }: EnabledJob): unknown[] {
  const { agentId, sessionTarget, delivery: { mode = "none", channel, to, threadId, accountId } = {} } = definition;
  // A job runs in the session (conversation) that created it, unless it is "isolated" in a session of its own. In
  // "announce" mode it posts its result to the session that created it, unless it has a target.
  const origin = (mode === "announce" && !to) || sessionTarget !== "isolated" ? definition.sessionKey : undefined;
  return [
    agentId ?? "main",
    sessionTarget,
    mode,
    origin,
    ...(mode === "none" ? [] : [channel, to, threadId, accountId]),
  ];
}

/**
 * Groups interval jobs that are due at about the same times. An interval counts from when its job was added, so a job
 * added twice by a retry is only slightly offset, while a deliberately offset job is far apart.
 */
export function groupByPhase<Job extends { definition: Timing }>(jobs: readonly Job[]): [Job, ...Job[]][] {
  const anchorOf = ({ definition }: Job): number => {
    const anchor = definition.schedule?.anchorMs ?? definition.createdAtMs;
    return typeof anchor === "number" ? anchor : 0;
  };
  const groups: [Job, ...Job[]][] = [];
  for (const job of jobs) {
    const { kind, everyMs } = job.definition.schedule ?? {};
    const hasSamePhase = ([first]: [Job, ...Job[]]): boolean => {
      if (kind !== "every" || typeof everyMs !== "number") return true;
      const apart = Math.abs(anchorOf(job) - anchorOf(first)) % everyMs;
      return Math.min(apart, everyMs - apart) <= MAX_PHASE_DIFFERENCE_MS;
    };
    groups.find(hasSamePhase)?.push(job) ?? groups.push([job]);
  }
  return groups;
}

function duplicateGroups(input: AdviceInput): [EnabledJob, ...EnabledJob[]][] {
  const groups = groupsOf(input.jobs, (job) => {
    const { payload } = job.definition;
    const hasFullPayload =
      isUnaltered(payload) && ["message", "text", "argv", "script"].some((field) => payload?.[field]);
    const [schedule, agentAndRecipient] = [scheduleKey(job, input), agentAndRecipientKey(job)];
    const work = hasFullPayload ? payload : job.payloadHash;
    if (schedule === undefined || work === null || payload === undefined || payload.kind === "heartbeat")
      return undefined;
    // Recipients that are equal after redaction may have been different.
    return isUnaltered(agentAndRecipient) ? [schedule, work, agentAndRecipient] : undefined;
  });
  return groups.flatMap(groupByPhase).filter((jobs) => jobs.length > 1);
}

export function duplicates(input: AdviceInput): Suggestion[] {
  return duplicateGroups(input).map((jobs) => {
    const [kept, ...redundantJobs] = jobs;
    const cost = monthlyCost(meanCost(jobs.flatMap(({ runs }) => runs)), kept, input);
    return {
      kind: "duplicate_jobs",
      jobs,
      title: `${kept.name} is scheduled ${jobs.length === 2 ? "twice" : `${jobs.length} times`}`,
      evidence: [
        `${listNames(jobs.map(({ name, sourceId }) => (name === sourceId ? name : `${name} (${sourceId})`)))} have the same schedule, payload, agent and delivery.`,
      ],
      runIds: jobs.flatMap(({ runs }) => runs[0]?.id ?? []),
      monthlySavingUsd: cost && cost * redundantJobs.length,
      remedy: `Keep the oldest, and pause ${redundantJobs.length === 1 ? "the copy" : "the copies"}.`,
      commands: redundantJobs.map(({ sourceId }) => cronCommand("disable", sourceId)),
      change: { type: "disable" },
      isSafe: true,
    };
  });
}

function isSmall(job: EnabledJob): boolean {
  const runs = successfulRuns(job, job.promptEditedAt).filter(
    ({ durationMs, toolCount }) => durationMs !== null && toolCount !== null,
  );
  return (
    runs.length >= MIN_RUNS &&
    median(runs.map(({ durationMs }) => durationMs ?? 0)) <= SMALL.durationMs &&
    median(runs.map(({ toolCount }) => toolCount ?? 0)) <= SMALL.toolCalls
  );
}

/** A cluster job inside another would give two sets of outcome lines. */
const isCluster = ({ definition }: EnabledJob): boolean => taskNamesIn(definition.payload?.message).length > 0;

/** Splits a group that is too large for one cluster job into parts of about equal size. */
function splitToFit(jobs: readonly EnabledJob[]): [EnabledJob, ...EnabledJob[]][] {
  const parts = Math.ceil(jobs.length / MAX_TASKS);
  return groupsOf(jobs, (job) => Math.floor((jobs.indexOf(job) * parts) / jobs.length));
}

export function combinableJobs(input: AdviceInput): Suggestion[] {
  // Jobs that already get advice to remove a duplicate or to use a script are left out, as that advice is better.
  const advised = new Set([
    ...duplicateGroups(input).flatMap((jobs) => jobs.slice(1)),
    ...scriptableJobs(input).flatMap(({ jobs }) => jobs),
  ]);
  const candidates = input.jobs.filter(
    (job) => isAgentJob(job) && !isCluster(job) && !advised.has(job) && isSmall(job),
  );
  const groups = groupsOf(candidates, (job) => {
    const [schedule, agentAndRecipient] = [scheduleKey(job, input), agentAndRecipientKey(job)];
    const { model, toolsAllow } = job.definition.payload ?? {};
    return schedule !== undefined && isUnaltered(agentAndRecipient)
      ? [schedule, agentAndRecipient, model, toolsAllow]
      : undefined;
  });
  return groups
    .flatMap(groupByPhase)
    .flatMap(splitToFit)
    .filter((jobs) => jobs.length >= MIN_JOBS_TO_COMBINE)
    .map((jobs) => suggestCombining(jobs, input));
}

function suggestCombining(jobs: [EnabledJob, ...EnabledJob[]], input: AdviceInput): Suggestion {
  const [kept, ...rest] = jobs;
  // A combined job still makes every tool call. The saving is the final model call of each other job's turn.
  const finalCallCosts = rest.map((job) =>
    meanCost(
      successfulRuns(job).map((run) => ({ ...run, costUsd: run.costUsd && run.costUsd / ((run.toolCount ?? 0) + 1) })),
    ),
  );
  const saved = finalCallCosts.includes(null)
    ? null
    : finalCallCosts.reduce<number>((sum, cost) => sum + (cost ?? 0), 0);
  const isEstimate = rest.some((job) => hasEstimates(successfulRuns(job)));
  const prompts = jobs.map(({ definition }) => textOf(definition.payload?.message));
  const arePromptsComplete = isUnaltered(prompts) && !prompts.includes("");
  const combined = prompts.map((prompt, index) => `${index + 1}. ${prompt}`).join("\n");
  const longest = Math.max(
    ...jobs.map((job) => median(successfulRuns(job).flatMap(({ durationMs }) => durationMs ?? []))),
  );
  const limits = jobs.map(({ definition }) => Number(definition.payload?.timeoutSeconds) || 0);
  const timeout = limits[0] ? ["--timeout-seconds", String(Math.ceil(Math.max(...limits) * jobs.length))] : [];
  const steps = [
    cronCommand("edit", kept.sourceId, "--message", arePromptsComplete ? combined : { variable: "PROMPT" }, ...timeout),
    ...rest.map(({ sourceId }) => cronCommand("disable", sourceId)),
  ];
  return {
    kind: "cluster_candidate",
    jobs,
    title: `${jobs.length} small jobs could share one turn`,
    evidence: [
      `${listNames(jobs.map(({ name }) => name))} have the same schedule, agent, model and delivery. The longest usually takes ${roughDuration(longest)}.`,
      ...(saved
        ? [
            `One turn would save ${rest.length} model calls, ${isEstimate ? "" : "about "}${dollars(saved, isEstimate)}, each time.`,
          ]
        : []),
    ],
    runIds: jobs.flatMap(({ runs }) => runs[0]?.id ?? []),
    monthlySavingUsd: monthlyCost(saved, kept, input),
    remedy: `Give ${kept.name} all the tasks, and pause the others.${arePromptsComplete ? "" : " Their prompts are not stored in full, so set PROMPT to the combined one."}`,
    commands: [steps.join(" &&\n")],
    change: { type: "merge" },
  };
}
