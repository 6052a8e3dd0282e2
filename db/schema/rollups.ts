import {
  bigint,
  boolean,
  doublePrecision,
  index,
  integer,
  jsonb,
  pgTable,
  primaryKey,
  text,
} from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import type { Vital } from "../enums.ts";

const hourOfInstance = () => ({ instanceId: text().notNull(), hour: instant().notNull() });

/**
 * Hours whose runs or steps have changed since they were rolled up. Triggers defined in the migrations insert the rows.
 */
export const staleHours = pgTable("stale_hours", hourOfInstance(), (table) => [
  primaryKey({ columns: [table.instanceId, table.hour] }),
]);

const dayOfInstance = () => ({ instanceId: text().notNull(), day: instant().notNull() });

const runSums = () => ({
  status: text().notNull(),
  isSuspect: boolean(),
  /** The run succeeded, and its agent had nothing to report. */
  isSilent: boolean(),
  /** The run's cost is an estimate. */
  isEstimated: boolean(),
  runs: integer().notNull(),
  /** The number of runs whose cost is unknown. */
  unpriced: integer().notNull(),
  inputTokens: bigint({ mode: "number" }),
  outputTokens: bigint({ mode: "number" }),
  cacheReadTokens: bigint({ mode: "number" }),
  /** All the input, cached or not, of the runs that reported how much was read from the cache. */
  cacheableTokens: bigint({ mode: "number" }),
  costUsd: doublePrecision(),
});

const jobSums = () => ({ jobId: text(), agentId: text(), model: text(), ...runSums() });

export const runHours = pgTable("run_hours", { ...hourOfInstance(), ...jobSums() }, (table) => [
  index("run_hours_by_hour").on(table.hour, table.instanceId),
]);

export const runDays = pgTable("run_days", { ...dayOfInstance(), ...jobSums() }, (table) => [
  index("run_days_by_day").on(table.day, table.instanceId),
]);

export const runWeeks = pgTable(
  "run_weeks",
  { instanceId: text().notNull(), week: instant().notNull(), ...jobSums() },
  (table) => [index("run_weeks_by_week").on(table.week, table.instanceId)],
);

const instanceSums = () => ({ isInJob: boolean().notNull(), ...runSums() });

export const instanceHours = pgTable("instance_hours", { ...hourOfInstance(), ...instanceSums() }, (table) => [
  index("instance_hours_by_hour").on(table.hour, table.instanceId),
]);

export const instanceDays = pgTable("instance_days", { ...dayOfInstance(), ...instanceSums() }, (table) => [
  index("instance_days_by_day").on(table.day, table.instanceId),
]);

const toolSums = () => ({
  tool: text(),
  /** The call's duration bucket, on a logarithmic scale. Null if no duration was reported. */
  bucket: integer(),
  calls: integer().notNull(),
  errors: integer().notNull(),
  blocks: integer().notNull(),
});

export const toolHours = pgTable("tool_hours", { ...hourOfInstance(), ...toolSums() }, (table) => [
  index("tool_hours_by_hour").on(table.hour, table.instanceId),
]);

export const toolDays = pgTable("tool_days", { ...dayOfInstance(), ...toolSums() }, (table) => [
  index("tool_days_by_day").on(table.day, table.instanceId),
]);

/** The last reading of each vital in each hour. */
export const vitalHours = pgTable(
  "vital_hours",
  { ...hourOfInstance(), values: jsonb().$type<Partial<Record<Vital, number | null>>>().notNull() },
  (table) => [primaryKey({ columns: [table.instanceId, table.hour] })],
);
