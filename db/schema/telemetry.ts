import { sql } from "drizzle-orm";
import { bigint, boolean, index, integer, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { RUN_STATUSES, SIGNALS } from "../enums.ts";

const sequence = () => bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity();

/**
 * A queue of settled runs and notes (entries of an incident's history) that are not yet counted in the metrics.
 * Triggers defined in the migrations insert the rows. The table has no unique key to conflict on, so a writer never
 * waits for the reader.
 */
export const uncounted = pgTable("uncounted", {
  seq: sequence(),
  at: instant().notNull().default(sql`now()`),
  runId: text(),
  /** The id of a row of `incident_history`. */
  noteId: bigint({ mode: "number" }),
});

/** What each run has added to the totals, so that a late event adds only the difference. */
export const countedRuns = pgTable(
  "counted_runs",
  {
    instanceId: text().notNull(),
    runId: text().notNull(),
    /** The key of the job's row in `metric_totals`. */
    job: text().notNull(),
    status: text({ enum: RUN_STATUSES }).notNull(),
    amounts: jsonb().$type<Record<string, number>>().notNull(),
    /** The span ids of the blocks that have been logged. */
    loggedBlocks: text().array().notNull(),
    /** A hash that changes whenever the run's trace changes. */
    traceDigest: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.runId] })],
);

/** The counters for the metrics. They never decrease. */
export const metricTotals = pgTable(
  "metric_totals",
  {
    instanceId: text().notNull(),
    dimension: text({ enum: ["job", "tool", "model", "cause"] }).notNull(),
    key: text().notNull(),
    totals: jsonb().$type<Record<string, number>>().notNull(),
    updatedAt: instant().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.dimension, table.key] })],
);

/**
 * Traces and log records that are waiting to be exported. A row is deleted once the collector has accepted it. In the
 * table's stored name, "owed" means pending.
 */
export const pendingExports = pgTable(
  "owed_exports",
  {
    seq: sequence(),
    signal: text({ enum: SIGNALS }).notNull(),
    /** A trace is built from `runId` at the time of sending. A log record is stored ready to send in `record`. */
    runId: text(),
    record: jsonb(),
    queuedAt: instant().notNull(),
    /** True for a manually requested export of past runs. These rows are sent after all others. */
    isHistory: boolean().notNull().default(false),
    attempts: integer().notNull().default(0),
    /**
     * The largest batch that may contain this row. It shrinks after a failure, until the row that causes the failure is
     * sent alone.
     */
    maxBatch: integer(),
    /** True if the collector rejected the row. It is sent again only on request, or to a different destination. */
    isRefused: boolean().notNull().default(false),
  },
  (table) => [
    index("owed_exports_in_turn").on(table.signal, table.isRefused, table.isHistory, table.attempts, table.seq),
    index("owed_exports_by_run").on(table.runId).where(sql`run_id is not null`),
  ],
);

/** Runs whose ATIF file is still to be written. Like `uncounted`, it has no unique key for a writer to wait on. */
export const pendingTrajectories = pgTable("pending_trajectories", {
  seq: sequence(),
  runId: text().notNull(),
  queuedAt: instant().notNull(),
});

/** The export state of each OpenTelemetry signal: traces, metrics and logs. */
export const exportSignals = pgTable("export_signals", {
  signal: text({ enum: SIGNALS }).primaryKey(),
  /** A hash of the URL and headers that the rest of this row applies to. */
  targetDigest: text().notNull(),
  /** A lease ensures that only one server at a time sends a signal. It expires if that server dies. */
  leasedUntil: instant(),
  pausedUntil: instant(),
  failures: integer().notNull().default(0),
  lastSuccessAt: instant(),
  lastErrorAt: instant(),
  lastError: text(),
  /** Spans, points or records that the collector dropped from requests that it accepted. */
  rejected: bigint({ mode: "number" }).notNull().default(0),
});

export type CountedRun = typeof countedRuns.$inferSelect;
export type TotalsRow = typeof metricTotals.$inferSelect;
export type PendingExport = typeof pendingExports.$inferSelect;
export type SignalRow = typeof exportSignals.$inferSelect;
