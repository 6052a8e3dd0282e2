import { and, eq } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { jobHealth, jobRules } from "@/db/schema/health.ts";
import type { InstanceRow } from "@/db/schema/instances.ts";
import { type JobRow, jobs } from "@/db/schema/jobs.ts";
import type { Standing } from "./history/standing.ts";
import { type EffectiveRules, effectiveRules, type Rules } from "./settings.ts";
import { HOUR } from "./words.ts";

/* An instance and its jobs, as the rules see them. Ingest has checked the types of the fields named here. */

export interface Heartbeat {
  timeZone?: string;
  memory?: { heapUsedBytes: number; heapLimitBytes: number };
  hooks?: Record<string, number | undefined>;
  conversationAccess?: string;
  cronSource?: string;
  cronEnabled?: boolean;
  runSlots?: number;
  connections?: number;
}

export type Gateway = Omit<InstanceRow, "heartbeat"> & {
  heartbeat: Heartbeat | null;
  /** Add this to one of the gateway's times to get ours. */
  offsetMs: number;
};

export interface Definition {
  schedule?: Record<string, unknown>;
  payload?: { kind?: string; timeoutSeconds?: number };
  delivery?: { bestEffort?: unknown };
  createdAtMs?: unknown;
  trigger?: unknown;
  pacing?: unknown;
}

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

export type Memory = Omit<typeof jobHealth.$inferSelect, "standing"> & { standing: Standing };

export type WatchedJob = Omit<JobRow, "definition" | "state"> & {
  definition: Definition | null;
  state: State | null;
  rules: EffectiveRules;
  memory: Memory;
};

/** A clock that seems further off than this is more likely replaying the past. */
const MAX_OFFSET_MS = HOUR;

export function gatewayOf(instance: InstanceRow, now: number): Gateway {
  // A ping is dated by its arrival, so none can be on its way from the past.
  if (instance.isExternal) return { ...instance, completeUpTo: now, offsetMs: 0 };
  const offsetMs = instance.clockOffsetMs ?? 0;
  return { ...instance, offsetMs: Math.abs(offsetMs) <= MAX_OFFSET_MS ? offsetMs : 0 };
}

export async function loadJobs(db: Queryable, instanceId: string, rules: Rules): Promise<WatchedJob[]> {
  const rows = await db
    .select({ job: jobs, memory: jobHealth, own: jobRules.rules })
    .from(jobs)
    .leftJoin(jobHealth, and(eq(jobHealth.instanceId, jobs.instanceId), eq(jobHealth.jobId, jobs.id)))
    .leftJoin(jobRules, eq(jobRules.jobId, jobs.id))
    .where(eq(jobs.instanceId, instanceId));
  return rows.map(({ job, memory, own }) => ({
    ...job,
    rules: effectiveRules(rules, own ?? {}),
    memory: (memory as Memory | null) ?? {
      instanceId,
      jobId: job.id,
      standing: {},
      definedAt: null,
      scheduleKey: "",
      nextSlotAt: null,
      rescheduledAt: null,
      inactiveAt: null,
    },
  }));
}

export const isActive = ({ enabled, removed }: WatchedJob): boolean => enabled && !removed;

export const isOneShot = ({ definition }: WatchedJob): boolean => definition?.schedule?.kind === "at";
