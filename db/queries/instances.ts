import { asc, eq, sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import type { Span } from "../columns.ts";
import type { VitalReading } from "../schema/health.ts";
import { instances } from "../schema/instances.ts";
import { downtimeSince, readDowntime } from "../uptime.ts";

/**
 * An instance's connection state. `waiting` has sent nothing yet, `history_only` has only imported history, and
 * `events_only` has sent events but never a heartbeat. `external` is an n8n server, or the instance that holds the jobs
 * with ping URLs. `silent` has stopped sending heartbeats.
 */
export const LIVENESSES = ["waiting", "history_only", "events_only", "external", "connected", "silent"] as const;
export type Liveness = (typeof LIVENESSES)[number];

export interface Instance {
  id: string;
  name: string;
  liveness: Liveness;
  createdAt: number;
  keyIssuedAt: number;
  importedAt: number | null;
  lastContactAt: number | null;
  heartbeatReceivedAt: number | null;
  /** Every event older than this has arrived. */
  completeUpToAt: number | null;
  /** The server's clock minus the gateway's clock. */
  clockOffsetMs: number | null;
  /** The latest heartbeat. docs/reference/events.md describes its fields. */
  heartbeat: Record<string, unknown> | null;
  droppedEvents: number;
  lastDropAt: number | null;
  jobCount: number;
  /** Null unless the instance is an n8n. `error` says why its latest poll failed. */
  n8n: { isConnected: boolean; error: string | null } | null;
  /** Empty until the first health check of the instance. */
  vitals: VitalReading[];
}

const SILENT_AFTER_MS = 120_000;

/** Lists instances by name. If `id` is given, lists only that instance. */
export async function listInstances(db: Queryable, now: number, id?: string): Promise<Instance[]> {
  const rows = await db
    .select({
      id: instances.id,
      name: instances.name,
      createdAt: instances.createdAt,
      keyIssuedAt: instances.keyIssuedAt,
      isExternal: instances.isExternal,
      n8n: instances.n8n,
      importedAt: instances.importedAt,
      lastContactAt: instances.lastContactAt,
      heartbeatReceivedAt: instances.heartbeatReceivedAt,
      completeUpToAt: instances.completeUpTo,
      clockOffsetMs: instances.clockOffsetMs,
      heartbeat: instances.heartbeat,
      droppedEvents: instances.droppedEvents,
      lastDropAt: instances.lastDropAt,
      vitals: sql<
        VitalReading[]
      >`coalesce((select h.vitals from instance_health h where h.instance_id = instances.id), '[]')`,
      jobCount: sql<number>`(select count(*)::int from jobs j where j.instance_id = instances.id and not j.removed)`,
    })
    .from(instances)
    .where(id === undefined ? undefined : eq(instances.id, id))
    .orderBy(asc(sql`lower(${instances.name})`));
  const downtime = await readDowntime(db, now);
  return rows.map(({ isExternal, n8n, ...row }) => ({
    ...row,
    n8n: n8n && { isConnected: n8n.isConnected, error: n8n.problem?.message ?? null },
    liveness: isExternal ? "external" : livenessOf(row, now, downtime),
  }));
}

function livenessOf(
  { importedAt, lastContactAt, heartbeatReceivedAt }: Omit<Instance, "liveness" | "n8n">,
  now: number,
  downtime: Span[],
): Liveness {
  if (lastContactAt === null) return importedAt === null ? "waiting" : "history_only";
  if (heartbeatReceivedAt === null) return "events_only";
  return now - heartbeatReceivedAt - downtimeSince(downtime, heartbeatReceivedAt) > SILENT_AFTER_MS
    ? "silent"
    : "connected";
}
