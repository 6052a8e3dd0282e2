import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import { formatCost, formatDuration, plural } from "@/format/numbers.ts";
import type { JobRules, Rules } from "@/health/settings.ts";
import { JOB_RULE_LABELS } from "../labels/rules.ts";
import { JobRulesForm } from "../settings/job-rules-section.tsx";

export interface AlertSettings {
  rules: Rules;
  /** This job's settings, which take precedence over the general `rules`. */
  overrides: JobRules;
  canChange: boolean;
}

/** Describes in sentences the alert rules that apply to a job, and lets an operator change them. */
export function JobAlerts({
  jobId,
  settings: { rules, overrides, canChange },
}: {
  jobId: string;
  settings: AlertSettings;
}): ReactNode {
  const { criticalAfter, graceMinutes, slowFactor } = { ...rules, ...overrides };
  const muted = Object.entries(JOB_RULE_LABELS).filter(([rule]) =>
    [...rules.mutedRules, ...(overrides.mutedRules ?? [])].some((other) => other === rule),
  );
  const sentences = [
    overrides.critical
      ? "This job is marked critical: one failed or missed run opens a critical incident."
      : `A failure is a warning, and becomes critical after ${criticalAfter} in a row.`,
    `A run is missed when ${plural(graceMinutes, "minute")} overdue, and slow at ${slowFactor} times its usual duration.`,
    overrides.stuckMinutes !== undefined && `A run is stuck after ${plural(overrides.stuckMinutes, "minute")}.`,
    overrides.mustCallTool !== undefined && `It must call ${overrides.mustCallTool}.`,
    overrides.mustSucceedTool !== undefined && `A call to ${overrides.mustSucceedTool} must succeed.`,
    overrides.summaryContains !== undefined && `Its summary must contain “${overrides.summaryContains}”.`,
    overrides.summaryExcludes !== undefined && `Its summary must not contain “${overrides.summaryExcludes}”.`,
    overrides.summaryMatches !== undefined && `Its summary must match /${overrides.summaryMatches}/.`,
    overrides.summaryDoesNotMatch !== undefined && `Its summary must not match /${overrides.summaryDoesNotMatch}/.`,
    overrides.maxDurationSeconds !== undefined &&
      `It must finish within ${formatDuration(overrides.maxDurationSeconds * 1000)}.`,
    overrides.maxCostUsd !== undefined && `It must cost at most ${formatCost(overrides.maxCostUsd)}.`,
    muted.length > 0 && `No incident opens for: ${muted.map(([, label]) => label.toLowerCase()).join("; ")}.`,
  ];
  return (
    <div className="rounded-lg border px-3 py-2.5">
      <p className="wrap-anywhere">{sentences.filter(Boolean).join(" ")}</p>
      {canChange && (
        <details className="group mt-2">
          <summary className="flex w-fit items-center gap-1 text-muted hover:text-ink">
            <ChevronRight aria-hidden="true" className="size-3.5 group-open:rotate-90" />
            Change for this job
          </summary>
          <div className="mt-3 mb-1">
            <JobRulesForm jobId={jobId} rules={rules} overrides={overrides} />
          </div>
        </details>
      )}
    </div>
  );
}
