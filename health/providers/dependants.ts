import type { ModelCatalogue } from "@/contract/events.ts";
import { agentIn, resolveModel } from "@/contract/model-catalogue.ts";
import { isSameModel, makerOf, parseModel } from "./names.ts";
import type { Dependant, ModelName, Observation } from "./types.ts";

/*
 * Works out which models a job depends on. The catalogue is the gateway's report of its models, their aliases, and each
 * agent's default model and fallbacks.
 */

/** The fields of a job's definition that choose its model. */
export interface ModelChoice {
  agentId: string | null;
  model: string | null;
  /** An empty list turns the agent's fallbacks off. */
  fallbacks?: unknown;
}

/** Returns the model that a definition asks for, or undefined if that cannot be told from the catalogue. */
export function requestedModel(choice: ModelChoice, catalogue: ModelCatalogue | null): ModelName | undefined {
  const name = choice.model ?? (catalogue && agentIn(catalogue, choice.agentId)?.model);
  return name ? parseModel((catalogue && resolveModel(catalogue, name, choice.agentId)) ?? name) : undefined;
}

/**
 * `observations` are what the job's own runs showed about models, oldest first. If the job's default model or alias
 * cannot be resolved, the models of its last run are used instead.
 */
export function dependantOf(
  job: ModelChoice & { id: string },
  catalogue: ModelCatalogue | null,
  observations: readonly Observation[],
): Dependant {
  const lastRun = observations.filter(({ runId }) => runId === observations.at(-1)?.runId);
  // A job can name `anthropic/x` and run as `claude-cli/x`. It then depends on the provider that its runs used.
  const inItsRuntime = (name: ModelName): ModelName =>
    observations.findLast(
      ({ provider, model }) => makerOf(provider) === name.provider && isSameModel(model, name.model),
    ) ?? name;
  const requested = requestedModel(job, catalogue);
  const names: unknown[] | undefined = Array.isArray(job.fallbacks)
    ? job.fallbacks
    : (catalogue && agentIn(catalogue, job.agentId)?.fallbacks) || undefined;
  const fallbacks = names?.flatMap((model) =>
    typeof model === "string" ? (requestedModel({ ...job, model }, catalogue) ?? []) : [],
  );
  return {
    jobId: job.id,
    model: requested ? inItsRuntime(requested) : lastRun[0],
    fallbacks: fallbacks?.map(inItsRuntime) ?? lastRun.slice(1),
  };
}
