import { and, asc, eq, gt, inArray, sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import type { Cause, Severity } from "@/db/enums.ts";
import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { type Liveness, listInstances } from "@/db/queries/instances.ts";
import { conditionOf, healthEvidenceOf } from "@/db/queries/job-health.ts";
import { jobHealth } from "@/db/schema/health.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { runs } from "@/db/schema/runs.ts";
import { type Advice, listAdvice } from "./advice/advise.ts";
import { listPipelines } from "./advice/pipelines-state.ts";
import type { HistorySummary } from "./history/summary.ts";
import { listReportedRepairs, type ReportedRepair } from "./report-repairs.ts";
import { DAY, withCount } from "./words.ts";

interface ReportedJob {
  jobId: string;
  name: string;
  instanceName: string;
  runId: string;
  count: number;
}

export interface Report {
  generatedAt: string;
  status: "ok" | Severity;
  headline: string;
  /**
   * Removed jobs are left out. Every enabled job is failing, degraded, healthy or waiting for a run. `stale` counts the
   * waiting jobs that have run before, but too long ago to be called healthy.
   */
  jobs: Record<"enabled" | "disabled" | "healthy" | "degraded" | "failing" | "waiting" | "stale", number>;
  incidents: {
    id: string;
    severity: Severity;
    title: string;
    instanceName: string;
    openedAt: string;
    acknowledged: boolean;
    silenced: boolean;
  }[];
  /** `count` is the number of consecutive failures. */
  failing: (ReportedJob & {
    cause: Cause | null;
    error: string | null;
    lastFailedAt: string;
    lastSuccessAt: string | null;
  })[];
  /** `missed` and `slow` cover the last 24 hours. */
  missed: (ReportedJob & { lastDueAt: string })[];
  slow: (ReportedJob & { detail: string })[];
  repairs: ReportedRepair[];
  /** The Lobster pipelines that have been checked, and whose jobs can be converted. */
  pipelines: { jobId: string; name: string; instanceName: string; readyAt: string }[];
  /** Dismissed advice is left out. Advice does not affect `status`. */
  advice: Pick<Advice, "id" | "kind" | "title" | "instanceName" | "jobIds" | "monthlySavingUsd" | "command">[];
  instances: { id: string; name: string; liveness: Liveness }[];
}

/** The two runs that are left out are most of a healthy job's summary. */
type Standing = Omit<HistorySummary, "lastDone" | "lastOk">;

const iso = (time: number): string => new Date(time).toISOString();

/** Builds the health report: open incidents, failing, missed and slow jobs, repairs, pipelines and advice. */
export async function buildReport(
  db: Queryable,
  instanceIds: string[] | undefined,
  now: number,
  repairsSince = now - DAY,
): Promise<Report> {
  const instances = (await listInstances(db, now)).filter(({ id }) => instanceIds?.includes(id) ?? true);
  const ids = instances.map(({ id }) => id);
  const incidents = await listOpenIncidents(db, ids, now);
  const current = await db
    .select({
      id: jobs.id,
      name: jobs.name,
      instanceId: jobs.instanceId,
      enabled: jobs.enabled,
      standing: sql<Standing>`coalesce(${jobHealth.standing} - '{lastDone,lastOk}'::text[], '{}')`,
      hasRun: sql<boolean | null>`jsonb_typeof(${jobHealth.standing} -> 'lastDone') = 'object'`,
      evidence: healthEvidenceOf("jobs", now),
    })
    .from(jobs)
    .leftJoin(jobHealth, and(eq(jobHealth.instanceId, jobs.instanceId), eq(jobHealth.jobId, jobs.id)))
    .where(and(inArray(jobs.instanceId, ids), eq(jobs.removed, false)))
    .orderBy(asc(sql`lower(${jobs.name})`));
  const missedOrSlow = await db
    .select({
      id: runs.id,
      jobId: runs.jobId,
      startedAt: runs.startedAt,
      slow: sql<string | null>`${runs.review} ->> 'slow'`,
    })
    .from(runs)
    .where(
      and(
        inArray(runs.instanceId, ids),
        gt(runs.startedAt, now - DAY),
        sql`(${runs.status} = 'missed' or ${runs.review} ? 'slow')`,
      ),
    )
    .orderBy(asc(runs.startedAt));

  const reportedJob = (
    { id, name, instanceId }: (typeof current)[number],
    runId: string,
    count: number,
  ): ReportedJob => ({
    jobId: id,
    name,
    instanceName: instances.find((instance) => instance.id === instanceId)?.name ?? "",
    runId,
    count,
  });
  const recentJobs = (isSlow: boolean): (ReportedJob & { latest: (typeof missedOrSlow)[number] })[] => {
    const byJob = new Map<string | null, { latest: (typeof missedOrSlow)[number]; count: number }>();
    for (const latest of missedOrSlow)
      if ((latest.slow !== null) === isSlow)
        byJob.set(latest.jobId, { latest, count: (byJob.get(latest.jobId)?.count ?? 0) + 1 });
    return current.flatMap((job) => {
      const found = byJob.get(job.id);
      return found ? { ...reportedJob(job, found.latest.id, found.count), latest: found.latest } : [];
    });
  };

  const enabled = current.filter((job) => job.enabled);
  const jobsWithIncident = new Set(incidents.flatMap(({ jobIds }) => jobIds));
  const counts = {
    enabled: enabled.length,
    disabled: current.length - enabled.length,
    healthy: 0,
    degraded: 0,
    failing: 0,
    waiting: 0,
    stale: 0,
  };
  for (const { standing, hasRun, evidence } of enabled) {
    const { healthReason } = conditionOf(evidence, now);
    if (standing.failures || standing.misses) counts.failing++;
    else if (evidence.hasIncident || healthReason === "fails_often") counts.degraded++;
    else if (hasRun && healthReason !== "stale") counts.healthy++;
    else {
      counts.waiting++;
      if (healthReason === "stale") counts.stale++;
    }
  }
  return {
    generatedAt: iso(now),
    status: incidents[0]?.severity ?? "ok",
    headline: headlineOf(
      incidents.map(({ severity }) => severity),
      counts,
    ),
    jobs: counts,
    incidents: incidents.map(({ id, severity, title, instanceName, openedAt, acknowledgedAt, silenceEndsAt }) => ({
      id,
      severity,
      title,
      instanceName,
      openedAt: iso(openedAt),
      acknowledged: acknowledgedAt !== null,
      silenced: silenceEndsAt !== null,
    })),
    failing: current.flatMap((job) => {
      const { failures, lastSuccessAt } = job.standing;
      if (failures === undefined || !(job.enabled || jobsWithIncident.has(job.id))) return [];
      const { id, cause, error, startedAt } = failures.latest;
      return {
        ...reportedJob(job, id, failures.count),
        cause,
        error,
        lastFailedAt: iso(startedAt),
        lastSuccessAt: lastSuccessAt === undefined ? null : iso(lastSuccessAt),
      };
    }),
    missed: recentJobs(false).map(({ latest, ...job }) => ({ ...job, lastDueAt: iso(latest.startedAt) })),
    slow: recentJobs(true).map(({ latest, ...job }) => ({ ...job, detail: latest.slow ?? "" })),
    repairs: await listReportedRepairs(db, ids, repairsSince),
    pipelines: (await listPipelines(db, ids)).flatMap(({ state, jobId, jobName, instanceName, changedAt }) =>
      state === "ready" ? { jobId, name: jobName, instanceName, readyAt: iso(changedAt) } : [],
    ),
    advice: (await listAdvice(db, ids, now)).flatMap(
      ({ dismissed, id, kind, title, instanceName, jobIds, monthlySavingUsd, command }) =>
        dismissed ? [] : { id, kind, title, instanceName, jobIds, monthlySavingUsd, command },
    ),
    instances: instances.map(({ id, name, liveness }) => ({ id, name, liveness })),
  };
}

function headlineOf(severities: readonly Severity[], counts: Report["jobs"]): string {
  const { enabled, healthy, degraded, failing, waiting, stale, disabled } = counts;
  const critical = severities.filter((severity) => severity === "critical").length;
  const state =
    severities.length === 0
      ? degraded + failing + stale > 0
        ? "No incident is open"
        : "Nothing is wrong"
      : `${withCount(severities.length, "open incident")}${critical > 0 ? `, ${critical} critical` : ""}`;
  return `${state}. ${healthy} of ${withCount(enabled, "enabled job")} healthy${stale > 0 ? `, ${stale} not seen for over a week` : ""}${waiting > stale ? `, ${waiting - stale} not yet run` : ""}; ${disabled} disabled.`;
}
