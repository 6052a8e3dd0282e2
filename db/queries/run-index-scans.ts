import { and, inArray, type SQL, sql } from "drizzle-orm";
import type { RunKind } from "../enums.ts";
import { INDEXED_NAME, NAME_WITHOUT_JOB, runs, TOTAL_TOKENS } from "../schema/runs.ts";
import { STATUSES_BY_SEVERITY, UNKNOWN_VALUE } from "./run-order.ts";
import type { RunQuery } from "./run-query.ts";
import { timestamp } from "./scope.ts";

/*
 * Finds the runs of a page by reading indexes in the list's order, so that the work does not grow with the number of
 * runs. No single index has the order that run-order.ts defines, so each sort is read as several ranges.
 */

const INDEXED_VALUES = {
  endedAt: "ended_at",
  durationMs: "duration_ms",
  toolCount: "tool_count",
  blockCount: "block_count",
  eventCount: "event_count",
  tokens: TOTAL_TOKENS,
  costUsd: "cost_usd",
};

const KINDS_WITHOUT_JOB: readonly RunKind[] = ["interactive", "subagent", "internal"];

const LATEST_TIME = Date.UTC(9999, 0);

interface Scan {
  query: RunQuery;
  filter: SQL | undefined;
  /** The page's size, plus one run that shows whether another page follows. */
  count: SQL;
  direction: SQL;
  /** The operator `>` or `<`, whichever means "later in the list". */
  after: SQL;
}

/**
 * Returns a query for the ids of the page's runs and the run after them, in no order and possibly with later runs.
 * Returns undefined if the list needs no such query, or if its cursor has a value that the index cannot hold.
 */
export function scanForPage(query: RunQuery, filter: SQL | undefined): SQL | undefined {
  const { sort, order, limit } = query;
  const [direction, after] = [sql.raw(order), sql.raw(order === "asc" ? ">" : "<")];
  const scan = { query, filter, count: sql.raw(String(limit + 1)), direction, after };
  if (sort === "startedAt") return undefined;
  if (sort === "status") return scanStatuses(scan);
  if (sort === "instance") return scanOwners(scan, "instances");
  if (sort === "job") return scanJobs(scan);
  return scanValues(scan, sql.raw(INDEXED_VALUES[sort]));
}

/** Reads the known values and then the unknown ones, so that one index serves both directions. */
function scanValues(scan: Scan, value: SQL): SQL | undefined {
  const { sort, order, cursor, from } = scan.query;
  const isUnknown = sql`${value} is null`;
  // No run ends before it starts, so the scan can skip the runs that ended before the time range.
  const isKnown =
    sort === "endedAt" && from !== undefined ? sql`${value} >= ${timestamp(from)}` : sql`${value} is not null`;
  const knownThenUnknown = (position?: SQL): SQL =>
    concatenate(scan, [scanIndex(scan, value, and(isKnown, position)), scanIndex(scan, value, isUnknown)]);
  if (cursor === undefined) return knownThenUnknown();

  const last = Number(cursor[1]);
  if (last === UNKNOWN_VALUE[order]) return scanIndex(scan, value, and(isUnknown, isAfterStart(scan)));
  if (sort === "costUsd") return knownThenUnknown(isAfterValue(scan, value, sql`${last}::float8`));
  if (!Number.isInteger(last) || last < 0 || last > LATEST_TIME) return undefined;
  return knownThenUnknown(isAfterValue(scan, value, sort === "endedAt" ? timestamp(last) : sql`${last}::int8`));
}

function scanStatuses(scan: Scan): SQL | undefined {
  const { order, cursor, status: wanted } = scan.query;
  const ranges = STATUSES_BY_SEVERITY.flatMap((status, index) => {
    const stepsPastCursor = cursor ? (index + 1 - Number(cursor[1])) * (order === "asc" ? 1 : -1) : 1;
    if (stepsPastCursor < 0 || wanted?.includes(status) === false) return [];
    const position = stepsPastCursor === 0 ? isAfterStart(scan) : undefined;
    return sql`select id from runs where ${and(sql`status = ${status}`, position, scan.filter)}
      order by ${byStart(scan)} limit ${scan.count}`;
  });
  if (ranges.length === 0) return undefined;
  return concatenate(scan, order === "asc" ? ranges : ranges.toReversed());
}

/** A run outside any job is sorted among the jobs by its own name. */
function scanJobs(scan: Scan): SQL {
  const { cursor, job, tag, only, kind } = scan.query;
  const ofJobs = scanOwners(scan, "jobs");
  if (job || tag || only) return ofJobs;
  const name = sql.raw(INDEXED_NAME);
  const position = cursor && isAfterValue(scan, name, sql`${cursor[1]}::text`);
  const fullName = sql.raw(NAME_WITHOUT_JOB);
  const longPosition = cursor && isAfterValue(scan, fullName, sql`${cursor[1]}::text`);
  const outsideJobs = sql`(${scanIndex(scan, name, and(sql`job_id is null and ${name} is not null`, position))})
    union all (${scanIndex(scan, fullName, and(sql`job_id is null and ${name} is null`, longPosition))})`;
  return kind?.every((each) => KINDS_WITHOUT_JOB.includes(each))
    ? outsideJobs
    : sql`(${ofJobs}) union all ${outsideJobs}`;
}

/**
 * Takes the jobs or the instances in the order of their names, and reads the first runs of each until the page is full.
 * Several can have the same name, so all of those are read before their runs are sorted together.
 */
function scanOwners(scan: Scan, table: "jobs" | "instances"): SQL {
  const { query, filter, count, direction, after } = scan;
  const { cursor, instance, order } = query;
  const [ownerId, instanceId] = table === "jobs" ? [runs.jobId, sql`instance_id`] : [runs.instanceId, sql`id`];
  const isWanted = and(
    instance && inArray(instanceId, instance),
    cursor && sql`lower(name) ${after}= ${cursor[1]}::text`,
  );
  const beginning = sql.raw(order === "asc" ? "'-infinity'" : "'infinity'");
  const position =
    cursor &&
    sql`(started_at, id) ${after}
      (case when owner.name = ${cursor[1]}::text then ${timestamp(cursor[2])} else ${beginning} end, ${cursor[3]})`;
  // With a plain `=`, Postgres may read the index of all runs by start time, to its end for an owner that has few runs.
  const isOwned = sql`${ownerId} = any(array[owner.id]) and ${ownerId} is not null`;
  return sql`select id from (
      select run.id, run.started_at, owner.name
      from (select id, lower(name) as name from ${sql.raw(table)} where ${isWanted ?? sql`true`} order by 2 ${direction} offset 0) owner,
        lateral (select id, started_at from runs where ${and(isOwned, position, filter)}
          order by ${ownerId} ${direction}, ${byStart(scan)} limit ${count}) run
      order by owner.name ${direction} fetch first ${count} rows with ties) found
    order by name ${direction}, ${byStart(scan)} limit ${count}`;
}

/** Reads a range of an index on `(value, started_at)`. The index lacks the id, so ties are read whole and then sorted. */
function scanIndex(scan: Scan, value: SQL, range: SQL | undefined): SQL {
  const { filter, count, direction } = scan;
  return sql`select id from (
      select id, started_at, ${value} as value from runs where ${and(range, filter)}
      order by value ${direction}, started_at ${direction} fetch first ${count} rows with ties) found
    order by value ${direction}, ${byStart(scan)} limit ${count}`;
}

/** Postgres never runs subqueries with a limit in parallel, so it reads the ranges in turn and stops at a full page. */
function concatenate({ count }: Scan, ranges: SQL[]): SQL {
  const parenthesised = ranges.map((range) => sql`(${range})`);
  return sql`select id from (${sql.join(parenthesised, sql` union all `)}) ranges limit ${count}`;
}

const byStart = ({ direction }: Scan): SQL => sql`started_at ${direction}, id ${direction}`;

function isAfterStart({ query: { cursor }, after }: Scan): SQL | undefined {
  return cursor && sql`(started_at, id) ${after} (${timestamp(cursor[2])}, ${cursor[3]})`;
}

/**
 * Postgres estimates a comparison of rows from its first column alone. After a strict comparison it would expect no
 * runs where nearly all have the cursor's value, and would sort them all.
 */
function isAfterValue({ query: { cursor }, after }: Scan, value: SQL, last: SQL): SQL | undefined {
  if (cursor === undefined) return undefined;
  const startedAt = timestamp(cursor[2]);
  return sql`(${value}, started_at) ${after}= (${last}, ${startedAt})
    and (${value} <> ${last} or started_at <> ${startedAt} or id ${after} ${cursor[3]})`;
}
