import type { z } from "zod";
import type { Scope } from "@/db/queries/scope.ts";
import { DAY_MS } from "@/db/rollups.ts";
import type { Zone } from "@/db/zones.ts";
import { zoneNamed } from "@/db/zones.ts";
import { startOfRange } from "@/format/time-ranges.ts";
import { readQuery } from "../http/requests.ts";
import { scopeQuery, zoneQuery } from "./inputs.ts";

/** The default time ranges. A page and its API route share one, so that they cover the same period. */
export const DEFAULT_RANGES = {
  overview: "24h",
  instances: "24h",
  jobs: "7d",
  tools: "7d",
  job: "30d",
  usage: "30d",
} as const;

/** Turns query parameters into a scope: the instances, the tags and the time range that a database query covers. */
export function scopeOf(
  { instance, tag, range, from, to }: z.output<typeof scopeQuery>,
  defaultRange: string,
  now: number,
): Scope {
  const end = to ?? now;
  return {
    instanceIds: instance,
    tags: tag,
    from: from ?? Math.max(startOfRange(range ?? defaultRange, end) ?? 0, 0),
    to: end,
  };
}

export function requestScope(request: Request, defaultRange: string, now: number): Scope {
  return scopeOf(readQuery(request, scopeQuery), defaultRange, now);
}

export function requestZone(request: Request): Zone {
  return zoneNamed(readQuery(request, zoneQuery).tz);
}

/** Narrows a scope to the last 24 hours of its time range. */
export function lastDayOf(scope: Scope): Scope {
  return { ...scope, from: Math.max(scope.from, scope.to - DAY_MS) };
}
