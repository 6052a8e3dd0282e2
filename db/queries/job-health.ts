import { Cron } from "croner";
import { type SQL, sql } from "drizzle-orm";
import { cancelledSql } from "../cancelled.ts";
import { parseCrontab } from "../crontab.ts";
import type { RunStatus } from "../enums.ts";
import { DAY_MS } from "../rollups.ts";
import { epoch, timestamp } from "./scope.ts";

/** Worst first. */
export const JOB_HEALTHS = ["failing", "degraded", "healthy", "unknown", "disabled", "removed"] as const;
export type JobHealth = (typeof JOB_HEALTHS)[number];

/** Why a job is `degraded` (the first two) or `unknown` (the others). */
export const HEALTH_REASONS = ["fails_often", "incident", "stale", "no_runs", "no_saved_successes"] as const;
export type HealthReason = (typeof HEALTH_REASONS)[number];

export type JobCondition = {
  health: JobHealth;
  healthReason: HealthReason | null;
  /** The start of the job's latest run that was not missed. */
  lastRunAt: number | null;
};

type Outcome = [status: RunStatus, startedAt: number];

/** What a job's health is decided from. */
export interface HealthEvidence {
  isEnabled: boolean;
  isRemoved: boolean;
  hasIncident: boolean;
  lastRunAt: number | null;
  /**
   * The latest runs that are not running, skipped or cancelled, newest first. It is null for most jobs: those that have
   * run within a week and whose last `RECOVERY_RUNS` runs all succeeded, so that nothing else about them can matter.
   */
  outcomes: Outcome[] | null;
  schedule: Record<string, unknown> | null;
  /** True if a trigger script or the job's agent decides whether the job runs when it is due. */
  isConditional: boolean;
  /** True if crontab, and not OpenClaw, reads the schedule. */
  isExternal: boolean;
  /** True for an n8n workflow that can succeed without leaving a run. */
  lacksSavedSuccesses: boolean;
}

const JUDGED_RUNS = 10;
const MIN_FAILURES = 3;
const RECOVERY_RUNS = 5;
const STALE_AFTER_MS = 7 * DAY_MS;
const CONDITIONAL_STALE_AFTER_MS = 30 * DAY_MS;

export const isFailure = (status: RunStatus): boolean =>
  status === "failed" || status === "timed_out" || status === "interrupted";

/** Whether enough of the latest runs succeeded for earlier failures to no longer count. `statuses` is newest first. */
export const hasRecovered = (statuses: readonly RunStatus[]): boolean =>
  !statuses.slice(0, RECOVERY_RUNS).some(isFailure);

/** Returns the SQL for the `HealthEvidence` of a row of `jobs`, which reads a fixed number of its runs. */
export function healthEvidenceOf(alias: string, now: number): SQL<HealthEvidence> {
  const job = sql.raw(alias);
  const hasIncident = sql`${job}.id in (select unnest(job_ids) from incidents where is_watched and resolved_at is null)`;
  // If n8n saves only a workflow's failures, the latest run is always a failure. It shows the workflow's health only
  // while an incident is open.
  const showsSuccesses = sql`(${job}.definition #>> '{payload,scheduler}' is distinct from 'n8n' or ${job}.definition #>> '{payload,savesSuccesses}' = 'true')`;
  const latestRuns = (condition: SQL, count: number): SQL => sql`(
    select r.status, r.started_at from runs r where r.job_id = ${job}.id and ${condition}
    order by r.started_at desc limit ${sql.raw(String(count))}) r`;
  const isOutcome = sql`r.status not in ('running', 'skipped') and not ${sql.raw(cancelledSql("r"))}`;
  // For most jobs `succeeded_at` is known, and then the other two subqueries are not run.
  return sql`(select json_build_object('isEnabled', ${job}.enabled, 'isRemoved', ${job}.removed,
    'hasIncident', ${hasIncident},
    'lacksSavedSuccesses', ${showsSuccesses} is not true,
    'lastRunAt', ${epoch("last_run_at")}::int8,
    'outcomes', case
      when (${job}.enabled and not ${job}.removed and (${showsSuccesses} or ${hasIncident})) is not true then '[]'::json
      when succeeded_at >= ${timestamp(now - STALE_AFTER_MS)} then null
      else to_json(array(select json_build_array(r.status, ${epoch("r.started_at")}::int8) from ${latestRuns(isOutcome, JUDGED_RUNS)} order by r.started_at desc)) end,
    'schedule', ${job}.definition -> 'schedule',
    'isExternal', coalesce(${job}.definition -> 'payload' ->> 'kind' = 'external', false),
    'isConditional', coalesce(${job}.definition ->> 'trigger', ${job}.definition ->> 'pacing') is not null)
    from (select case when every(r.status = 'ok') then max(r.started_at) end as succeeded_at from ${latestRuns(sql`true`, RECOVERY_RUNS)}) latest,
      lateral (select coalesce(succeeded_at, (select r.started_at from ${latestRuns(sql`r.status <> 'missed'`, 1)})) as last_run_at) last)`;
}

/** A job's failures are reported however old they are, but an old success does not make it healthy. */
export function conditionOf(evidence: HealthEvidence, now: number): JobCondition {
  const { isEnabled, isRemoved, hasIncident, lastRunAt, outcomes } = evidence;
  const is = (health: JobHealth, healthReason: HealthReason | null = null): JobCondition => ({
    health,
    healthReason,
    lastRunAt,
  });
  if (isRemoved) return is("removed");
  if (!isEnabled) return is("disabled");
  if (outcomes === null) return hasIncident ? is("degraded", "incident") : is("healthy");
  const statuses = outcomes.map(([status]) => status);
  if ((statuses[0] ?? "ok") !== "ok") return is("failing");
  if (statuses.filter(isFailure).length >= MIN_FAILURES && !hasRecovered(statuses))
    return is("degraded", "fails_often");
  if (hasIncident) return is("degraded", "incident");
  if (statuses.length === 0) return is("unknown", evidence.lacksSavedSuccesses ? "no_saved_successes" : "no_runs");
  return isStale(evidence, outcomes, now) ? is("unknown", "stale") : is("healthy");
}

function isStale(evidence: HealthEvidence, outcomes: Outcome[], now: number): boolean {
  const { lastRunAt, isConditional } = evidence;
  const dueBefore = now - (isConditional ? CONDITIONAL_STALE_AFTER_MS : STALE_AFTER_MS);
  return lastRunAt !== null && lastRunAt < dueBefore && nextExpectedAt(evidence, outcomes, lastRunAt) < dueBefore;
}

/** Without a schedule to go by, a job is expected again after the longest gap between its latest runs. */
function nextExpectedAt({ schedule, isExternal }: HealthEvidence, outcomes: Outcome[], lastRunAt: number): number {
  const { kind, expr, everyMs } = schedule ?? {};
  if (kind === "every" && typeof everyMs === "number") return lastRunAt + everyMs;
  const gaps = outcomes.map(([, startedAt], index) => (outcomes[index - 1]?.[1] ?? startedAt) - startedAt);
  // The search starts a day after the last run, so that it skips that run's own slot whatever the job's time zone.
  const slot =
    kind === "cron" && typeof expr === "string" ? slotAfter(expr, lastRunAt + DAY_MS, isExternal) : undefined;
  return slot ?? lastRunAt + Math.max(0, ...gaps);
}

function slotAfter(expr: string, time: number, isExternal: boolean): number | undefined {
  try {
    const cron = isExternal ? parseCrontab(expr) : new Cron(expr, { utcOffset: 0 });
    return cron.nextRun(new Date(time))?.getTime();
  } catch {
    return undefined;
  }
}
