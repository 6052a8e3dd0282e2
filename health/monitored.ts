import { and, eq, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { RowCache, type Versioned, versionOf } from "@/db/row-cache.ts";
import { jobHealth, jobRules } from "@/db/schema/health.ts";
import type { InstanceRow } from "@/db/schema/instances.ts";
import { type JobRow, jobs } from "@/db/schema/jobs.ts";
import type { HistorySummary } from "./history/summary.ts";
import { type EffectiveRules, effectiveRules, type JobRules, type Rules } from "./settings.ts";
import { HOUR } from "./words.ts";

/*
 * The types and loaders for the instance and jobs that the health rules check. Ingest has already validated the types
 * of the JSON fields named here.
 */

export interface Heartbeat {
  timeZone?: string;
  openclawVersion?: string;
  memory?: { heapUsedBytes: number; heapLimitBytes: number };
  diskFreeBytes?: number;
  cpuPercent?: number;
  /** How often each hook (a callback from OpenClaw to the plugin) has fired since the gateway started. */
  hooks?: Record<string, number | undefined>;
  /** Whether OpenClaw lets the plugin receive the hooks that carry prompts and replies. "missing" means no. */
  conversationAccess?: string;
  /** How the plugin learns about jobs: from the scheduler's "hooks", or by reading its "files". */
  cronSource?: string;
  cronEnabled?: boolean;
  /** How many jobs the gateway can run at once. */
  runSlots?: number;
  connections?: number;
}

/** An instance with its latest heartbeat. `completeUpTo` is the time before which all its events have arrived. */
export type Gateway = Omit<InstanceRow, "heartbeat"> & {
  heartbeat: Heartbeat | null;
  /** Add this to a time from the gateway's clock to get the server's time. */
  offsetMs: number;
};

/** A job's configuration in OpenClaw. `payload` is what the job runs. */
export interface Definition {
  schedule?: Record<string, unknown>;
  /** `savesSuccesses` is for an n8n workflow, and is absent while it is unknown. */
  payload?: { kind?: string; timeoutSeconds?: number; scheduler?: unknown; savesSuccesses?: unknown };
  delivery?: { bestEffort?: unknown };
  createdAtMs?: unknown;
  /** A script that decides, each time the job is due, whether it runs. */
  trigger?: unknown;
  /** Set if the job's agent can choose the time of its next run. */
  pacing?: unknown;
}

/** The scheduler's own record of a job. */
export interface State {
  nextRunAtMs?: number;
  runningAtMs?: number;
  lastRunAtMs?: number;
  lastRunStatus?: string;
  lastDurationMs?: number;
  lastError?: string;
  consecutiveErrors?: number;
  autoDisabled?: boolean;
}

/** A job's `job_health` row, which keeps state between health checks. `standing` is the summary of its runs. */
export type JobHealth = Omit<typeof jobHealth.$inferSelect, "standing"> & { standing: HistorySummary };

export type MonitoredJob = Omit<JobRow, "definition" | "state"> & {
  definition: Definition | null;
  state: State | null;
  rules: EffectiveRules;
  health: JobHealth;
};

/** A larger offset is ignored, because it more likely means that old events are being replayed. */
const MAX_OFFSET_MS = HOUR;

export function gatewayOf(instance: InstanceRow, now: number): Gateway {
  // A ping is timestamped on arrival, so an external instance's data is always complete up to now.
  if (instance.isExternal && !instance.n8n) return { ...instance, completeUpTo: now, offsetMs: 0 };
  const offsetMs = instance.clockOffsetMs ?? 0;
  return { ...instance, offsetMs: Math.abs(offsetMs) <= MAX_OFFSET_MS ? offsetMs : 0 };
}

type StoredJob = Omit<MonitoredJob, "rules"> & { rules: JobRules | null };

const storedJobs = new RowCache<StoredJob>(20_000);
const JOB_VERSION = versionOf("jobs", "job_health", "job_rules");
const HAS_HEALTH = and(eq(jobHealth.instanceId, jobs.instanceId), eq(jobHealth.jobId, jobs.id));

/** The caller may set the fields of each job's `health`. All other objects in a job are shared with later calls. */
export async function loadJobs(db: Queryable, instanceId: string, rules: Rules): Promise<MonitoredJob[]> {
  const listing = sql`
    select jobs.id, ${JOB_VERSION} as version from jobs
    left join job_health on ${HAS_HEALTH} left join job_rules on job_rules.job_id = jobs.id
    where jobs.instance_id = ${instanceId}`;
  const stored = await storedJobs.load(db, listing, (ids) => readJobs(db, instanceId, ids));
  const usualRules = effectiveRules(rules, {});
  return stored.map((job) => ({
    ...job,
    rules: job.rules === null ? usualRules : effectiveRules(rules, job.rules),
    health: { ...job.health },
  }));
}

async function readJobs(db: Queryable, instanceId: string, ids: string[]): Promise<Versioned<StoredJob>[]> {
  const rows = await db
    .select({ job: jobs, health: jobHealth, own: jobRules.rules, version: sql<string>`${JOB_VERSION}` })
    .from(jobs)
    .leftJoin(jobHealth, HAS_HEALTH)
    .leftJoin(jobRules, eq(jobRules.jobId, jobs.id))
    .where(and(eq(jobs.instanceId, instanceId), isAnyOf(jobs.id, ids)));
  return rows.map(({ job, health, own, version }) => ({
    id: job.id,
    version,
    value: {
      ...job,
      rules: own as JobRules | null,
      health: (health as JobHealth | null) ?? {
        instanceId,
        jobId: job.id,
        standing: {},
        definedAt: null,
        scheduleKey: "",
        nextSlotAt: null,
        rescheduledAt: null,
        inactiveAt: null,
      },
    },
  }));
}

export const isActive = ({ enabled, removed }: MonitoredJob): boolean => enabled && !removed;

/** Whether the job is scheduled to run only once. */
export const isOneShot = ({ definition }: MonitoredJob): boolean => definition?.schedule?.kind === "at";
