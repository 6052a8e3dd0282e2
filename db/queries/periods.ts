import { type SQL, sql } from "drizzle-orm";
import { DAY_MS, type Rollup, rollupSubquery } from "../rollups.ts";
import type { Zone } from "../zones.ts";
import { epoch, type Scope } from "./scope.ts";

/*
 * To group rows by local days or hours, a query is given the instants at which those begin. A time zone's name is never
 * sent to Postgres, which may not know a name that a browser reports.
 */

/** Consecutive periods, such as days. Period number `first + n` lasts from `edges[n]` to `edges[n + 1]`. */
export interface Periods {
  first: number;
  edges: number[];
}

const HOUR_MS = 3_600_000;

/** Returns the periods of local time that cover a range. They are numbered from 1 January 1970. */
export function periodsOf(zone: Zone, { from, to }: Pick<Scope, "from" | "to">, lengthMs = DAY_MS): Periods {
  const first = Math.floor(zone.toLocal(from) / lengthMs);
  const edges = [zone.toInstant(first * lengthMs)];
  while ((edges.at(-1) ?? to) < to) edges.push(zone.toInstant((first + edges.length) * lengthMs));
  return { first, edges };
}

/** Returns the SQL for the number of the period that holds a timestamp column's value. */
export function periodNumber({ first, edges }: Periods, column: string): SQL {
  return sql`(width_bucket(${sql.raw(column)}, ${instants(edges)}) + ${first - 1}::int)`;
}

/**
 * Like `rollupSubquery`, but reads daily sums, hourly sums or single rows: the coarsest that never span two periods.
 */
export function rollupByPeriod(rollup: Rollup, scope: Scope, { edges }: Periods): SQL {
  if (edges.every((edge) => edge % DAY_MS === 0)) return rollupSubquery(rollup, scope);
  const splitHours = new Set(edges.filter((edge) => edge % HOUR_MS !== 0).map((edge) => edge - (edge % HOUR_MS)));
  const [hours, rows] = [rollupSubquery(rollup, scope, HOUR_MS), rollupSubquery(rollup, scope, 0)];
  if (splitHours.size === 0) return hours;
  if (splitHours.size * HOUR_MS >= scope.to - scope.from) return rows;
  const split = sql`unnest(${instants([...splitHours])}) split(hour)`;
  return sql`(
    select * from ${hours} r where floor(${epoch("r.at")} / ${HOUR_MS}) not in (select ${epoch("split.hour")} / ${HOUR_MS} from ${split})
    union all
    select r.* from ${split} cross join lateral (
      select * from ${rows} r where r.at >= split.hour and r.at < split.hour + interval '1 hour' offset 0) r)`;
}

/** The subquery makes Postgres parse the array once. It would otherwise repeat the cast for every row. */
function instants(times: number[]): SQL {
  return sql`(select ${`{${times.map((time) => new Date(time).toISOString()).join()}}`}::text::timestamptz[])`;
}
