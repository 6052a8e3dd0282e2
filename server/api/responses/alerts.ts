import { z } from "zod";
import { digestSchema } from "@/alerts/digest.ts";
import { CHANNEL_TYPES, REPAIR_KINDS, REPAIR_STATES, RESOLUTIONS, RULES } from "@/db/enums.ts";
import { recurrenceSchema } from "@/db/recurrence.ts";
import { DELIVERY_STATES, LABEL_SCHEMES, MESSAGE_KINDS } from "@/db/schema/alerts.ts";
import { boolean, count, named, nullable, rows, text, texts, time } from "./fields.ts";
import { liveness, severity } from "./fleet.ts";
import { advice } from "./maintenance.ts";
import { cause } from "./runs.ts";

const rule = z.enum(RULES);

export const incident = named(
  "Incident",
  z.object({
    id: text,
    instanceId: text,
    instanceName: text,
    rule,
    severity,
    state: z.enum(["open", "resolved"]),
    title: text,
    nextStep: text,
    jobIds: texts,
    runIds: texts,
    openedAt: time,
    occurredAt: time,
    flapping: boolean,
    /** The incident is flapping, and the problem is currently absent. */
    looksWell: boolean,
    ...nullable({
      detail: text,
      cause,
      failingStep: text,
      lastSuccessAt: time,
      /** When the incident last needed a notification. */
      signalledAt: time,
      silenceEndsAt: time,
    }),
    ...nullable({
      acknowledgedAt: time,
      acknowledgedBy: text,
      resolvedAt: time,
      resolution: z.enum(RESOLUTIONS),
      mergedInto: text,
    }),
  }),
);

export const incidentDetail = incident.extend({ history: rows({ at: time, text }) });

const reportedJob = { jobId: text, name: text, instanceName: text, runId: text, count };

export const report = z.object({
  generatedAt: time,
  status: z.enum(["ok", ...severity.options]),
  headline: text,
  jobs: z.object({
    enabled: count,
    disabled: count,
    healthy: count,
    degraded: count,
    failing: count,
    waiting: count,
    stale: count,
  }),
  incidents: rows({
    id: text,
    severity,
    title: text,
    instanceName: text,
    openedAt: time,
    acknowledged: boolean,
    silenced: boolean,
  }),
  failing: rows({ ...reportedJob, lastFailedAt: time, ...nullable({ cause, error: text, lastSuccessAt: time }) }),
  missed: rows({ ...reportedJob, lastDueAt: time }),
  slow: rows({ ...reportedJob, detail: text }),
  repairs: rows({
    id: text,
    kind: z.enum(REPAIR_KINDS),
    state: z.enum(REPAIR_STATES),
    title: text,
    summary: text,
    instanceName: text,
    jobIds: texts,
  }),
  pipelines: rows({ jobId: text, name: text, instanceName: text, readyAt: time }),
  advice: z.array(
    advice.pick({
      id: true,
      kind: true,
      title: true,
      instanceName: true,
      jobIds: true,
      monthlySavingUsd: true,
      command: true,
    }),
  ),
  instances: rows({ id: text, name: text, liveness }),
});

/**
 * `brokenAt` is when the service said that the channel cannot receive messages, `goneAt` when it said that the
 * destination no longer exists, and `droppedAt` when a message was last given up. `labels` is for Alertmanager: with
 * `shared`, every alert has the same `alertname`, and with `distinct`, that label names the rule and the job.
 */
export const channel = named(
  "Channel",
  z.object({
    id: text,
    type: z.enum(CHANNEL_TYPES),
    name: text,
    host: text,
    status: z.enum(["ok", "retrying", "broken"]),
    severities: z.array(severity),
    instanceIds: texts,
    jobIds: texts,
    tags: texts,
    escalateAfterMinutes: z.number().nullable(),
    pending: count,
    createdAt: time,
    ...nullable({ lastSentAt: time, brokenAt: time, brokenReason: text }),
    ...nullable({ goneAt: time, firstFailedAt: time, lastError: text, droppedAt: time, labels: z.enum(LABEL_SCHEMES) }),
  }),
);

export const delivery = z.object({
  id: text,
  seq: count,
  channelId: text,
  channelName: text,
  kind: z.enum(MESSAGE_KINDS),
  title: text,
  state: z.enum(DELIVERY_STATES),
  attempts: count,
  createdAt: time,
  dueAt: time,
  ...nullable({ incidentId: text, finishedAt: time, error: text }),
});

export const silence = named(
  "Silence",
  z.object({
    id: text,
    createdBy: text,
    createdAt: time,
    expiresAt: time,
    ...nullable({ instanceId: text, jobId: text, incidentId: text, rule, reason: text }),
    ...nullable({ tag: text, severity, recurrence: recurrenceSchema, mutingEndsAt: time, nextStartsAt: time }),
  }),
);

export const tag = z.object({ tag: text, jobs: count });
/** `tags` were set by hand. `allTags` adds those that rules give. */
export const jobTags = z.object({ tags: texts, allTags: texts });
export const tagRule = named(
  "TagRule",
  z.object({ id: text, tag: text, jobs: count, createdAt: time, ...nullable({ name: text, agent: text }) }),
);

/** The settings of the scheduled health report. */
export const digest = digestSchema.extend({ nextAt: time.nullable() });
/**
 * The watchdog is an outside monitor that Tidewatch pings, so that it can report when Tidewatch itself stops.
 * `isWithheld` means that no pings are sent, because every channel is failing.
 */
export const watchdog = z.object({ ...nullable({ host: text, lastPingAt: time, error: text }), isWithheld: boolean });
