import { type SQL, sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { rootCause } from "../errors.ts";

/*
 * A filtered list can be read in two ways: scan an index in the list's order and skip the runs that do not match, or
 * find every match and sort them. Both give the same page.
 */

/** Up to this many matches, sorting them takes a few milliseconds. */
const FEW_MATCHES = 2000;
const SORT_MS_PER_MATCH = 0.004;
/** Postgres reads the whole table in order for a great many matches, so the sort's time levels off. */
const MAX_SORT_MS = 500;
const MIN_SCAN_MS = 100;
const QUERY_CANCELLED = "57014";

/**
 * A scan is quick unless the matches are at the far end of the order, as a cheap model's runs are in a list by cost.
 * Postgres cannot foresee that, so a scan is given about as long as the sort would take, and the sort follows if it fails.
 */
export async function scanOrSort<T>(
  db: Queryable,
  filter: SQL,
  pageSize: number,
  { scan, sort }: Record<"scan" | "sort", (db: Queryable) => Promise<T>>,
): Promise<T> {
  const matches = await estimateMatches(db, filter);
  if (matches <= FEW_MATCHES) return sort(db);
  const limitMs = Math.ceil(Math.max(MIN_SCAN_MS, pageSize / 2) + Math.min(matches * SORT_MS_PER_MATCH, MAX_SORT_MS));
  try {
    return await db.transaction(async (tx) => {
      await tx.execute(sql`select set_config('statement_timeout', ${String(limitMs)}, true)`);
      return scan(tx);
    });
  } catch (error) {
    if (rootCause(error).code !== QUERY_CANCELLED) throw error;
    return sort(db);
  }
}

async function estimateMatches(db: Queryable, filter: SQL): Promise<number> {
  const [row] = await db.execute<{ "QUERY PLAN": [{ Plan: { "Plan Rows": number } }] }>(
    sql`explain (format json) select from runs where ${filter}`,
  );
  return row?.["QUERY PLAN"][0].Plan["Plan Rows"] ?? 0;
}
