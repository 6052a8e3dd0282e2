import { sql } from "drizzle-orm";
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text, uniqueIndex } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { CAUSES, RESOLUTIONS, RULES, SEVERITIES, type Severity, type Vital } from "../vocabulary.ts";

export interface VitalReading {
  name: Vital;
  /** Null when it is not reported, or when a rate has too few samples. */
  value: number | null;
  /** Null when it is not reported at all. */
  samples: number | null;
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

/** What health remembers of a job between passes, so that a pass reads the history only of jobs that have run. */
export const jobHealth = pgTable(
  "job_health",
  {
    instanceId: text().notNull(),
    jobId: text().notNull(),
    standing: jsonb().notNull(),
    /** The job's `definedAt` when its schedule was last looked at. */
    definedAt: instant(),
    /** Empty while the job has no due times. A change starts the slots afresh. */
    scheduleKey: text().notNull(),
    /** The earliest due time that has not been judged. */
    nextSlotAt: instant(),
    /** When an edit gave it its present schedule. Null for the one that it was first seen with. */
    rescheduledAt: instant(),
    /** When it was disabled or removed. */
    inactiveAt: instant(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId] })],
);

export const jobRules = pgTable("job_rules", { jobId: text().primaryKey(), rules: jsonb().notNull() });

/** The kinds of block that each job has met, and the run that met each first. */
export const jobBlocks = pgTable(
  "job_blocks",
  { instanceId: text().notNull(), jobId: text().notNull(), signature: text().notNull(), runId: text().notNull() },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId, table.signature] })],
);

/** Its times are by our clock. */
export const incidents = pgTable(
  "incidents",
  {
    id: text().primaryKey(),
    instanceId: text().notNull(),
    /** Names the thing that is wrong. */
    key: text().notNull(),
    rule: text({ enum: RULES }).notNull(),
    severity: text({ enum: SEVERITIES }).notNull(),
    title: text().notNull(),
    detail: text(),
    cause: text({ enum: CAUSES }),
    failingStep: text(),
    nextStep: text().notNull(),
    jobIds: text().array().notNull(),
    /** Newest first, and only the latest of a long incident. */
    runIds: text().array().notNull(),
    lastSuccessAt: instant(),
    openedAt: instant().notNull(),
    /** The time of its newest evidence. */
    occurredAt: instant().notNull(),
    /** When it last became news. Null for one that only old evidence opened, which notifies nobody. */
    signalledAt: instant(),
    /** Past this, its end is no recovery: it has only grown old. */
    expiresAt: instant(),
    /** For one that keeps coming back: how long it must stay away before it counts as over. */
    holdMs: bigint({ mode: "number" }),
    clearedAt: instant(),
    acknowledgedAt: instant(),
    acknowledgedBy: text(),
    resolvedAt: instant(),
    resolution: text({ enum: RESOLUTIONS }),
    mergedInto: text(),
    /** Open; or resolved by hand while what it found is still so, which must not open another. */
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

export type IncidentRow = typeof incidents.$inferSelect;
