import { asc, desc, type SQL, sql } from "drizzle-orm";
import type { RunStatus } from "../enums.ts";
import { instances } from "../schema/instances.ts";
import { jobs } from "../schema/jobs.ts";
import { runs, TOTAL_TOKENS } from "../schema/runs.ts";
import { isTextSort, type RunQuery, type RunSort } from "./run-query.ts";
import { timestamp } from "./scope.ts";

/*
 * Defines the order of a list of runs: by the sort value with unknown values last, then by start time, then by id.
 * run-index-scans.ts reads the same order from indexes.
 */

export const STATUSES_BY_SEVERITY: readonly RunStatus[] = [
  "ok",
  "skipped",
  "running",
  "interrupted",
  "missed",
  "timed_out",
  "failed",
];

const SORT_VALUES: Readonly<Record<RunSort, SQL>> = {
  startedAt: sql`extract(epoch from ${runs.startedAt}) * 1000`,
  endedAt: sql`extract(epoch from ${runs.endedAt}) * 1000`,
  status: sql`array_position(${sql.raw(`'{${STATUSES_BY_SEVERITY.join()}}'::text[]`)}, ${runs.status})`,
  job: sql`lower(coalesce(${jobs.name}, ${runs.label}, ${runs.sessionKey}, ''))`,
  instance: sql`lower(${instances.name})`,
  durationMs: sql`${runs.durationMs}`,
  toolCount: sql`${runs.toolCount}`,
  blockCount: sql`${runs.blockCount}`,
  eventCount: sql`${runs.eventCount}`,
  tokens: sql.raw(TOTAL_TOKENS),
  costUsd: sql`${runs.costUsd}`,
};

/** The sort value of a run whose value is unknown. Cursors contain it, so it must not change. */
export const UNKNOWN_VALUE = { asc: 1e15, desc: -1 } as const;

export interface RunOrder {
  /** A text sort's value needs `instances` and `jobs` to be joined. */
  value: SQL<string | number>;
  ordering: SQL[];
  isAfterCursor: SQL | undefined;
}

export function orderOf({ sort, order, cursor }: RunQuery): RunOrder {
  const value = isTextSort(sort)
    ? sql<string>`${SORT_VALUES[sort]}`
    : sql<number>`coalesce((${SORT_VALUES[sort]})::float8, ${sql.raw(String(UNKNOWN_VALUE[order]))})`;
  // The default sort uses exactly the columns of the indexes.
  const keys = sort === "startedAt" ? [runs.startedAt, runs.id] : [value, runs.startedAt, runs.id];
  const ordering = keys.map(order === "asc" ? asc : desc);
  if (cursor === undefined) return { value, ordering, isAfterCursor: undefined };
  const [, lastValue, startedAt, id] = cursor;
  const position = [timestamp(startedAt), sql`${id}`];
  if (sort !== "startedAt") position.unshift(isTextSort(sort) ? sql`${lastValue}::text` : sql`${lastValue}::float8`);
  return { value, ordering, isAfterCursor: sql`${keys} ${sql.raw(order === "asc" ? ">" : "<")} ${position}` };
}
