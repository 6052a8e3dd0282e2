import { isoTimeRange, type ScopeView } from "@/components/scope/scope-view.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import { hasRuns, readRunSpan } from "@/db/queries/run-span.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { listTagNames } from "@/db/queries/tags.ts";
import { type Zone, zoneNamed } from "@/db/zones.ts";
import { formatDateRange } from "@/format/time.ts";
import { RANGES } from "@/format/time-ranges.ts";
import { scopeQuery } from "@/server/api/inputs.ts";
import { scopeOf } from "@/server/api/scope.ts";
import { describeValidationError } from "@/server/http/requests.ts";
import { database } from "@/server/services.ts";
import { pageParameters, type SearchParams } from "./pages.ts";
import { viewerTimeZone } from "./time-zone.ts";

/** The instances, tags and time range that a page covers (its scope), and what its filter bar needs to show them. */
export interface PageScope {
  scope: Scope;
  view: ScopeView;
  /** The instances that the scope includes. */
  instances: Instance[];
  now: number;
  /** The viewer's time zone. */
  zone: Zone;
}

/**
 * Reads the instance and time filters from the URL. Invalid filters are reported in `view.filterError`, and the
 * defaults are used. The tag filter applies only if `hasTagFilter`.
 */
export async function readScope(
  searchParams: SearchParams,
  defaultRange: string,
  hasTagFilter = false,
): Promise<PageScope> {
  const now = Date.now();
  const parsed = scopeQuery.safeParse(await pageParameters(searchParams));
  const { instance: instanceIds, range = defaultRange, from, to } = parsed.data ?? {};
  const preset = RANGES.find(({ value }) => value === range);
  const isCustom = from !== undefined || to !== undefined;
  const tag = hasTagFilter ? parsed.data?.tag : undefined;
  const scope = scopeOf({ ...parsed.data, tag }, defaultRange, now);
  const [allInstances, tags] = await Promise.all([
    listInstances(database(), now),
    hasTagFilter ? listTagNames(database()) : undefined,
  ]);
  const iso = (edge: number): string => new Date(edge).toISOString();
  return {
    scope,
    now,
    zone: zoneNamed(await viewerTimeZone()),
    instances: allInstances.filter(({ id }) => instanceIds?.includes(id) ?? true),
    view: {
      from: scope.from,
      to: scope.to,
      defaultRange,
      period: isCustom ? "the chosen time" : `the ${preset?.label.toLowerCase()}`,
      parameters: {
        ...(instanceIds && { instance: instanceIds.join() }),
        ...(tag && { tag: tag.join() }),
        ...(isCustom ? { from: iso(scope.from), ...(to !== undefined && { to: iso(to) }) } : { range }),
      },
      instances: allInstances.map(({ id, name, liveness, heartbeatReceivedAt }) => ({
        id,
        name,
        liveness,
        heartbeatReceivedAt,
      })),
      tags,
      filterError: parsed.error && describeValidationError(parsed.error),
    },
  };
}

/**
 * Like `readScope`, for a page about runs, or about the runs of one job. If the time range has no runs,
 * `view.emptyRange` offers a range that has some. If the URL chose no range and the latest run was imported, that range
 * is used instead.
 */
export async function readRunScope(
  searchParams: SearchParams,
  defaultRange: string,
  job?: { id: string; instanceId: string },
): Promise<PageScope> {
  const chosen = await readScope(searchParams, defaultRange, job === undefined);
  const { scope, view, now, zone } = chosen;
  const searched = job ? { ...scope, instanceIds: [job.instanceId] } : { ...scope, tags: undefined };
  if (await hasRuns(database(), searched, job?.id)) return chosen;
  const span = await readRunSpan(database(), searched, now, job?.id, zone);
  if (span === undefined) return chosen;
  const { from, to, endsWithImport } = span;
  const parameters = await pageParameters(searchParams);
  const isReplaced = endsWithImport && !["range", "from", "to"].some((name) => name in parameters);
  const dates = formatDateRange(zone.toLocal(from), zone.toLocal(span.lastAt) + 1);
  const emptyRange = { period: view.period, from, to, dates, isReplaced };
  if (!isReplaced) return { ...chosen, view: { ...view, emptyRange } };
  const { range: _range, ...kept } = view.parameters;
  return {
    ...chosen,
    scope: { ...scope, from, to },
    view: {
      ...view,
      emptyRange,
      from,
      to,
      period: dates,
      parameters: { ...kept, ...isoTimeRange(from, to) },
    },
  };
}
