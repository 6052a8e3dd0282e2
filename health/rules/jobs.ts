import type { JobRule } from "@/db/vocabulary.ts";
import { isActive, isOneShot, type WatchedJob } from "../subject.ts";
import { cut, DAY } from "../words.ts";
import type { Finding, OpenRun, Situation } from "./finding.ts";
import { findingsFromRuns, type JobFinding } from "./job-runs.ts";
import { findingsWhileActive, findingWhileInactive } from "./job-state.ts";

/** For a job that is marked critical, these are critical at once. */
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
/** An import that is still going has yet to show how an old failure ended. */
const IMPORT_PAUSE_MS = 10_000;
const ABSENCE_RULES: ReadonlySet<JobRule> = new Set(["missed", "never_ran", "stuck"] as const);

/** `isUnheard`: the gateway is silent or its plugin is deaf, so that a run not heard of may still have happened. */
export function jobFindings(situation: Situation, isUnheard: boolean): Finding[] {
  const running = new Map<string | null, OpenRun[]>();
  for (const run of situation.openRuns) running.set(run.jobId, [...(running.get(run.jobId) ?? []), run]);
  const isImporting = situation.now - (situation.gateway.importedAt ?? 0) < IMPORT_PAUSE_MS;
  return situation.jobs.flatMap((job) => {
    const candidates = candidatesFor(job, running.get(job.id) ?? [], situation).filter(
      ({ rule }) => !job.rules.mutedRules.includes(rule),
    );
    const isStuck = candidates.some(({ rule }) => rule === "stuck");
    const findings: Finding[] = [];
    const ranked = candidates
      .map((candidate) => complete(job, candidate, situation.gateway.offsetMs))
      .sort((a, b) => rankOf(a) - rankOf(b));
    for (const candidate of ranked) {
      const {
        rule,
        runIds: [runId],
        isHeld = false,
      } = candidate;
      if (findings.some((finding) => finding.rule === rule)) continue;
      // One run is one piece of news, however many rules it breaks.
      const isSaidAlready = runId !== undefined && findings.some(({ runIds }) => runIds[0] === runId);
      // The incident of a live loop goes on as whatever its run came to.
      if (isSaidAlready && rule === "loop") continue;
      const isAbsence = ABSENCE_RULES.has(rule as JobRule);
      const isExplained = (isUnheard && isAbsence) || (isStuck && rule === "missed");
      const isUnfinished = isImporting && candidate.isImported === true;
      findings.push({ ...candidate, isHeld: isHeld || isSaidAlready || isExplained || isUnfinished });
    }
    return findings;
  });
}

const rankOf = ({ isHeld, severity }: Finding): number => (isHeld ? 2 : severity === "critical" ? 0 : 1);

function candidatesFor(job: WatchedJob, running: readonly OpenRun[], situation: Situation): JobFinding[] {
  if (isActive(job)) return [...findingsWhileActive(job, running, situation), ...findingsFromRuns(job, situation)];
  // That an old file has it switched off is no event, and does not excuse a run that was seen live.
  if (job.imported) return findingsFromRuns(job, situation).filter(({ isImported }) => !isImported);
  const inactive = findingWhileInactive(job, running, situation);
  if (inactive) return [inactive];
  // A one-shot is switched off by its own run, whose outcome still matters for a day.
  const expiresAt = (job.memory.inactiveAt ?? 0) + DAY;
  if (
    !isOneShot(job) ||
    situation.now - situation.gateway.offsetMs >= expiresAt ||
    job.memory.standing.lastDone === undefined
  )
    return [];
  return findingsFromRuns(job, situation).map((finding) => ({ ...finding, expiresAt }));
}

function complete(job: WatchedJob, { predicate, ...finding }: JobFinding, offsetMs: number): Finding {
  const ours = (time: number | undefined): number | undefined => (time === undefined ? undefined : time + offsetMs);
  return {
    ...finding,
    key: `${finding.rule} ${job.id}`,
    severity: job.rules.critical && URGENT_RULES.has(finding.rule) ? "critical" : (finding.severity ?? "warning"),
    title: `${cut(job.name, 100)} ${predicate}`,
    jobIds: [job.id],
    isExternal: job.definition?.payload?.kind === "external",
    runIds: finding.runIds ?? [],
    occurredAt: ours(finding.occurredAt),
    expiresAt: ours(finding.expiresAt),
    lastSuccessAt: job.memory.standing.lastSuccessAt,
  };
}
