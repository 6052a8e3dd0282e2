import { isStoppedByRepair } from "@/db/cancelled.ts";
import { lacksSavedSuccesses } from "@/db/n8n.ts";
import { nextStepFor, workKindOf } from "../incidents/next-steps.ts";
import { causeSuffix, formatNumber, listNames, utc, withCount } from "../words.ts";
import { changesBetween, comparisonLink, editsSince, isDefinitionKnown, stepChanges } from "./changes.ts";
import { conclude, couldCauseLatestError, phraseOf } from "./conclude.ts";
import type { Episode, Evidence } from "./evidence.ts";
import { errorOf, isSameFailure, isSharedFailure } from "./same-failure.ts";
import { summaryOf } from "./summary.ts";
import { lowerFirst, oneLine, quote } from "./text.ts";
import {
  type Change,
  type ChangeKind,
  type DatedClaim,
  type Diagnosis,
  type Failure,
  PROBLEMS_BY_RULE,
  type Problem,
} from "./types.ts";

/** How many of a job's runs are searched for an episode that has ended. */
export const SEARCHED_RUNS = 10_000;

const RULES = {
  failed: "failed",
  missed: "missed",
  skipped: "skipping",
  undelivered: "delivery",
  suspect: "suspect",
  stuck: "stuck",
  loop: "loop",
  blocked: "new_block",
  slow: "slow",
  spike: "spike",
} as const;
const EDITS: ReadonlySet<ChangeKind> = new Set(["prompt", "model", "timeout", "delivery", "schedule", "setting"]);
const MAX_LINKED_JOBS = 100;

const successCaveat = ({ definition }: Evidence): string =>
  lacksSavedSuccesses(definition)
    ? " It may have succeeded at other times: n8n is not saving its successes, or has saved none yet."
    : "";

/** Builds a diagnosis from evidence that has already been loaded. */
export function explain(evidence: Evidence): Diagnosis {
  const { job, episode, hasRuns } = evidence;
  const incidents = evidence.incidents.map(({ id, title }) => ({
    text: oneLine(title, 200),
    href: `/incidents/${id}`,
  }));
  const nextStep = evidence.incidents[0]?.nextStep ?? null;
  const diagnosis: Omit<Diagnosis, "summary"> = episode
    ? { job, incidents, ...explainEpisode(evidence, episode, nextStep) }
    : {
        job,
        incidents,
        state: hasRuns ? "healthy" : "no_runs",
        failure: null,
        conclusion: { text: withoutEpisode(evidence) + successCaveat(evidence), href: `/runs?job=${job.id}` },
        changes: [],
        laterChanges: [],
        others: null,
        previous: null,
        recovery: null,
        nextStep,
      };
  return { ...diagnosis, summary: summaryOf(diagnosis) };
}

function withoutEpisode({ hasRuns, lastError, lastSuccess, isSearchCut }: Evidence): string {
  if (!hasRuns)
    return `It has no finished run on record.${lastError ? ` The gateway’s last error for it is ${quote(lastError, 300)}.` : ""}`;
  const runs = isSearchCut ? `its last ${formatNumber(SEARCHED_RUNS)} runs` : "its runs on record";
  return `None of ${runs} has failed.${lastSuccess ? ` It last succeeded at ${utc(lastSuccess.startedAt)}.` : ""}`;
}

function explainEpisode(
  evidence: Evidence,
  episode: Episode,
  incidentNextStep: string | null,
): Omit<Diagnosis, "job" | "incidents" | "summary"> {
  const { first, goodBefore, goodAfter } = episode;
  const changes = goodBefore
    ? [...changesBetween(evidence, goodBefore, first), ...stepChanges(evidence.pairs, goodBefore, first)]
    : [];
  const others = othersOf(evidence, episode);
  const laterChanges = goodAfter ? [] : editsSince(evidence, first);
  const { claim, blamed } = conclude(evidence, episode, { changes, laterChanges }, others);
  const failure = failureOf(episode);
  return {
    state: goodAfter ? "recovered" : "failing",
    failure: { ...failure, text: failure.text + successCaveat(evidence) },
    conclusion: claim,
    changes: blamed ? [blamed, ...changes.filter((change) => change !== blamed)] : changes,
    laterChanges,
    others,
    previous: previousOf(evidence, episode),
    recovery: goodAfter
      ? {
          text: `It recovered ${howItEnded(evidence, episode)}`,
          href: comparisonLink(episode.latest, goodAfter),
          at: goodAfter.startedAt,
        }
      : null,
    nextStep: goodAfter ? incidentNextStep : nextStepOf(evidence, episode, blamed, laterChanges),
  };
}

function whatWentWrong({ problem, count, latest }: Episode): string {
  const times = count > 1 ? ` ${formatNumber(count)} times in a row` : "";
  const phrases: Record<Problem, string> = {
    failed: isStoppedByRepair(latest)
      ? `Was stopped by Tidewatch${times && `, and has failed${times}`}`
      : latest.status === "timed_out"
        ? `Timed out${times}`
        : `${latest.status === "interrupted" ? "Was interrupted" : "Failed"}${times}${causeSuffix(latest.cause, latest.provider)}`,
    missed: `Missed ${count > 1 ? withCount(count, "run") : "a run"}`,
    skipped: `Was skipped${times}`,
    undelivered: `Could not deliver its result${times}`,
    suspect: `Reported success${times}, but probably did not do its work`,
    stuck: "Is stuck in a run that is past its time limit",
    loop: `Was caught in a tool loop${times}`,
    blocked: `Met a new policy block${count > 1 ? `, and had a call blocked${times}` : ""}`,
    slow: `Was slow${times}`,
    spike: `Used far more than usual${times}`,
  };
  return oneLine(phrases[problem], 200);
}

function failureOf(episode: Episode): Failure {
  const { problem, count, first, latest, goodBefore } = episode;
  const error = errorOf(problem, problem === "blocked" ? first : latest);
  const firstError = isSameFailure(problem, first, latest) ? null : errorOf(problem, first);
  return {
    text: `${whatWentWrong(episode)}.${firstError ? ` The first of these runs had another error: ${quote(firstError)}.` : ""}`,
    href: `/runs/${latest.id}`,
    problem,
    cause: problem === "undelivered" ? "delivery" : latest.cause,
    error: error && oneLine(error, 300),
    runs: count,
    since: first.startedAt,
    firstBadRunId: first.id,
    latestBadRunId: latest.id,
    lastGoodRunId: goodBefore?.id ?? null,
    lastGoodAt: goodBefore?.startedAt ?? null,
  };
}

function othersOf(
  { nearby, job, callsModel }: Evidence,
  { problem, first, latest }: Episode,
): NonNullable<Diagnosis["others"]> {
  const own = problem === "blocked" ? first : latest;
  const runs = nearby.filter((run) => isSharedFailure(problem, [own, job.name], [run, run.jobName], callsModel));
  const latestRuns = [...new Map(runs.toReversed().map((run) => [run.jobId, run])).values()];
  const jobs = latestRuns
    .map(({ jobId, jobName, id }) => ({ id: jobId, name: jobName, runId: id }))
    .sort((a, b) => a.name.localeCompare(b.name));
  if (jobs.length === 0)
    return { text: "No other job had this failure at the time.", href: `/runs?instance=${job.instanceId}`, jobs };
  const times = runs.map(({ startedAt }) => startedAt);
  const query = new URLSearchParams({
    job: jobs
      .slice(0, MAX_LINKED_JOBS)
      .map(({ id }) => id)
      .join(),
    status: [...new Set(runs.map(({ status }) => status))].join(),
    from: new Date(Math.min(...times)).toISOString(),
    to: new Date(Math.max(...times) + 1000).toISOString(),
  });
  const names = listNames(jobs.map(({ name }) => oneLine(name, 60)));
  return { text: `The same failure hit ${names}.`, href: `/runs?${query}`, jobs };
}

/** Completes the sentence "It recovered …". */
function howItEnded(evidence: Evidence, { latest, goodAfter }: Episode): string {
  const [change] = goodAfter ? changesBetween(evidence, latest, goodAfter, true) : [];
  if (change?.kind === "gateway_restart") return `after ${phraseOf(change)}.`;
  if (change) return `after ${phraseOf(change)}. ${change.text}`;
  return isDefinitionKnown(evidence, latest) ? "with no change to the job." : "for a reason that is not on record.";
}

function previousOf(evidence: Evidence, { goodBefore, problem }: Episode): DatedClaim | null {
  const { earlier, isSearchCut, job } = evidence;
  // Once a run has ended, nothing records that it was stuck, so earlier stuck runs cannot be found.
  if (goodBefore === undefined || problem === "stuck") return null;
  if (earlier?.goodAfter === undefined) {
    const span = isSearchCut ? ` in the ${formatNumber(SEARCHED_RUNS)} runs` : "";
    return { text: `It has not had this failure${span} before.`, href: `/runs?job=${job.id}`, at: null };
  }
  return {
    text: `It has happened before, for ${withCount(earlier.count, "run")}, and ended ${howItEnded(evidence, earlier)}`,
    href: comparisonLink(earlier.latest, earlier.goodAfter),
    at: earlier.first.startedAt,
  };
}

function nextStepOf(
  evidence: Evidence,
  episode: Episode,
  blamed: Change | undefined,
  laterChanges: readonly Change[],
): string | null {
  const [{ definition, job, incidents }, { problem, latest }] = [evidence, episode];
  if (job.status === "removed") return null;
  const payload = definition?.payload as { kind?: unknown; scheduler?: unknown } | undefined;
  const kind = workKindOf(payload?.scheduler ?? payload?.kind, latest);
  const incident = incidents.find(({ rule }) => PROBLEMS_BY_RULE[rule] === problem);
  const advice = incident?.nextStep ?? nextStepFor(RULES[problem], latest.cause, kind, latest.delivery === "delivered");
  const isPaused = job.status === "paused";
  // An edit does not end a run that is still going, so that run comes first.
  if (latest.status === "running")
    return blamed && EDITS.has(blamed.kind) ? `${advice} Then undo or correct that edit.` : advice;
  if (
    laterChanges.some(({ at, kind }) => (at ?? 0) > latest.startedAt && couldCauseLatestError(evidence, episode, kind))
  )
    return `The job has been edited since its last bad run. ${isPaused ? "Enable and run" : "Run"} it again to see whether that fixed it.`;
  const isRevertible = blamed && EDITS.has(blamed.kind) && !laterChanges.some(({ kind }) => kind === blamed.kind);
  if (isRevertible)
    return `Undo or correct that edit, and ${isPaused ? "enable" : "run"} the job again. If the edit is right: ${lowerFirst(advice)}`;
  return blamed?.kind === "block" ? nextStepFor("new_block", "policy", kind) : advice;
}
