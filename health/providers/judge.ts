import type { Cause } from "@/db/enums.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";
import { type Accounts, appliesToModel, isProviderWide } from "./accounts.ts";
import { isSameModel, makerOf } from "./names.ts";
import type { Dependant, Health, ModelHealth, ModelName, Observation, ProviderHealth, QuotaWindow } from "./types.ts";

export interface JudgeInput {
  instanceId: string;
  now: number;
  observations: readonly Observation[];
  dependants: readonly Dependant[];
  accounts: Accounts;
}

type Assessment = Omit<Health, "jobIds" | "fallbackJobIds">;
type Reset = Pick<Health, "resetsAt" | "resetSource">;
/** Returns the reset time that the gateway itself reported for a refusal at the given time. */
type ReportedReset = (refusedAt: number) => Reset | undefined;

/** One refusal of these kinds is enough, because trying again does not help. */
const LASTING_CAUSES: ReadonlySet<Cause> = new Set(["quota", "auth", "model_unavailable"] as const);
const DOWN_AFTER_REFUSALS = 3;
/** A wait shorter than this is a pause between requests, and neither starts nor ends an outage. */
const LONG_WAIT_MS = 5 * MINUTE;
/** A little over a day, so that a daily job keeps its provider's state known. */
const MAX_EVIDENCE_AGE_MS = DAY + 2 * HOUR;
const TRANSIENT_OUTAGE_MS = 6 * HOUR;
const RECENT_MS = HOUR;
const STABLE_SUCCESSES = 3;

/**
 * Decides the state (ok, degraded, down or unknown) of each provider and model that one gateway has used, or that its
 * jobs depend on.
 */
export function judge(input: JudgeInput): ProviderHealth[] {
  const observations = input.observations.toSorted(byTime);
  const names = [
    ...observations,
    ...input.dependants.flatMap(({ model, fallbacks }) => [model ?? [], fallbacks].flat()),
  ];
  const providers = new Set(names.map(({ provider }) => provider));
  const makers = new Set([...providers].map(makerOf));
  for (const provider of input.accounts.quotas.keys()) if (!makers.has(makerOf(provider))) providers.add(provider);
  return [...providers].sort().map((provider) => {
    const isOwn = (name: ModelName): boolean => name.provider === provider;
    const models = new Map(names.filter(isOwn).flatMap(({ model }) => (model ? [[model.toLowerCase(), model]] : [])));
    return judgeProvider(provider, [...models.values()].sort(), observations.filter(isOwn), input);
  });
}

/** Within one run, a refusal comes before the success of its fallback. */
function byTime(a: Observation, b: Observation): number {
  const order = ({ refusal, runId, model }: Observation): string => `${refusal ? 0 : 1} ${runId} ${model}`;
  return a.at - b.at || (order(a) < order(b) ? -1 : 1);
}

function judgeProvider(
  provider: string,
  modelNames: readonly string[],
  history: readonly Observation[],
  { instanceId, now, dependants, accounts }: JudgeInput,
): ProviderHealth {
  const quotas = accounts.quotas.get(provider) ?? accounts.quotas.get(makerOf(provider)) ?? [];
  const spent = quotas.filter(({ usedPercent, resetsAt }) => usedPercent >= 100 && (resetsAt ?? Infinity) > now);
  const resetFor = (model: string | null): ReportedReset => {
    const cooldowns = accounts.cooldowns.filter(
      (cooldown) => cooldown.provider === provider && (!cooldown.model || isSameModel(cooldown.model, model)),
    );
    const windows = spent.filter((window) => appliesToModel(window, model));
    return (refusedAt) => reportedReset(windows, cooldowns, refusedAt);
  };
  const shared = history.filter(({ refusal }, index) => !refusal?.isModelOnly && !isJobSpecificRefusal(history, index));
  const whole = judgeHistory(shared, resetFor(null), now);
  const models = modelNames.map((model): ModelHealth => {
    const own = history.filter((item) => isSameModel(item.model, model));
    return {
      model,
      ...withProviderState(judgeHistory(own, resetFor(model), now), whole, own.at(-1), history),
      ...jobsOf(dependants, (name) => name.provider === provider && isSameModel(name.model, model)),
    };
  });
  // A retired or misspelt model is the job's problem, and the provider is as healthy as before.
  const limited = models.find(
    ({ state, lastRefusal }) =>
      (state === "down" || state === "degraded") && lastRefusal?.cause !== "model_unavailable",
  );
  const emptyQuota = spent.find(isProviderWide);
  const signIn = accounts.signIns.find((item) => item.provider === provider);
  let assessment = whole;
  if (whole.state === "ok" || whole.state === "unknown") {
    if (emptyQuota) {
      const { reportedAt: since, resetsAt } = emptyQuota;
      assessment = { ...whole, state: "degraded", since, resetsAt, resetSource: resetsAt === null ? null : "quota" };
    } else if (limited) {
      const { since, resetsAt, resetSource } = limited;
      assessment = { ...whole, state: "degraded", since, resetsAt, resetSource };
    }
  }
  return {
    instanceId,
    provider,
    ...assessment,
    lastRefusal: (whole.state === "down" && whole.lastRefusal) || lastRefusalIn(history),
    ...jobsOf(dependants, (name) => name.provider === provider),
    models,
    quotas,
    signIn: signIn ? { status: signIn.status, expiresAt: signIn.expiresAt ?? null } : null,
  };
}

/**
 * Whether a refusal repeats one of the same job, although the provider served another job in between. The fault is then
 * that job's, its agent's or its model's, as with a missing key or a limit on one model.
 */
function isJobSpecificRefusal(history: readonly Observation[], position: number): boolean {
  const item = history[position] as Observation;
  if (item.refusal === undefined || item.jobId === null) return false;
  let hasSeenSuccess = false;
  for (let index = position - 1; index >= 0; index--) {
    const { jobId, refusal } = history[index] as Observation;
    if (jobId === item.jobId && refusal?.cause !== item.refusal.cause) return false;
    if (jobId === item.jobId && hasSeenSuccess) return true;
    hasSeenSuccess ||= refusal === undefined;
  }
  return false;
}

/** `history` is oldest first. */
function judgeHistory(history: readonly Observation[], resetFor: ReportedReset, now: number): Assessment {
  const successIndex = history.findLastIndex(({ refusal }) => refusal === undefined);
  const lastSuccessAt = history[successIndex]?.at ?? null;
  const facts = { resetsAt: null, resetSource: null, lastRefusal: lastRefusalIn(history), lastSuccessAt };
  const refusals = history.slice(successIndex + 1).flatMap(({ refusal }) => refusal ?? []);
  const [first, last] = [refusals[0], refusals.at(-1)];
  if (first === undefined || last === undefined) {
    if (lastSuccessAt === null || now - lastSuccessAt > MAX_EVIDENCE_AGE_MS)
      return { ...facts, state: "unknown", since: null };
    const unstableSince = startOfIntermittentRefusals(history, now);
    if (unstableSince !== undefined) return { ...facts, state: "degraded", since: unstableSince };
    const since = history[history.findLastIndex(({ refusal }) => refusal) + 1]?.at ?? null;
    return { ...facts, state: "ok", since };
  }

  const stated = refusals.findLast(({ resetsAt }) => resetsAt !== null && resetsAt >= last.at - MINUTE)?.resetsAt;
  const reset: Reset | undefined = stated ? { resetsAt: stated, resetSource: "error" } : resetFor(last.at);
  // A cooldown (the gateway's own pause before it uses a credential again) is only a guess at the reset time, so it
  // neither starts nor ends an outage.
  const resetsAt = reset?.resetSource === "cooldown" ? null : (reset?.resetsAt ?? null);
  const isLongWait = resetsAt !== null && resetsAt - last.at >= LONG_WAIT_MS;
  const recent = refusals.filter(({ at }) => last.at - at <= MAX_EVIDENCE_AGE_MS);
  const isLasting = recent.some(({ cause }) => LASTING_CAUSES.has(cause));
  const isDown = isLasting || isLongWait || new Set(recent.map(({ runId }) => runId)).size >= DOWN_AFTER_REFUSALS;
  const holdsFor = isLasting ? MAX_EVIDENCE_AGE_MS : isDown ? TRANSIENT_OUTAGE_MS : RECENT_MS;
  if (now >= (isLongWait ? resetsAt : last.at + holdsFor)) return { ...facts, ...reset, state: "unknown", since: null };
  return { ...facts, ...reset, state: isDown ? "down" : "degraded", since: first.at };
}

/**
 * Returns when recent refusals began, if they came back after a success, which is a sign of more to come. A single
 * outage that has ended is a recovery, and returns undefined.
 */
function startOfIntermittentRefusals(history: readonly Observation[], now: number): number | undefined {
  if (!history.slice(-STABLE_SUCCESSES).some(({ refusal }) => refusal)) return undefined;
  const starts = history.filter(
    ({ refusal, at }, index) => refusal && !history[index - 1]?.refusal && now - at <= RECENT_MS,
  );
  return starts.length > 1 ? starts[0]?.at : undefined;
}

/**
 * A model is down whenever its provider is. If the model's last refusal was part of a provider-wide outage, it stops
 * counting once the provider serves a later run.
 */
function withProviderState(
  own: Assessment,
  provider: Assessment,
  last: Observation | undefined,
  history: readonly Observation[],
): Assessment {
  const isOwnProblem =
    last?.refusal !== undefined &&
    (last.refusal.isModelOnly || isJobSpecificRefusal(history, history.lastIndexOf(last)));
  if (provider.state === "down" && !(isOwnProblem && own.state === "down"))
    return { ...provider, lastSuccessAt: own.lastSuccessAt };
  if (last?.refusal === undefined || isOwnProblem) return own;
  const success = history.findLast(({ refusal }) => refusal === undefined);
  // A fallback that served the same run shows that the refusal concerned only this model.
  const wasOnlyThisModel = history.some(({ refusal, runId }) => refusal === undefined && runId === last.runId);
  if (success === undefined || success.at <= last.at || wasOnlyThisModel) return own;
  return { ...own, state: "unknown", since: null, resetsAt: null, resetSource: null };
}

/**
 * Every quota that is used up must reset before requests are served, so the latest reset counts. One usable credential
 * is enough, so of the cooldowns the earliest end counts.
 */
function reportedReset(
  spent: readonly QuotaWindow[],
  cooldowns: Accounts["cooldowns"],
  refusedAt: number,
): Reset | undefined {
  const resets = spent.flatMap(({ resetsAt }) => resetsAt ?? []);
  if (resets.length > 0) return { resetsAt: Math.max(...resets), resetSource: "quota" };
  const ends = cooldowns.map(({ until }) => until).filter((until) => until > refusedAt);
  return ends.length > 0 ? { resetsAt: Math.min(...ends), resetSource: "cooldown" } : undefined;
}

function lastRefusalIn(history: readonly Observation[]): Health["lastRefusal"] {
  const last = history.findLast(({ refusal }) => refusal)?.refusal;
  if (last === undefined) return null;
  const { isModelOnly: _isModelOnly, ...refusal } = last;
  return refusal;
}

function jobsOf(
  dependants: readonly Dependant[],
  matches: (name: ModelName) => boolean,
): Pick<Health, "jobIds" | "fallbackJobIds"> {
  const direct = dependants.filter(({ model }) => model && matches(model)).map(({ jobId }) => jobId);
  const fallbackJobIds = dependants
    .filter(({ model, fallbacks }) => !(model && matches(model)) && fallbacks.some(matches))
    .map(({ jobId }) => jobId);
  return { jobIds: [...direct, ...fallbackJobIds], fallbackJobIds };
}
