import type { Span } from "@/db/columns.ts";
import type { N8nStatus } from "@/db/schema/n8n.ts";
import { isActive, type MonitoredJob } from "../monitored.ts";
import { type Timetable, timetableOf } from "../slots/timetable.ts";
import { DAY, listNames, MINUTE, truncate, utc } from "../words.ts";
import type { Finding, RuleInput } from "./finding.ts";
import type { GroupedFinding } from "./grouping.ts";
import { instanceFindings, isSilent } from "./instance.ts";
import { jobFindings } from "./jobs.ts";

/*
 * Applies the rules to an n8n server. Whether it is down, rejects its API key or has stopped executing, the finding has
 * the key and the rule `silent`, so that one of these problems that turns into another stays one incident.
 */

/** An execution starts within a minute of its slot. */
const OVERDUE_MS = 2 * MINUTE;
const MIN_OVERDUE_SLOTS = 2;

/**
 * Returns the findings, and the period for which the n8n has executed nothing, if it has stopped. `watchedKeys` are the
 * keys of the findings that already have an incident.
 */
export function n8nFindings(
  original: RuleInput,
  status: N8nStatus,
  watchedKeys: ReadonlySet<string>,
): { findings: GroupedFinding[]; stop?: Span } {
  const { gateway, rules } = original;
  const completeUpTo = gateway.completeUpTo ?? 0;
  const input: RuleInput = {
    ...original,
    jobs: original.jobs.map((job) => withUnsavedSuccesses(job, completeUpTo)),
    openRuns: original.openRuns.filter(({ id }) => !status.waitingRunIds.includes(id)),
  };
  const since = status.lastExecutedAt ?? gateway.createdAt;
  const overdue = rules.mutedRules.includes("silent") ? [] : overdueIfStopped(input.jobs, since, completeUpTo);
  const stop: Span | undefined = overdue.length > 0 ? [since, completeUpTo] : undefined;
  const outages = stop ? [...status.outages, stop] : status.outages;
  const isOutageMiss = ({ rule, occurredAt = 0 }: Finding): boolean =>
    (rule === "missed" || rule === "never_ran") &&
    outages.some(([from, to]) => from - MINUTE < occurredAt && occurredAt <= to);

  const ofJobs = jobFindings(input, isSilent(input) || stop !== undefined);
  const ofInstance = instanceFindings(input).map((finding) =>
    finding.rule === "silent" ? unreadable(finding, status, input) : finding,
  );
  if (stop && !isSilent(input)) ofInstance.push(stopped(overdue, since, input));
  // A job's incident that opened before the stop was recognised is merged into the n8n's.
  const memberKeys = ofJobs.filter(isOutageMiss).flatMap(({ key }) => (watchedKeys.has(key) ? key : []));
  const findings = [
    ...ofInstance.map((finding) =>
      finding.rule === "silent" && memberKeys.length > 0 ? { ...finding, memberKeys } : finding,
    ),
    ...ofJobs.filter((finding) => !isOutageMiss(finding)),
  ];
  return { findings, stop };
}

function unreadable(finding: Finding, { problem }: N8nStatus, { gateway: { name } }: RuleInput): Finding {
  const isRejected = problem?.kind === "rejected";
  return {
    ...finding,
    title: isRejected ? `${name} rejects its API key` : `${name} is down`,
    detail: `${problem?.message ?? "It has not been polled."} It was last read at ${utc(finding.occurredAt ?? 0)}. Its workflows are not checked until it can be read again.`,
    nextStep: isRejected
      ? "Create an API key in n8n, and enter it under Settings → External jobs."
      : "Check that n8n is running, and that Tidewatch’s host can reach it.",
  };
}

function stopped(overdue: readonly MonitoredJob[], since: number, { gateway }: RuleInput): Finding {
  const names = listNames(overdue.map(({ name }) => truncate(name, 100)));
  return {
    key: "silent",
    rule: "silent",
    severity: "critical",
    title: `${gateway.name} has stopped executing`,
    detail: `It answers, but no schedule has started an execution since ${utc(since)}. Due since then: ${names}.`,
    nextStep:
      "Read n8n’s log, and check its workers and that it still saves executions. A restart starts its schedules again.",
    jobIds: [],
    runIds: [],
  };
}

const timetableFor = ({ sourceId, definition }: MonitoredJob): Timetable | undefined =>
  timetableOf(sourceId, definition ?? {}, undefined);

/**
 * Returns the jobs that have been due since the last execution, if that shows that the whole n8n has stopped: a run has
 * been missed, and more than one slot has passed. A job that was already missing runs while others ran is no evidence
 * of that.
 */
function overdueIfStopped(jobs: readonly MonitoredJob[], since: number, completeUpTo: number): MonitoredJob[] {
  const checkedJobs = jobs.flatMap((job) => {
    const timetable = timetableFor(job);
    const canDetectMisses = job.definition?.payload?.savesSuccesses && !job.rules.mutedRules.includes("missed");
    if (!isActive(job) || !canDetectMisses || timetable === undefined) return [];
    const { misses, lastDone } = job.health.standing;
    const scheduledAt = Math.max(job.firstSeenAt, job.health.rescheduledAt ?? 0);
    const dueAt = timetable.after(Math.max(lastDone?.startedAt ?? 0, scheduledAt)) ?? Number.POSITIVE_INFINITY;
    if (misses !== undefined && dueAt < since - MINUTE) return [];
    const first = timetable.everyMs ? Math.max(dueAt, since) : timetable.after(Math.max(since, scheduledAt));
    const slots = [first, first && timetable.after(first)].filter((slot) => slot && slot + OVERDUE_MS <= completeUpTo);
    return [{ job, slots: slots.length, hasMissed: (misses?.latest.startedAt ?? 0) > since - MINUTE }];
  });
  const slots = checkedJobs.reduce((sum, entry) => sum + entry.slots, 0);
  if (slots < MIN_OVERDUE_SLOTS || !checkedJobs.some(({ hasMissed }) => hasMissed)) return [];
  return checkedJobs.flatMap((entry) => (entry.slots > 0 ? entry.job : []));
}

/**
 * If n8n does not save a workflow's successes, no run ever follows a failure. The failure is over once the next slot has
 * passed without another, and two failures are not known to be consecutive.
 */
function withUnsavedSuccesses(job: MonitoredJob, completeUpTo: number): MonitoredJob {
  const { failures } = job.health.standing;
  const savesSuccesses = job.definition?.payload?.savesSuccesses;
  if (failures === undefined || savesSuccesses) return job;
  const { startedAt, endedAt } = failures.latest;
  const nextAt = timetableFor(job)?.after(endedAt ?? startedAt) ?? startedAt + DAY;
  const isOver = nextAt + job.rules.graceMinutes * MINUTE + ((endedAt ?? startedAt) - startedAt) <= completeUpTo;
  const latest =
    savesSuccesses === false ? { ...failures, count: 1, liveCount: Math.min(failures.liveCount, 1) } : failures;
  return {
    ...job,
    health: { ...job.health, standing: { ...job.health.standing, failures: isOver ? undefined : latest } },
  };
}
