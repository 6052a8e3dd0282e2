import { z } from "zod";
import type { ScopeView } from "@/components/scope/scope-view.ts";
import { RANGES } from "@/components/time/ranges.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import { listOf, time } from "@/db/queries/run-query.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { pageParameters, type SearchParams } from "./pages.ts";
import { problemWith } from "./requests.ts";
import { database } from "./services.ts";

export interface PageScope {
  scope: Scope;
  view: ScopeView;
  /** Those in the scope. */
  instances: Instance[];
  now: number;
}

const MAX_SPAN_MS = 3 * 366 * 86_400_000;

const schemaAt = (now: number) =>
  z
    .object({
      instance: listOf(plainText),
      range: z.enum(RANGES.map(({ value }) => value)).optional(),
      from: time.optional(),
      to: time.optional(),
    })
    .refine(({ from = -1, to = now }) => from < to, { path: ["from"], message: "Must be before the end" })
    .refine(({ to = now, from = to }) => to - from <= MAX_SPAN_MS, {
      path: ["from"],
      message: "Must be within three years of the end",
    });

/** Reads the shared picker's part of the address. What cannot be read is reported, and the default is shown. */
export async function readScope(searchParams: SearchParams, defaultRange: string): Promise<PageScope> {
  const now = Date.now();
  const parsed = schemaAt(now).safeParse(await pageParameters(searchParams));
  const { instance: instanceIds, range = defaultRange, from, to } = parsed.data ?? {};
  const preset = RANGES.find(({ value }) => value === range);
  const isCustom = from !== undefined || to !== undefined;
  const scope = { instanceIds, from: from ?? Math.max((to ?? now) - (preset?.ms ?? 0), 0), to: to ?? now };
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
