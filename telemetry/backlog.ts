import { eq, sql } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { SIGNALS, type Signal } from "@/db/enums.ts";
import { time } from "@/db/queries/run-query.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { exportSignals, pendingExports } from "@/db/schema/telemetry.ts";

/** The state of the export queue for one signal (traces, metrics or logs). */
export interface Backlog {
  signal: Signal;
  waiting: number;
  /** The age of the oldest pending export. Exports of past runs that a user requested are not considered. */
  lagMs: number;
  /** The number of runs or log records that are no longer retried because the collector returned an error for them. */
  refused: number;
  /** The number of spans, data points or log records that the collector dropped from requests that it accepted. */
  rejected: number;
  lastSuccessAt: number | null;
  lastErrorAt: number | null;
  lastError: string | null;
}

export const historyRequestSchema = z.strictObject({
  from: time.optional().describe("Only runs that started at or after this. By default, all."),
});

export async function readBacklogs(db: Queryable, now: number): Promise<Backlog[]> {
  // `owed_exports` is the outbox (`pendingExports`). `uncounted` holds the changes that are yet to be counted in the
  // metrics and queued for export.
  const [states, queues, [uncounted]] = await Promise.all([
    db.select().from(exportSignals),
    db.execute<{ signal: Signal; waiting: number; refused: number; oldestAt: number | null }>(sql`
      select signal, (count(*) filter (where not is_refused))::int as waiting, (count(*) filter (where is_refused))::int as refused,
        ${epoch("min(queued_at) filter (where not is_refused and not is_history)")} as "oldestAt"
      from owed_exports group by signal`),
    db.execute<{ at: number }>(sql`select ${epoch("at")} as at from uncounted order by seq limit 1`),
  ]);
  return SIGNALS.map((signal) => {
    const { waiting = 0, refused = 0, oldestAt } = queues.find((queue) => queue.signal === signal) ?? {};
    const state = states.find((row) => row.signal === signal);
    return {
      signal,
      waiting,
      lagMs: now - Math.min(oldestAt ?? now, uncounted?.at ?? now, now),
      refused,
      rejected: state?.rejected ?? 0,
      lastSuccessAt: state?.lastSuccessAt ?? null,
      lastErrorAt: state?.lastErrorAt ?? null,
      lastError: state?.lastError ?? null,
    };
  });
}

/**
 * Queues the traces of past runs that have settled (`due_at` is null), including imported runs. Returns the number of
 * runs that were newly queued.
 */
export async function queueHistory(db: Queryable, from: number | undefined, now: number): Promise<number> {
  const { count } = await db.execute(sql`
    insert into owed_exports (signal, run_id, queued_at, is_history)
    select 'traces', r.id, ${timestamp(now)}, true from runs r
    where r.due_at is null and r.started_at >= ${timestamp(from ?? 0)}
      and not exists (select from owed_exports o where o.run_id = r.id and not o.is_refused)
    order by r.started_at desc`);
  return count;
}

/** Queues the exports that the collector refused for another attempt, and returns their number. */
export async function requeueRefused(db: Queryable, now: number, signal?: Signal): Promise<number> {
  const { count } = await db
    .update(pendingExports)
    .set({ isRefused: false, attempts: 0, maxBatch: null, queuedAt: now })
    .where(
      sql`${pendingExports.isRefused} and ${signal === undefined ? sql`true` : eq(pendingExports.signal, signal)}`,
    );
  return count;
}
