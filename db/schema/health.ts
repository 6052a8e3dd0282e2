import { sql } from "drizzle-orm";
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text, uniqueIndex } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { CAUSES, RESOLUTIONS, RULES, SEVERITIES, type Severity, type Vital } from "../enums.ts";

export interface VitalReading {
  name: Vital;
  /** Null when the vital is not reported, or when a rate has too few samples. */
  value: number | null;
  /** Null when the vital is not reported. */
  samples: number | null;
  /** `warning` and `critical` are the vital's thresholds. */
  warning: number;
  critical: number;
  severity: Severity | null;
}

export const instanceHealth = pgTable("instance_health", {
  instanceId: text().primaryKey(),
  measuredAt: instant().notNull(),
  vitals: jsonb().$type<VitalReading[]>().notNull(),
  measurements: jsonb().notNull(),
});

/**
 * The state that the health check keeps for each job between passes, so that a pass reads the history only of jobs with
 * new runs.
 */
export const jobHealth = pgTable(
  "job_health",
  {
    instanceId: text().notNull(),
    jobId: text().notNull(),
    /** A summary of the job's recent runs. */
    standing: jsonb().notNull(),
    /** The job's `definedAt` when its schedule was last checked. */
    definedAt: instant(),
    /**
     * Identifies the schedule, and is empty while the job has no due times. When it changes, slot tracking restarts.
     */
    scheduleKey: text().notNull(),
    /** The earliest due time that has not yet been checked for a missed run. */
    nextSlotAt: instant(),
    /**
     * When an edit set the job's current schedule. Null if the schedule has not changed since the job was first seen.
     */
    rescheduledAt: instant(),
    /** When the job was disabled or removed. */
    inactiveAt: instant(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId] })],
);

export const jobRules = pgTable("job_rules", { jobId: text().primaryKey(), rules: jsonb().notNull() });

/**
 * Each kind of policy block that a job has encountered, with the first run that encountered it. `signature` identifies
 * the kind.
 */
export const jobBlocks = pgTable(
  "job_blocks",
  { instanceId: text().notNull(), jobId: text().notNull(), signature: text().notNull(), runId: text().notNull() },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId, table.signature] })],
);

/** The searches of the runs page that open an incident when a run matches them. */
export const searchRules = pgTable("search_rules", {
  id: text().primaryKey(),
  name: text().notNull(),
  severity: text({ enum: SEVERITIES }).notNull(),
  /** The filters, as the query string of the runs page. */
  query: text().notNull(),
  createdBy: text().notNull(),
  createdAt: instant().notNull(),
});

/** All times in this table use the server's clock. */
export const incidents = pgTable(
  "incidents",
  {
    id: text().primaryKey(),
    instanceId: text().notNull(),
    /** Identifies the problem within its instance. */
    key: text().notNull(),
    rule: text({ enum: RULES }).notNull(),
    severity: text({ enum: SEVERITIES }).notNull(),
    title: text().notNull(),
    detail: text(),
    cause: text({ enum: CAUSES }),
    /**
     * `failingStep` describes the step of the run that failed. `nextStep` is the advice on what the operator should do.
     */
    failingStep: text(),
    nextStep: text().notNull(),
    jobIds: text().array().notNull(),
    /** Newest first. A long incident keeps only its latest runs. */
    runIds: text().array().notNull(),
    lastSuccessAt: instant(),
    /** When the problem was detected or, if its evidence was imported or arrived late, when it happened. */
    openedAt: instant().notNull(),
    /** The time of the incident's newest evidence. */
    occurredAt: instant().notNull(),
    /**
     * When the incident last needed a notification. Null if it was opened from old evidence only, in which case no
     * notification is sent.
     */
    signalledAt: instant(),
    /**
     * When the incident's evidence becomes too old to count. An incident that ends after this time has not recovered.
     */
    expiresAt: instant(),
    /** For a flapping incident, how long the problem must be absent before the incident is resolved. */
    holdMs: bigint({ mode: "number" }),
    /** For a flapping incident, when the problem disappeared. Null while the problem is present. */
    clearedAt: instant(),
    acknowledgedAt: instant(),
    acknowledgedBy: text(),
    resolvedAt: instant(),
    resolution: text({ enum: RESOLUTIONS }),
    mergedInto: text(),
    /**
     * True while the incident is open. Also true after a manual resolution while the problem persists, so that the same
     * problem does not open another incident.
     */
    isWatched: boolean().notNull(),
  },
  (table) => [
    uniqueIndex("incidents_watched").on(table.instanceId, table.key).where(sql`is_watched`),
    index("incidents_by_end").on(table.instanceId, table.resolvedAt),
    index("incidents_by_start").on(table.openedAt, table.id),
    index("incidents_by_run").using("gin", table.runIds),
  ],
);

export const incidentHistory = pgTable(
  "incident_history",
  {
    id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    incidentId: text().notNull(),
    at: instant().notNull(),
    text: text().notNull(),
  },
  (table) => [index("incident_history_by_incident").on(table.incidentId, table.id)],
);

export type SearchRule = typeof searchRules.$inferSelect;
export type IncidentRow = typeof incidents.$inferSelect;
