import { sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { DAY_MS } from "../rollups.ts";
import { UTC } from "../zones.ts";
import { epoch, MAX_SCOPE_MS, ofInstances, type Scope, timestamp, within } from "./scope.ts";

/** A time range that holds the runs of some instances, or of one job. */
export interface RunSpan {
  from: number;
  to: number;
  /** When the latest run started. */
  lastAt: number;
  /** True if the latest run was imported. */
  endsWithImport: boolean;
}

const HOUR_MS = 3_600_000;

export async function hasRuns(db: Queryable, scope: Scope, jobId?: string): Promise<boolean> {
  const ofJob = jobId === undefined ? sql`true` : sql`r.job_id = ${jobId}`;
  const rows = await db.execute(
    sql`select r.id from runs r where ${within(scope, "r")} and ${ofJob} order by r.started_at desc limit 1`,
  );
  return rows.length > 0;
}

/**
 * Resolves to undefined if there are no runs. It leaves out runs that a wrong clock dated in the future, or so long
 * before the last run that the range would exceed `MAX_SCOPE_MS`.
 */
export async function readRunSpan(
  db: Queryable,
  scope: Pick<Scope, "instanceIds">,
  now: number,
  jobId?: string,
  zone = UTC,
): Promise<RunSpan | undefined> {
  const owner = jobId === undefined ? sql`r.instance_id = i.id` : sql`r.job_id = ${jobId}`;
  const edge = async (order: "asc" | "desc", from: number): Promise<{ at: number; imported: boolean } | undefined> =>
    (
      await db.execute<{ at: number; imported: boolean }>(sql`
        select edge.* from instances i cross join lateral (
          select ${epoch("r.started_at")} as at, r.imported from runs r
          where ${owner} and r.started_at between ${timestamp(from)} and ${timestamp(now)}
          order by r.started_at ${sql.raw(order)} limit 1) edge
        where ${ofInstances(scope, "i.id")} order by at ${sql.raw(order)} limit 1`)
    )[0];
  const last = await edge("desc", 0);
  if (last === undefined) return undefined;
  const first = (await edge("asc", scopeAround(0, last.at).from)) ?? last;
  return { ...scopeAround(first.at, last.at, zone), lastAt: last.at, endsWithImport: last.imported };
}

/**
 * Returns the range from the start of the day of `first` to the end of the hour of `last`. The start is moved later if
 * the range would exceed `MAX_SCOPE_MS`.
 */
export function scopeAround(first: number, last: number, zone = UTC): Pick<Scope, "from" | "to"> {
  const from = Math.max(first, last - MAX_SCOPE_MS + 2 * DAY_MS);
  return {
    from: Math.max(zone.toInstant(Math.floor(zone.toLocal(from) / DAY_MS) * DAY_MS), 0),
    to: last - (last % HOUR_MS) + HOUR_MS,
  };
}
