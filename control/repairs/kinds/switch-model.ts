import type { JobChange } from "@/db/schema/repairs.ts";
import type { MonitoredJob } from "@/health/monitored.ts";
import { healthOfModel } from "@/health/providers/names.ts";
import type { Health } from "@/health/providers/types.ts";
import { causeSuffix, DAY, HOUR, MINUTE, utc } from "@/health/words.ts";
import type { AppliedChange, Proposal, RepairContext, RepairDefinition, Reversion } from "../kind.ts";
import { loadModels } from "../load-models.ts";
import {
  chooseModel,
  configuredModel,
  hasOwnModel,
  judgeModel,
  type Models,
  modelInUse,
  outageOf,
  providerOf,
} from "../model-choice.ts";

/*
 * Moves jobs to another model while theirs is down or out of quota, and moves them back when it recovers. Once all its
 * jobs have moved, no run may show that the model has recovered, so after a wait one job is moved back as a trial.
 */

/**
 * One job's move away from the model `from`. `outage` identifies the outage of `from`, and `refusedAt` uses the
 * gateway's clock.
 */
type Move = JobChange & {
  data: { from: string; outage: string; refusedAt: number; resetsAt: number | null; isProviderWide: boolean };
};

const MAX_WAIT_MS = 6 * HOUR;
/** A trial whose job has not run for this long no longer keeps another job from being tried. */
const TRIAL_MS = DAY + 2 * HOUR;

export const switchModel: RepairDefinition<Models> = {
  kind: "switch_model",
  load: loadModels,
  propose(models, context) {
    const moves = movesOf(context);
    return context.jobs.filter(hasOwnModel).flatMap((job) => proposeFor(job, moves, models, context) ?? []);
  },
  title: (who, { data, after }) => `Move ${who} from ${data?.from} to ${after?.model}`,
  judge: judgeModel,
  revert,
};

function movesOf({ repairs }: RepairContext): Move[] {
  return repairs
    .filter(({ kind }) => kind === "switch_model")
    .flatMap(({ changes }) => changes)
    .filter((change): change is Move => typeof change.data?.from === "string")
    .filter(({ state }) => state !== "suggested" && state !== "cancelled");
}

const healthOf = (model: string, models: Models): Health | undefined =>
  healthOfModel(models.providers, model) ?? providerOf(model, models);

/** A success of the provider's other models counts only if the whole provider was out. */
function hasRecovered({ data: { from, refusedAt, isProviderWide } }: Move, models: Models): boolean {
  const own = healthOfModel(models.providers, from);
  return [own, isProviderWide ? providerOf(from, models) : undefined].some(
    (health) => (health?.lastSuccessAt ?? 0) > refusedAt,
  );
}

function hasTrialFailed(move: Move, models: Models, { gateway }: RepairContext): boolean {
  const refusedAt = healthOf(move.data.from, models)?.lastRefusal?.at ?? 0;
  return move.undo?.cause === "trial" && refusedAt + gateway.offsetMs > (move.endedAt ?? Infinity);
}

function proposeFor(job: MonitoredJob, moves: Move[], models: Models, context: RepairContext): Proposal | undefined {
  const from = modelInUse(job, models);
  const own = moves.filter(({ jobId }) => jobId === job.id);
  const isMoved = own.some(({ state }) => state === "pending" || state === "applied" || state === "undoing");
  if (from === undefined || isMoved) return undefined;
  // A move that ended two days ago or more is ignored, because the runs that show that its model recovered may no
  // longer be among those that are read.
  const ongoing = moves.filter(
    (move) =>
      move.data.from === from && context.now - (move.endedAt ?? context.now) < 2 * DAY && !hasRecovered(move, models),
  );
  const earlier = ongoing.filter(({ jobId }) => jobId === job.id);
  const isDeclined = ({ state, undo }: Move): boolean =>
    state === "superseded" || state === "dismissed" || undo?.cause === "requested";
  const last = earlier.at(-1);
  const isAfterTrial = last?.undo?.cause === "trial";
  if (earlier.some(isDeclined) || (isAfterTrial && !hasTrialFailed(last, models, context))) return undefined;
  const health = outageOf(from, models) ?? (isAfterTrial ? healthOf(from, models) : undefined);
  const refusal = health?.lastRefusal ?? null;
  if (health === undefined) return undefined;
  if (
    health.state === "down" &&
    (refusal?.cause === "model_unavailable" || models.ignoredRunIds.has(refusal?.runId ?? ""))
  )
    return undefined;

  const excluded = own
    .filter((move) => move.helped === false || move.state === "failed")
    .filter((move) => earlier.includes(move) || context.now - (move.endedAt ?? 0) < MAX_WAIT_MS)
    .flatMap(({ after }) => after?.model ?? []);
  const choice = chooseModel(job, models, context, { excluded, guesses: [last?.after?.model ?? []].flat() });
  if (choice === undefined) return undefined;
  const provider = providerOf(from, models);
  const outage = ongoing.at(-1)?.data.outage ?? String(health.since);
  const isProviderWide = provider?.state === "down" || health === provider;
  const trials = earlier.filter(({ undo }) => undo?.cause === "trial").length;
  const isFollowUp = isAfterTrial && choice.model === last.after?.model;
  const wasEdited = own.some(({ state, endedAt = 0 }) => state === "superseded" && context.now - endedAt < DAY);
  // A cooldown is the gateway's own wait before it tries a credential again, not the provider's reset time.
  const resetsAt = health.resetSource === "cooldown" ? null : health.resetsAt;
  const refusedAt = Math.max(refusal?.at ?? 0, health.since ?? 0, health.lastSuccessAt ?? 0);
  const { lastDone } = job.health.standing;
  // A single authentication failure in another job's run can come from the settings of that job's agent.
  const isOneAuthFailureOfOtherJob =
    refusal?.cause === "auth" && refusal.at === health.since && refusal.runId !== lastDone?.id;
  const heldReason = wasEdited
    ? "Someone chose this job's model after its last repair."
    : (choice.heldReason ??
      (isOneAuthFailureOfOtherJob ? "Only one run, of another job, was refused its sign-in." : undefined));
  const subject = isProviderWide ? (provider?.provider ?? from) : from;
  const outageText =
    health.state === "down" || isAfterTrial ? `is down${causeSuffix(refusal?.cause ?? null, null)}` : "is out of quota";
  return {
    jobId: job.id,
    problem: `${from} ${outage} ${choice.model} ${trials}`,
    groupKey: `${from} ${outage} ${choice.model}${isFollowUp ? ` ${job.id} ${trials}` : ""}`,
    reason: `${subject} ${isAfterTrial ? outageText.replace("is", "is still") : outageText}.${resetsAt ? ` Its limit resets at ${utc(resetsAt)}.` : ""}`,
    runId: lastDone && lastDone.status !== "ok" && !lastDone.imported ? lastDone.id : refusal?.runId,
    before: { model: configuredModel(job) },
    after: { model: choice.model },
    data: { from, outage, refusedAt, resetsAt, isProviderWide, isAfterTrial },
    heldReason: isFollowUp ? undefined : heldReason,
    isFollowUp,
  };
}

function revert({ change, job }: AppliedChange, models: Models, context: RepairContext): Reversion | undefined {
  const moves = movesOf(context);
  const move = moves.find(({ actionId }) => actionId === change.actionId);
  if (move === undefined) return undefined;
  const { from, outage } = move.data;
  const substitute = change.after?.model ?? "";
  const isOut = outageOf(from, models) !== undefined;
  const health = healthOf(from, models);
  if (!isOut && hasRecovered(move, models) && (health?.lastRefusal?.at ?? 0) <= latestSuccess(move, models)) {
    // Each earlier outage in the last 24 hours doubles the time that a job stays on the substitute, so that it does not
    // keep switching between the two models.
    const outages = moves
      .filter(
        ({ jobId, data, appliedAt = 0 }) => jobId === job.id && data.outage !== outage && context.now - appliedAt < DAY,
      )
      .map(({ data }) => data.outage);
    const holdMs = outages.length === 0 ? 0 : waitAfter(new Set(outages).size - 1, context);
    return context.now - change.appliedAt >= holdMs
      ? { cause: "no_longer_needed", note: `${from} has recovered.` }
      : undefined;
  }
  if (change.helped && outageOf(substitute, models) && chooseModel(job, models, context, {}))
    return { cause: "no_longer_needed", note: `${substitute} is down as well.` };
  const sameOutage = moves.filter(({ data }) => data.from === from && data.outage === outage);
  return nextTrial(sameOutage, health, models, context) === move
    ? { cause: "trial", note: `It was moved back to find out whether ${from} has recovered.` }
    : undefined;
}

function latestSuccess({ data: { from } }: Move, models: Models): number {
  return Math.max(healthOf(from, models)?.lastSuccessAt ?? 0, providerOf(from, models)?.lastSuccessAt ?? 0);
}

function waitAfter(failures: number, { settings }: RepairContext): number {
  const first = settings.trialMinutes * MINUTE;
  return Math.min(first * 2 ** failures, Math.max(first, MAX_WAIT_MS));
}

/** Returns the one move to take back as a trial, if it is time for one. */
function nextTrial(
  moves: Move[],
  health: Health | undefined,
  models: Models,
  context: RepairContext,
): Move | undefined {
  const { now, gateway, jobs } = context;
  const jobOf = (move: Move): MonitoredJob | undefined => jobs.find(({ id, enabled }) => enabled && id === move.jobId);
  const trials = moves.filter(({ undo }) => undo?.cause === "trial");
  const isOnOriginal = (move: Move): boolean => {
    const job = jobOf(move);
    return job !== undefined && configuredModel(job) === move.before?.model;
  };
  const isUnderWay = (move: Move): boolean =>
    move.state === "undoing" ||
    (move.state === "undone" &&
      isOnOriginal(move) &&
      now - (move.endedAt ?? now) < TRIAL_MS &&
      !hasTrialFailed(move, models, context));
  if (trials.some(isUnderWay) || moves.some(({ state }) => state === "pending")) return undefined;

  const movedAt = Math.max(...moves.map(({ appliedAt = 0 }) => appliedAt));
  const from = Math.max(movedAt, (health?.lastRefusal?.at ?? 0) + gateway.offsetMs);
  const reported = health?.resetSource === "cooldown" ? null : health?.resetsAt;
  const resetsAt = Math.max(reported ?? 0, ...moves.map(({ data }) => data.resetsAt ?? 0)) + gateway.offsetMs;
  const waitedAt = from + waitAfter(trials.length, context);
  // Only the first trial takes place at the reset time that the provider gave. After that time has proved wrong once, a
  // reset time can lengthen the wait but not shorten it.
  const dueAt = trials.length === 0 && resetsAt > from + MINUTE ? resetsAt : Math.max(resetsAt, waitedAt);
  if (now < dueAt) return undefined;
  // The job that runs next gives the answer soonest, but a critical one is tried only if the others are hours away.
  const rankOf = (move: Move): number =>
    (jobOf(move)?.state?.nextRunAtMs ?? now + DAY) + (jobOf(move)?.rules.critical ? MAX_WAIT_MS : 0);
  return moves
    .filter((move) => move.state === "applied" && jobOf(move) !== undefined)
    .sort((a, b) => (a.undo?.attempts ?? 0) - (b.undo?.attempts ?? 0) || rankOf(a) - rankOf(b))[0];
}
