import {
  and,
  arrayContains,
  asc,
  desc,
  eq,
  getTableColumns,
  inArray,
  isNotNull,
  isNull,
  type SQL,
  sql,
} from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "../client.ts";
import { SEVERITIES } from "../enums.ts";
import { type IncidentRow, incidentHistory, incidents } from "../schema/health.ts";
import { instances } from "../schema/instances.ts";
import { cursorOf, epochMs, type Page, pageOf, pageSize, plainText } from "./cursor.ts";
import { listOf } from "./run-query.ts";
import { withSilenceEnds } from "./silences.ts";
import { jobIdsTagged, tagParameter } from "./tags.ts";

export type Incident = Omit<IncidentRow, "key" | "isWatched" | "holdMs" | "clearedAt" | "expiresAt"> & {
  state: "open" | "resolved";
  instanceName: string;
  /** The problem keeps recurring, so the incident stays open until the problem has been absent for some time. */
  flapping: boolean;
  /** The incident is flapping, and the problem is currently absent. */
  looksWell: boolean;
  /** When the longest active silence that covers the incident ends. */
  silenceEndsAt: number | null;
};

export interface HistoryEntry {
  id: number;
  at: number;
  text: string;
}

export const incidentQuerySchema = z.object({
  instance: listOf(plainText),
  job: plainText.optional(),
  tag: tagParameter,
  run: plainText.optional(),
  state: z.enum(["open", "resolved"]).optional(),
  severity: listOf(z.enum(SEVERITIES)),
  limit: pageSize,
  cursor: cursorOf(z.tuple([epochMs, plainText])).optional(),
});

const {
  key: _key,
  isWatched: _isWatched,
  holdMs: _holdMs,
  clearedAt: _clearedAt,
  expiresAt: _expiresAt,
  ...publicColumns
} = getTableColumns(incidents);

/** Newest first. */
export async function listIncidents(
  db: Queryable,
  query: z.output<typeof incidentQuerySchema>,
  now: number,
): Promise<Page<Incident>> {
  const { instance, job, tag, run, state, severity, limit, cursor } = query;
  const condition = and(
    instance && inArray(incidents.instanceId, instance),
    job === undefined ? undefined : arrayContains(incidents.jobIds, [job]),
    concernsAnyTag(tag),
    run === undefined ? undefined : arrayContains(incidents.runIds, [run]),
    state && (state === "open" ? isNull(incidents.resolvedAt) : isNotNull(incidents.resolvedAt)),
    severity && inArray(incidents.severity, severity),
    cursor &&
      sql`(${incidents.openedAt}, ${incidents.id}) < (${new Date(cursor[0]).toISOString()}::timestamptz, ${cursor[1]})`,
  );
  return pageOf(await selectIncidents(db, condition, now, limit + 1), limit, ({ openedAt, id }) => [openedAt, id]);
}

export async function findIncident(db: Queryable, id: string, now: number): Promise<Incident | undefined> {
  return /^\w+$/.test(id) ? (await selectIncidents(db, eq(incidents.id, id), now))[0] : undefined;
}

/** Worst first. */
export async function listOpenIncidents(
  db: Queryable,
  instanceIds: string[] | undefined,
  now: number,
  tags?: string[],
): Promise<Incident[]> {
  const open = await selectIncidents(
    db,
    and(
      incidents.isWatched.getSQL(),
      isNull(incidents.resolvedAt),
      instanceIds && inArray(incidents.instanceId, instanceIds),
      concernsAnyTag(tags),
    ),
    now,
  );
  return open.sort((a, b) => SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity));
}

export async function countOpenIncidents(db: Queryable): Promise<{ open: number; critical: number }> {
  const [counts] = await db
    .select({
      open: sql<number>`count(*)::int`,
      critical: sql<number>`(count(*) filter (where ${incidents.severity} = 'critical'))::int`,
    })
    .from(incidents)
    .where(and(incidents.isWatched.getSQL(), isNull(incidents.resolvedAt)));
  return counts ?? { open: 0, critical: 0 };
}

export function readIncidentHistory(db: Queryable, id: string): Promise<HistoryEntry[]> {
  return db
    .select({ id: incidentHistory.id, at: incidentHistory.at, text: incidentHistory.text })
    .from(incidentHistory)
    .where(eq(incidentHistory.incidentId, id))
    .orderBy(asc(incidentHistory.id));
}

function concernsAnyTag(tags: string[] | undefined): SQL | undefined {
  return tags && sql`${incidents.jobIds} && ${jobIdsTagged(tags)}`;
}

export async function selectIncidents(
  db: Queryable,
  condition: SQL | undefined,
  now: number,
  limit = 100_000,
): Promise<Incident[]> {
  const rows = await db
    .select({
      ...publicColumns,
      state: sql<Incident["state"]>`case when ${incidents.resolvedAt} is null then 'open' else 'resolved' end`,
      instanceName: instances.name,
      flapping: sql<boolean>`${incidents.holdMs} is not null`,
      looksWell: sql<boolean>`${incidents.clearedAt} is not null`,
    })
    .from(incidents)
    .innerJoin(instances, eq(instances.id, incidents.instanceId))
    .where(condition)
    .orderBy(desc(incidents.openedAt), desc(incidents.id))
    .limit(limit);
  return withSilenceEnds(db, rows, now);
}
