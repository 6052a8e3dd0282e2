import type { ModelCatalogue } from "@/contract/events.ts";
import { fieldsOf, textOf } from "@/contract/fields.ts";
import { agentIn, resolveModel, whyModelIsUnusable } from "@/contract/model-catalogue.ts";
import type { Tier } from "@/db/repair-settings.ts";
import type { MonitoredJob } from "@/health/monitored.ts";
import { healthOfModel, parseModel } from "@/health/providers/names.ts";
import type { Health, ProviderHealth } from "@/health/providers/types.ts";
import type { AppliedChange, Judgement, RepairContext } from "./kind.ts";

/* Pure decisions that are shared by the kinds of repair that change a job's model. */

export interface Models {
  catalogue: ModelCatalogue | null;
  providers: readonly ProviderHealth[];
  /**
   * The runs whose refusals must not cause a repair: those that are known only from an import, and those whose cause
   * changed when the server recalculated its stored runs.
   */
  ignoredRunIds: ReadonlySet<string>;
}

export interface Choice {
  model: string;
  /**
   * Why the model is only suggested. Set if no tier lists it, in which case even the automatic mode (`act`) must not
   * use it.
   */
  heldReason?: string;
}

const UNLISTED = "No tier lists a model for this job, and only a listed model is set without a click.";

export const configuredModel = (job: MonitoredJob): string | null =>
  textOf(fieldsOf(job.definition?.payload).model) || null;
export const agentIdOf = (job: MonitoredJob): string | undefined => textOf(fieldsOf(job.definition).agentId);
export const isSameName = (a: string | undefined, b: string | undefined): boolean =>
  a?.toLowerCase() === b?.toLowerCase();

/** A model whose name was redacted cannot be compared with the gateway's, so its job is left alone. */
export const hasOwnModel = (job: MonitoredJob): boolean =>
  job.enabled &&
  (job.definition === null || job.definition.payload?.kind === "agentTurn") &&
  !configuredModel(job)?.includes("[");

/** Returns the full name of the model that the job asks for, or else of its agent's default, if that is known. */
export function requestedName(job: MonitoredJob, { catalogue }: Models): string | undefined {
  const name = configuredModel(job) ?? (catalogue && agentIn(catalogue, agentIdOf(job))?.model);
  return name ? ((catalogue && resolveModel(catalogue, name, agentIdOf(job))) ?? name) : undefined;
}

/**
 * Returns the model that the job's runs really use. It can differ from the configured name, because a runtime may serve
 * it or it may be known only from those runs.
 */
export function modelInUse(job: MonitoredJob, models: Models): string | undefined {
  const byJob = modelsByJob.get(models.providers) ?? indexByJob(models.providers);
  modelsByJob.set(models.providers, byJob);
  return byJob.get(job.id) ?? requestedName(job, models);
}

const modelsByJob = new WeakMap<Models["providers"], ReadonlyMap<string, string>>();

function indexByJob(providers: Models["providers"]): Map<string, string> {
  const byJob = new Map<string, string>();
  for (const { provider, models } of providers) {
    for (const { model, jobIds, fallbackJobIds } of models) {
      const [name, fallbacks] = [`${provider}/${model}`, new Set(fallbackJobIds)];
      for (const id of jobIds) if (!fallbacks.has(id) && !byJob.has(id)) byJob.set(id, name);
    }
  }
  return byJob;
}

export function providerOf(model: string, { providers }: Models): ProviderHealth | undefined {
  return providers.find(({ provider }) => provider === parseModel(model)?.provider);
}

/** Returns the health that shows that the model is down or out of quota, if it is. */
export function outageOf(model: string, models: Models): Health | undefined {
  const [health, provider] = [healthOfModel(models.providers, model), providerOf(model, models)];
  if (health?.state === "down") return health;
  const isOwnLimit = provider?.models.some(({ state, since }) => state !== "ok" && since === provider.since);
  return provider?.state === "degraded" && provider.resetSource === "quota" && !isOwnLimit ? provider : undefined;
}

/** An entry with no provider matches that model at any provider. */
export function isRetired(model: string, { rules }: RepairContext): boolean {
  return rules.retiredModels.some((entry) => `/${model}`.toLowerCase().endsWith(`/${entry}`.toLowerCase()));
}

/** The job's own tier, or else the first that lists its model, or else the first that lists its agent's default. */
export function tierOf(job: MonitoredJob, models: Models, { settings: { tiers } }: RepairContext): Tier | undefined {
  if (job.rules.tier !== undefined) return tiers.find(({ name }) => isSameName(name, job.rules.tier));
  const agentDefault = models.catalogue ? agentIn(models.catalogue, agentIdOf(job))?.model : undefined;
  return [requestedName(job, models), modelInUse(job, models), agentDefault]
    .map((name) => tiers.find((tier) => tier.models.some((model) => isSameName(model, name))))
    .find((tier) => tier !== undefined);
}

/**
 * Returns the first model of the job's tier that can be used. A job with no tier gets one of `guesses`, one of its
 * fallbacks, or a model that works on this gateway, and that only as a suggestion.
 */
export function chooseModel(
  job: MonitoredJob,
  models: Models,
  context: RepairContext,
  { excluded = [], guesses = [] }: { excluded?: readonly string[]; guesses?: readonly string[] },
): Choice | undefined {
  const { catalogue, providers } = models;
  const ruledOut = [...excluded, requestedName(job, models), modelInUse(job, models)];
  const best = (names: readonly string[]): string | undefined => {
    const usable = names.filter(
      (name) =>
        !ruledOut.some((other) => isSameName(other, name)) &&
        !isRetired(name, context) &&
        outageOf(name, models) === undefined &&
        !(catalogue && whyModelIsUnusable(catalogue, name, agentIdOf(job))),
    );
    return usable.find((name) => healthOfModel(providers, name)?.state !== "degraded") ?? usable[0];
  };
  const tier = tierOf(job, models, context);
  const agent = catalogue ? agentIn(catalogue, agentIdOf(job)) : undefined;
  const { fallbacks } = fieldsOf(job.definition?.payload);
  const configured = [Array.isArray(fallbacks) ? fallbacks : agent?.fallbacks, agent?.model]
    .flat()
    .flatMap((name) => textOf(name) ?? [])
    .map((name) => (catalogue && resolveModel(catalogue, name, agentIdOf(job))) ?? name);
  const working = providers
    .flatMap(({ provider, models: own }) => own.map((health) => ({ ...health, name: `${provider}/${health.model}` })))
    .filter(({ state }) => state === "ok")
    .sort((a, b) => b.jobIds.length - a.jobIds.length)
    .map(({ name }) => name);
  const model = best(tier?.models ?? [...guesses, ...configured, ...working]);
  return model === undefined ? undefined : { model, heldReason: tier ? undefined : UNLISTED };
}

/**
 * Decides whether a new model helped, from the first run that reached it. A run that a fallback model served shows
 * nothing about it.
 */
export function judgeModel({ laterRuns }: AppliedChange): Judgement | undefined {
  for (const { id: runId, status, cause, error, flags, evidence } of laterRuns) {
    if (status === "ok" && evidence.suspectCheck === "provider_error")
      return { helped: false, runId, note: "The next run's reply was a provider's error." };
    if (status === "ok" && !flags.includes("fallback_model"))
      return { helped: true, runId, note: "The next run succeeded." };
    if (cause === "delivery" || cause === "tool")
      return { helped: true, runId, note: "The model answered in the next run, which failed for another reason." };
    const hasFailed =
      (status === "failed" || status === "timed_out") && cause !== "gateway_restart" && cause !== "lock";
    if (hasFailed || cause === "model_unavailable")
      return { helped: false, runId, note: `The next run failed: ${error ?? "no reason was given."}` };
  }
  return undefined;
}
