import { z } from "zod";
import { COST_SOURCES, RUN_STATUSES, SEVERITIES, VITALS } from "@/db/enums.ts";
import { LIVENESSES } from "@/db/queries/instances.ts";
import { HEALTH_REASONS, JOB_HEALTHS } from "@/db/queries/job-health.ts";
import { anyObject, boolean, count, named, nullable, number, optional, rows, text, time } from "./fields.ts";
import { cause, jobEdits, runStatus } from "./runs.ts";

export const severity = z.enum(SEVERITIES);
/** An instance's connection state. db/queries/instances.ts explains each value. */
export const liveness = z.enum(LIVENESSES);
const vital = z.enum(VITALS);

export const instance = named(
  "Instance",
  z.object({
    id: text,
    name: text,
    liveness,
    createdAt: time,
    keyIssuedAt: time,
    droppedEvents: count,
    jobCount: count,
    vitals: rows({
      name: vital,
      warning: number,
      critical: number,
      ...nullable({ value: number, samples: count, severity }),
    }),
    ...nullable({
      importedAt: time,
      lastContactAt: time,
      heartbeatReceivedAt: time,
      /** Every event older than this has arrived. */
      completeUpToAt: time,
      clockOffsetMs: count,
      lastDropAt: time,
    }),
    heartbeat: anyObject.nullable(),
    n8n: z.object({ isConnected: z.boolean(), error: text.nullable() }).nullable(),
  }),
);

/** The periods when a gateway was down. */
const outages = rows({ instanceId: text, from: time, to: time.nullable() });

export const trends = z.object({
  hours: rows({ instanceId: text, hour: time, values: z.partialRecord(vital, number.nullable()) }),
  outages,
});

const historyTotals = { runs: count, failedRuns: count, suspectRuns: count, costUsd: number.nullable() };
const topJobs = rows({ id: text, name: text, ...historyTotals });

/** `InstanceSummary` in db/queries/instance-summary.ts describes these fields. */
export const instanceSummary = z.object({
  isFinal: boolean,
  history: z
    .object({
      from: time,
      to: time,
      ...historyTotals,
      hasEstimates: boolean,
      failing: topJobs,
      suspect: topJobs,
      costliest: topJobs,
    })
    .nullable(),
});

const jobIdentity = {
  id: text,
  instanceId: text,
  name: text,
  enabled: boolean,
  removed: boolean,
  tags: z.array(text),
  health: z.enum(JOB_HEALTHS),
  ...nullable({ healthReason: z.enum(HEALTH_REASONS), lastRunAt: time }),
};
/** `sourceId` is the job's id on the gateway. */
const jobRecord = { sourceId: text, firstSeenAt: time, ...nullable({ definition: anyObject, state: anyObject }) };
/** A run as drawn in a chart. `isDoubtful` means that it succeeded with a warning. */
const runMarker = { id: text, status: runStatus, startedAt: time, durationMs: number.nullable(), isDoubtful: boolean };

const jobOverview = {
  ...jobIdentity,
  instanceName: text,
  recent: rows(runMarker),
  runs: count,
  ...nullable({ schedule: anyObject, timeZone: text, nextDueAt: time, lastSuccessAt: time }),
  ...nullable({ successRate: number, typicalMs: number, costUsd: number, estimatedCostUsd: number }),
};

export const job = named("Job", z.object({ ...jobIdentity, ...jobRecord }));
export const jobDetail = named("JobDetail", z.object({ ...jobOverview, ...jobRecord }));
export const newJob = jobDetail.extend({ pingUrl: z.url() });

const points = rows({
  ...runMarker,
  ...nullable({ toolCount: count, tokens: number, costUsd: number, costSource: z.enum(COST_SOURCES) }),
});

/** `JobHistory` in db/queries/job-history.ts describes these fields. */
export const jobHistory = z.object({
  points,
  earlier: points,
  isCut: boolean,
  calendarDays: count,
  calendar: rows({ day: z.iso.date(), runs: count, bad: count, doubtful: count, good: count }),
  causes: rows({ cause, runs: count }),
  models: rows({ provider: text.nullable(), model: text, runs: count, fallbacks: count }),
  edits: jobEdits,
});

export const overview = z.object({
  headline: z.object({ tone: z.enum(["ok", "idle", ...SEVERITIES]), text }),
  jobs: rows(jobOverview),
  series: z.object({
    bucketMs: count,
    buckets: rows({ at: time, ...optional(Object.fromEntries(RUN_STATUSES.map((status) => [status, count]))) }),
  }),
  lanes: z.record(text, rows(runMarker)).describe("By job id, for at most the last 24 hours of the range."),
  outages,
});

const callInRun = { runId: text, stepId: text, ...nullable({ jobId: text, jobName: text, tool: text }) };

export const tools = z.object({
  tools: rows({
    tool: text,
    calls: count,
    errors: count,
    blocks: count,
    ...nullable({ p50: number, p95: number, p99: number }),
  }),
  slowest: rows({ ...callInRun, preview: text.nullable(), durationMs: count, startedAt: time }),
  blocks: rows({ ...callInRun, reason: text, blocks: count, firstAt: time, lastAt: time }),
});

/** The totals of one job, model, agent or day, or of all runs. `unpriced` counts the runs whose cost is unknown. */
const usageLine = named(
  "UsageLine",
  z.object({
    runs: count,
    unpriced: count,
    failedRuns: count,
    suspectRuns: count,
    silentRuns: count,
    ...nullable({
      key: text,
      name: text,
      inputTokens: number,
      outputTokens: number,
      costUsd: number,
      failedCostUsd: number,
      suspectCostUsd: number,
      silentCostUsd: number,
      avoidableCostUsd: number,
      estimatedCostUsd: number,
      avoidableEstimatedCostUsd: number,
      cacheReadTokens: number,
      cachedShare: number,
    }),
  }),
);

export const usage = z.object({
  total: usageLine,
  ...Object.fromEntries(["byJob", "byModel", "byAgent", "byDay"].map((name) => [name, z.array(usageLine)])),
  month: z.object({ from: time, ...nullable({ soFarUsd: number, estimatedSoFarUsd: number, projectedUsd: number }) }),
});
