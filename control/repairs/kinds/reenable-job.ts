import { isCancelled } from "@/db/cancelled.ts";
import { endOf, type PastRun } from "@/health/history/past-run.ts";
import { isOneShot, type MonitoredJob } from "@/health/monitored.ts";
import { loadProviders } from "@/health/providers/load.ts";
import { healthOfModel, providerKey } from "@/health/providers/names.ts";
import type { Health, ProviderHealth } from "@/health/providers/types.ts";
import { causeSuffix, PROVIDER_CAUSES, truncate } from "@/health/words.ts";
import { modelOf } from "../../availability.ts";
import type { RepairContext, RepairDefinition } from "../kind.ts";
import { targetKeyOf, targetNameOf } from "./delivery-target.ts";

interface Recovery {
  sentence: string;
  runId?: string;
}

/**
 * Resumes a job that is marked as critical and that the gateway disabled after repeated errors, once their cause is
 * gone. `health.standing.lastDone`, from the health check's summary of a job's runs, is its latest run that was not
 * skipped, missed or cancelled.
 */
export const reenableJob: RepairDefinition<ProviderHealth[]> = {
  kind: "reenable_job",
  async load(db, { gateway, jobs, now }) {
    const isWaiting = (job: MonitoredJob): boolean =>
      isDisabledByGateway(job) && PROVIDER_CAUSES.has(job.health.standing.lastDone?.cause ?? null);
    return jobs.some(isWaiting) ? loadProviders(db, [gateway.id], now) : [];
  },
  propose: (providers, context) =>
    context.jobs.filter(isDisabledByGateway).flatMap((job) => {
      const last = job.health.standing.lastDone;
      if (last === undefined || last.imported || context.recalculatedRunIds.has(last.id)) return [];
      const recovery = recoveryOf(job, last, providers, context);
      if (recovery === undefined) return [];
      return {
        jobId: job.id,
        // A job that is disabled again without a success in between has the same problem.
        problem: `disabled ${job.health.standing.lastSuccessAt ?? 0}`,
        runId: last.id,
        runIds: [...new Set([last.id, recovery.runId ?? last.id])],
        reason: `The gateway disabled it after repeated errors${causeSuffix(last.cause, last.provider)}. ${recovery.sentence}`,
        before: { enabled: false },
        after: { enabled: true },
      };
    }),
  title: (who) => `Resume ${who}`,
  judge({ laterRuns }) {
    const next = laterRuns.find((run) => run.status !== "skipped" && !isCancelled(run));
    if (next === undefined) return undefined;
    if (next.status === "ok") return { helped: true, runId: next.id, note: "The next run succeeded." };
    return { helped: false, runId: next.id, note: `The next run failed. ${truncate(next.error ?? "", 200)}`.trim() };
  },
};

/** Enabling a job clears `autoDisabled`, so a job that a person or a repair paused never has it. */
function isDisabledByGateway(job: MonitoredJob): boolean {
  return !job.enabled && job.rules.critical === true && job.state?.autoDisabled === true && !isOneShot(job);
}

/** Returns the evidence that the cause is gone. The passing of time is never enough. */
function recoveryOf(
  job: MonitoredJob,
  last: PastRun,
  providers: readonly ProviderHealth[],
  { jobs }: RepairContext,
): Recovery | undefined {
  if (last.status === "ok") {
    const isSinceDisabled = last.startedAt > (job.health.inactiveAt ?? Number.POSITIVE_INFINITY);
    return isSinceDisabled ? { sentence: "A run that was started by hand has succeeded since." } : undefined;
  }
  if (PROVIDER_CAUSES.has(last.cause)) return providerRecovery(job, last, providers);
  const laterSuccesses = jobs.flatMap(({ definition, health: { standing } }) => {
    const run = standing.lastDone;
    return run?.status === "ok" && !run.imported && run.startedAt > endOf(last) ? { run, definition } : [];
  });
  if (last.cause === "gateway_restart" && laterSuccesses[0])
    return { sentence: "Another job has succeeded since.", runId: laterSuccesses[0].run.id };
  const target = job.definition?.delivery;
  if (last.cause !== "delivery" || targetNameOf(target) === undefined) return undefined;
  const delivered = laterSuccesses.find(
    ({ run, definition }) => run.delivery === "delivered" && targetKeyOf(definition?.delivery) === targetKeyOf(target),
  );
  return delivered && { sentence: "Another job has delivered to its target since.", runId: delivered.run.id };
}

function providerRecovery(
  job: MonitoredJob,
  last: PastRun,
  providers: readonly ProviderHealth[],
): Recovery | undefined {
  // A job's own time limit, or a command's error, says nothing about a provider.
  if (last.status === "timed_out" || job.definition?.payload?.kind !== "agentTurn") return undefined;
  const hasRecovered = (health: Health | undefined): boolean =>
    health?.state === "ok" && (health.lastSuccessAt ?? 0) > endOf(last);
  const model = modelOf({ definition: { ...job.definition } });
  const ownModel = model === null ? undefined : healthOfModel(providers, model);
  if (hasRecovered(ownModel)) return { sentence: `A run has succeeded with ${model} since.` };
  if (last.cause === "model_unavailable" || ownModel?.state === "down") return undefined;
  const provider = providers.find((item) => item.provider === providerKey(last.provider ?? ""));
  return hasRecovered(provider) ? { sentence: `A run has succeeded with ${last.provider} since.` } : undefined;
}
