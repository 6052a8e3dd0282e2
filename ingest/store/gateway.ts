import { eq, lte, type SQL, sql } from "drizzle-orm";
import { insertStatement } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { type BootRow, boots, type InstanceRow, instances, modelCatalogues } from "@/db/schema/instances.ts";
import { greatest, least } from "../order.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { storeAccountReports } from "./account-reports.ts";
import { trackPauses } from "./pauses.ts";

/** When a batch was received (`now`), and when it was sent according to the sender's clock. */
export interface Arrival {
  now: number;
  sentAt: number | undefined;
}

/** How far a timestamp may be ahead of the gateway's clock before it is ignored. */
const MAX_AHEAD_MS = 60_000;

/**
 * Returns the instance with what the events report about the gateway itself, and the statement that stores it, which
 * the caller must send.
 */
export async function applyToInstance(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  { now, sentAt }: Arrival,
): Promise<{ instance: InstanceRow; statement: SQL }> {
  const change: Partial<InstanceRow> = { lastContactAt: now };
  if (sentAt !== undefined) change.clockOffsetMs = now - sentAt;
  // A timestamp ahead of the gateway's current clock was recorded before that clock was set back.
  const isAhead = (time: number | null): boolean => sentAt !== undefined && (time ?? 0) > sentAt + MAX_AHEAD_MS;
  for (const field of ["completeUpTo", "heartbeatAt", "jobListAt"] as const)
    if (sentAt !== undefined && isAhead(instance[field])) change[field] = sentAt - MAX_AHEAD_MS;
  const timely = newEvents.filter(({ ts }) => !isAhead(ts));
  Object.assign(change, await trackPauses(tx, { ...instance, ...change }, timely));
  await storeAccountReports(tx, instance.id, timely);
  const current = <Field extends keyof InstanceRow>(field: Field): InstanceRow[Field] =>
    change[field] ?? instance[field];
  for (const { body, envelope, ts } of newEvents) {
    if (body?.eventType === "heartbeat") change.heartbeatReceivedAt = now;
    if (isAhead(ts)) continue;
    if (envelope.bootId !== undefined) change.completeUpTo = greatest(current("completeUpTo"), ts);
    if (body?.eventType === "heartbeat" && ts > (current("heartbeatAt") ?? 0)) {
      const { eventType: _eventType, ...heartbeat } = body;
      Object.assign(change, { heartbeat, heartbeatAt: ts });
    } else if (body?.eventType === "job_list" && ts >= (current("jobListAt") ?? 0)) {
      Object.assign(change, { jobList: body.jobIds, jobListAt: ts });
    } else if (body?.eventType === "model_catalogue") {
      const { eventType: _eventType, ...catalogue } = body;
      await storeCatalogue(tx, { instanceId: instance.id, reportedAt: ts, catalogue });
    } else if (body?.eventType === "spool_dropped") {
      change.droppedEvents = current("droppedEvents") + body.count;
      change.lastDropAt = greatest(current("lastDropAt"), ts);
      change.lostUpTo = greatest(current("lostUpTo"), body.lostUpTo);
    }
  }
  const statement = tx.update(instances).set(change).where(eq(instances.id, instance.id)).getSQL();
  return { instance: { ...instance, ...change }, statement };
}

async function storeCatalogue(tx: Transaction, row: typeof modelCatalogues.$inferSelect): Promise<void> {
  const setWhere = lte(modelCatalogues.reportedAt, row.reportedAt);
  await tx
    .insert(modelCatalogues)
    .values(row)
    .onConflictDoUpdate({ target: modelCatalogues.instanceId, set: row, setWhere });
}

/** Returns the statement that records the first and last event, and the start and stop time, of each gateway process. */
export function bootsStatement(instanceId: string, newEvents: readonly ParsedEvent[]): SQL | undefined {
  const rows = new Map<string, BootRow>();
  for (const { envelope, body, ts } of newEvents) {
    const { bootId: id, eventType } = envelope;
    // `cron_finished` may come from a run log, whose lines can be older than the process that read them.
    if (id === undefined || eventType === "cron_finished") continue;
    const boot = rows.get(id) ?? {
      instanceId,
      id,
      firstEventAt: ts,
      lastEventAt: ts,
      startedAt: null,
      stoppedAt: null,
      openclawVersion: null,
    };
    boot.firstEventAt = Math.min(boot.firstEventAt, ts);
    boot.lastEventAt = Math.max(boot.lastEventAt, ts);
    if (eventType === "gateway_start") boot.startedAt = least(boot.startedAt, ts);
    if (eventType === "gateway_stop") boot.stoppedAt = greatest(boot.stoppedAt, ts);
    if ((body?.eventType === "gateway_start" || body?.eventType === "heartbeat") && body.openclawVersion)
      boot.openclawVersion = greatest(boot.openclawVersion, body.openclawVersion);
    rows.set(id, boot);
  }
  return insertStatement(boots, [...rows.values()])?.append(sql`
    on conflict (instance_id, id) do update set
      first_event_at = least(stored.first_event_at, excluded.first_event_at),
      last_event_at = greatest(stored.last_event_at, excluded.last_event_at),
      started_at = least(stored.started_at, excluded.started_at),
      stopped_at = greatest(stored.stopped_at, excluded.stopped_at),
      openclaw_version = greatest(stored.openclaw_version collate "C", excluded.openclaw_version)`);
}
