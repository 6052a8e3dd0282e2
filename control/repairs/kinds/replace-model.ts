import { distance } from "fastest-levenshtein";
import { whyModelIsUnusable } from "@/contract/model-catalogue.ts";
import type { MonitoredJob } from "@/health/monitored.ts";
import { healthOfModel } from "@/health/providers/names.ts";
import type { Proposal, RepairContext, RepairDefinition } from "../kind.ts";
import { loadModels } from "../load-models.ts";
import {
  agentIdOf,
  chooseModel,
  configuredModel,
  hasOwnModel,
  isRetired,
  isSameName,
  judgeModel,
  type Models,
  modelInUse,
  requestedName,
  tierOf,
} from "../model-choice.ts";

const MAX_TYPOS = 3;
/** One job's refusal can come from its own settings or its agent's key, so it is no reason to change other jobs. */
const MIN_REFUSED_JOBS = 2;

/**
 * Gives a job another model for good, when its own is retired, unknown to the gateway, not allowed, unavailable or
 * outside the job's tier.
 */
export const replaceModel: RepairDefinition<Models> = {
  kind: "replace_model",
  load: loadModels,
  propose: (models, context) =>
    context.jobs.filter(hasOwnModel).flatMap((job) => proposeFor(job, models, context) ?? []),
  title: (who, { after }) => `Set the model of ${who} to ${after?.model}`,
  judge: judgeModel,
};

function proposeFor(job: MonitoredJob, models: Models, context: RepairContext): Proposal | undefined {
  const from = requestedName(job, models) ?? modelInUse(job, models);
  const fault = from === undefined ? undefined : faultOf(job, from, models, context);
  if (from === undefined || fault === undefined) return undefined;
  const earlier = context.repairs
    .flatMap(({ kind, changes }) => changes.map((change) => ({ ...change, kind })))
    .filter(({ jobId, after }) => jobId === job.id && after?.model !== undefined);
  const isBeingChanged = earlier.some(
    ({ kind, state, helped }) =>
      state === "pending" ||
      state === "undoing" ||
      (state === "applied" && (kind === "switch_model" || helped === false)),
  );
  const isDeclined = earlier.some(
    ({ state, undo, data }) => data?.replaced === from && (state === "dismissed" || undo?.cause === "requested"),
  );
  if (isBeingChanged || isDeclined) return undefined;
  const choice = chooseModel(job, models, context, { guesses: nearestNames(from, models) });
  if (choice === undefined) return undefined;
  const wasEdited = earlier.findLast(({ actionId }) => actionId !== undefined)?.state === "superseded";
  const { lastDone } = job.health.standing;
  return {
    jobId: job.id,
    problem: `${from} ${choice.model}`,
    groupKey: `${from} ${choice.model} ${fault}`,
    reason: `${from} ${fault}.`,
    runId: lastDone?.status === "ok" ? undefined : lastDone?.id,
    before: { model: configuredModel(job) },
    after: { model: choice.model },
    data: { replaced: from },
    heldReason: wasEdited ? "Someone chose this job's model after its last repair." : choice.heldReason,
  };
}

/** Returns what is wrong with the job's model, as the end of a sentence. */
function faultOf(job: MonitoredJob, model: string, models: Models, context: RepairContext): string | undefined {
  if (isRetired(model, context)) return "is on your list of retired models";
  const health = healthOfModel(models.providers, modelInUse(job, models) ?? model);
  const { lastDone } = job.health.standing;
  const own = configuredModel(job);
  const unusable = own && models.catalogue && whyModelIsUnusable(models.catalogue, own, agentIdOf(job));
  const hasRefusedJob = wasRefused(job, models);
  if (unusable === "model_not_allowed" && (hasRefusedJob || health?.state !== "ok"))
    return "is not on the gateway's allowlist";
  // A provider can serve models that the catalogue lacks, so a model that has ever answered is not misspelt.
  if (unusable === "unknown_model" && (hasRefusedJob || (health?.lastSuccessAt == null && lastDone?.status !== "ok")))
    return "is not in the gateway's catalogue";
  const refusal = health?.state === "down" ? health.lastRefusal : null;
  const isUnavailable = refusal?.cause === "model_unavailable" && !models.ignoredRunIds.has(refusal.runId);
  if (hasRefusedJob || (isUnavailable && countRefusedJobs(model, models, context) >= MIN_REFUSED_JOBS))
    return "was refused as unavailable";
  const tier = job.rules.tier === undefined ? undefined : tierOf(job, models, context);
  return tier && !tier.models.some((listed) => isSameName(listed, model))
    ? `is not in the tier ${tier.name}`
    : undefined;
}

function wasRefused({ health, definedAt }: MonitoredJob, { ignoredRunIds }: Models): boolean {
  const { lastDone } = health.standing;
  return (
    lastDone?.cause === "model_unavailable" &&
    !lastDone.imported &&
    !ignoredRunIds.has(lastDone.id) &&
    lastDone.startedAt >= (definedAt ?? 0)
  );
}

/** Counts the jobs that the model refused, including those that a repair has since given another model. */
function countRefusedJobs(model: string, models: Models, { jobs, repairs }: RepairContext): number {
  const waiting = jobs.filter(
    (job) => wasRefused(job, models) && isSameName(requestedName(job, models) ?? modelInUse(job, models) ?? "", model),
  );
  const repaired = repairs
    .flatMap(({ changes }) => changes)
    .filter(({ state, data }) => state === "applied" && data?.replaced === model);
  return new Set([...waiting.map(({ id }) => id), ...repaired.map(({ jobId }) => jobId)]).size;
}

/** Returns the catalogue's names that the given one may be a misspelling of, nearest first. */
function nearestNames(name: string, { catalogue }: Models): string[] {
  const comparable = (model: string): string =>
    (name.includes("/") ? model : model.replace(/^[^/]*\//, "")).toLowerCase();
  return (catalogue?.models ?? [])
    .map((model) => ({ model, typos: distance(comparable(model), name.toLowerCase()) }))
    .filter(({ typos }) => typos <= MAX_TYPOS)
    .sort((a, b) => a.typos - b.typos)
    .map(({ model }) => model);
}
