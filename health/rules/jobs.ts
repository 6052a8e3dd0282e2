import type { JobRule } from "@/db/enums.ts";
import { workKindOf } from "../incidents/next-steps.ts";
import { isActive, isOneShot, type MonitoredJob } from "../monitored.ts";
import { DAY, truncate } from "../words.ts";
import type { Finding, OpenRun, RuleInput } from "./finding.ts";
import { findingsFromRuns, type JobFinding } from "./job-runs.ts";
import { findingsWhileActive, findingWhileInactive } from "./job-state.ts";

/** For a job that is marked critical, findings of these rules are critical immediately. */
const URGENT_RULES: ReadonlySet<JobRule> = new Set([
  "failed",
  "missed",
  "never_ran",
  "stuck",
  "skipping",
  "delivery",
  "assertion",
  "suspect",
  "disabled",
  "one_shot_lost",
] as const);
/** An import counts as in progress for this long after its last batch. It may still bring an old failure's recovery. */
const IMPORT_PAUSE_MS = 10_000;
/** The rules that fire because an expected event has not arrived. */
const ABSENCE_RULES: ReadonlySet<JobRule> = new Set(["missed", "never_ran", "stuck"] as const);

/**
 * Returns the findings for all jobs. `mayBeMissingEvents` is true if the gateway is silent or its plugin is not
 * receiving scheduler hooks, in which case a run may have happened without being reported.
 */
export function jobFindings(input: RuleInput, mayBeMissingEvents: boolean): Finding[] {
  const running = new Map<string | null, OpenRun[]>();
  for (const run of input.openRuns) running.set(run.jobId, [...(running.get(run.jobId) ?? []), run]);
  const isImporting = input.now - (input.gateway.importedAt ?? 0) < IMPORT_PAUSE_MS;
  return input.jobs.flatMap((job) => {
    const candidates = candidatesFor(job, running.get(job.id) ?? [], input).filter(
      ({ rule }) => !job.rules.mutedRules.includes(rule),
    );
    const isStuck = candidates.some(({ rule }) => rule === "stuck");
    const findings: Finding[] = [];
    const ranked = candidates
      .map((candidate) => toFinding(job, candidate, input.gateway.offsetMs))
      .sort((a, b) => rankOf(a) - rankOf(b));
    for (const candidate of ranked) {
      const {
        rule,
        runIds: [runId],
        isSuppressed = false,
      } = candidate;
      if (findings.some((finding) => finding.rule === rule)) continue;
      // One run sends one notification, however many rules it breaks.
      const isRunAlreadyReported = runId !== undefined && findings.some(({ runIds }) => runIds[0] === runId);
      // The loop finding is dropped, so that its incident is merged into the incident for the run's outcome.
      if (isRunAlreadyReported && rule === "loop") continue;
      const isAbsence = ABSENCE_RULES.has(rule as JobRule);
      const hasOtherExplanation = (mayBeMissingEvents && isAbsence) || (isStuck && rule === "missed");
      const isAwaitingImport = isImporting && candidate.isImported === true;
      findings.push({
        ...candidate,
        isSuppressed: isSuppressed || isRunAlreadyReported || hasOtherExplanation || isAwaitingImport,
      });
    }
    return findings;
  });
}

const rankOf = ({ isSuppressed, severity }: Finding): number => (isSuppressed ? 2 : severity === "critical" ? 0 : 1);

function candidatesFor(job: MonitoredJob, running: readonly OpenRun[], input: RuleInput): JobFinding[] {
  if (isActive(job)) return [...findingsWhileActive(job, running, input), ...findingsFromRuns(job, input)];
  // An old imported file that shows the job as disabled is not a new event, and must not hide a problem in a live run.
  if (job.imported) return findingsFromRuns(job, input).filter(({ isImported }) => !isImported);
  const inactive = findingWhileInactive(job, running, input);
  if (inactive) return [inactive];
  // A one-shot job is disabled by its own run, so that run's outcome is still reported for a day.
  const expiresAt = (job.health.inactiveAt ?? 0) + DAY;
  if (!isOneShot(job) || input.now - input.gateway.offsetMs >= expiresAt || job.health.standing.lastDone === undefined)
    return [];
  return findingsFromRuns(job, input).map((finding) => ({ ...finding, expiresAt }));
}

function toFinding(job: MonitoredJob, { titleSuffix, ...finding }: JobFinding, offsetMs: number): Finding {
  const toServerTime = (time: number | undefined): number | undefined =>
    time === undefined ? undefined : time + offsetMs;
  return {
    ...finding,
    key: `${finding.rule} ${job.id}`,
    severity: job.rules.critical && URGENT_RULES.has(finding.rule) ? "critical" : (finding.severity ?? "warning"),
    title: `${truncate(job.name, 100)} ${titleSuffix}`,
    jobIds: [job.id],
    workKind: workKindOf(
      job.definition?.payload?.scheduler ?? job.definition?.payload?.kind,
      finding.rule === "stuck" ? undefined : job.health.standing.lastDone,
    ),
    runIds: finding.runIds ?? [],
    occurredAt: toServerTime(finding.occurredAt),
    expiresAt: toServerTime(finding.expiresAt),
    lastSuccessAt: job.health.standing.lastSuccessAt,
  };
}
