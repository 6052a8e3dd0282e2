import type { z } from "zod";
import type { ScopeView } from "@/components/scope/scope-view.ts";
import { RANGES, startOfRange } from "@/components/time/ranges.ts";
import { DAY_MS } from "@/components/time/ticks.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { scopeQuery } from "../_api/inputs.ts";
import { pageParameters, type SearchParams } from "./pages.ts";
import { problemWith, readQuery } from "./requests.ts";
import { database } from "./services.ts";

export interface PageScope {
  scope: Scope;
  view: ScopeView;
  /** Those in the scope. */
  instances: Instance[];
  now: number;
}

/** A page and its route in the API cover the same time. */
export const DEFAULT_RANGES = {
  overview: "24h",
  instances: "24h",
  jobs: "7d",
  tools: "7d",
  job: "30d",
  usage: "30d",
} as const;

export function scopeOf(
  { instance, range, from, to }: z.output<typeof scopeQuery>,
  defaultRange: string,
  now: number,
): Scope {
  const end = to ?? now;
  return { instanceIds: instance, from: from ?? Math.max(startOfRange(range ?? defaultRange, end) ?? 0, 0), to: end };
}

export function requestScope(request: Request, defaultRange: string, now: number): Scope {
  return scopeOf(readQuery(request, scopeQuery), defaultRange, now);
}

export function lastDayOf(scope: Scope): Scope {
  return { ...scope, from: Math.max(scope.from, scope.to - DAY_MS) };
}

/** Reads the shared picker's part of the address. What cannot be read is reported, and the default is shown. */
export async function readScope(searchParams: SearchParams, defaultRange: string): Promise<PageScope> {
  const now = Date.now();
  const parsed = scopeQuery.safeParse(await pageParameters(searchParams));
  const { instance: instanceIds, range = defaultRange, from, to } = parsed.data ?? {};
  const preset = RANGES.find(({ value }) => value === range);
  const isCustom = from !== undefined || to !== undefined;
  const scope = scopeOf(parsed.data ?? {}, defaultRange, now);
  const all = await listInstances(database(), now);
  const iso = (edge: number): string => new Date(edge).toISOString();
  return {
    scope,
    now,
    instances: all.filter(({ id }) => instanceIds?.includes(id) ?? true),
    view: {
      from: scope.from,
      to: scope.to,
      defaultRange,
      period: isCustom ? "the chosen time" : `the ${preset?.label.toLowerCase()}`,
      parameters: {
        ...(instanceIds && { instance: instanceIds.join() }),
        ...(isCustom ? { from: iso(scope.from), ...(to !== undefined && { to: iso(to) }) } : { range }),
      },
      instances: all.map(({ id, name, liveness, heartbeatReceivedAt }) => ({
        id,
        name,
        liveness,
        heartbeatReceivedAt,
      })),
      problem: parsed.error && problemWith(parsed.error),
    },
  };
}
