import type { ReactNode } from "react";
import type { HealthReason, JobCondition, JobHealth } from "@/db/queries/job-health.ts";
import { SeverityIcon } from "../incidents/severity.tsx";
import { StatusIcon } from "../runs/status.tsx";

/** The order is worst first, and the command palette sorts by it. */
export const HEALTH_LABELS: Readonly<Record<JobHealth, string>> = {
  failing: "Failing",
  degraded: "Degraded",
  healthy: "Healthy",
  unknown: "Stale or no runs",
  disabled: "Disabled",
  removed: "Removed",
};

export function healthLabelOf({ health, healthReason }: JobCondition): string {
  if (health !== "unknown") return HEALTH_LABELS[health];
  return healthReason === "stale" ? "Stale" : healthReason === "no_saved_successes" ? "Unconfirmed" : "No runs";
}

export function HealthIcon({ health }: { health: JobHealth }): ReactNode {
  if (health === "degraded") return <SeverityIcon severity="warning" />;
  return <StatusIcon status={health === "failing" ? "failed" : health === "healthy" ? "ok" : "skipped"} />;
}

const REASONS: Readonly<Record<HealthReason, string>> = {
  fails_often: "Its last run succeeded, but at least 3 of its last 10 failed.",
  incident: "Its last run succeeded, but it has an open incident.",
  stale: "Its last run succeeded, but the next is more than a week overdue.",
  no_runs: "None of its runs has finished yet.",
  no_saved_successes: "n8n is not saving its successes, or has saved none yet. Only failures are reported.",
};

/** With `showsReason`, the reason is written out instead of shown on hover. */
export function Health({ job, showsReason = false }: { job: JobCondition; showsReason?: boolean }): ReactNode {
  const { health, healthReason } = job;
  const reason = healthReason === null ? undefined : REASONS[healthReason];
  const labelClass =
    health === "failing" ? "font-medium text-bad" : health === "degraded" ? "font-medium text-warn" : "text-muted";
  return (
    <span className={`flex items-center gap-x-2 ${showsReason ? "flex-wrap" : "whitespace-nowrap"}`} title={reason}>
      <HealthIcon health={health} />
      <span className={labelClass}>{healthLabelOf(job)}</span>
      {showsReason && reason && healthReason !== "incident" && healthReason !== "no_runs" && (
        <span className="text-muted">· {reason}</span>
      )}
    </span>
  );
}
