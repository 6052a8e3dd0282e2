import { isCancelled } from "@/db/cancelled.ts";
import type { RunFilters } from "@/db/queries/run-query.ts";
import type { Run } from "@/db/queries/runs.ts";
import { causeSuffix, truncate } from "@/health/words.ts";

export const FAILED_RUNS: Pick<RunFilters, "status" | "cancelled"> = {
  status: ["failed", "timed_out", "interrupted"],
  cancelled: "excluded",
};

export function titleOf({ jobName, label, kind, instanceName }: Run): string {
  return `${truncate(jobName ?? label ?? `${kind} run`, 100)} (${instanceName})`;
}

/** Returns how the run ended, such as "failed: anthropic rate limit" or "ok, suspect, not delivered". */
export function outcomeOf(run: Run): string {
  const status = isCancelled(run) ? "cancelled" : run.status + causeSuffix(run.cause, run.provider);
  const words = [status, ...run.flags, ...(run.delivery === "failed" ? ["not delivered"] : [])];
  return words.join(", ").replace(/\b(timed|fallback)_/g, "$1 ");
}

/** Returns the run's error, or else the reason that its result is in doubt. */
export function problemOf({ error, deliveryError, evidence }: Run): string | undefined {
  return error ?? deliveryError ?? evidence.suspect;
}
