import { type SQL, sql } from "drizzle-orm";
import type { Transaction } from "@/db/client.ts";
import { timestamp } from "@/db/queries/scope.ts";
import type { Gateway } from "../monitored.ts";
import { HOUR } from "../words.ts";
import { BASELINE_RUNS } from "./baseline.ts";
import type { PastRun } from "./past-run.ts";

/* A window is a stretch of one job's runs: some that need a review, with the earlier ones that they are compared to. */

export type LoadedRun = PastRun & { jobId: string; needsReview: boolean; isPruned: boolean };
export type ChangedRun = Pick<PastRun, "id" | "startedAt"> & {
  jobId: string | null;
  isReviewable: boolean;
  /** True if the run has changed since the last check only because it was derived again from its stored events. */
  isRecalculated: boolean;
};

export interface Window {
  /** Newest first. */
  runs: LoadedRun[];
  /** True if the window ends with the job's latest run. */
  isLatest: boolean;
}

export const HISTORY_RUNS = BASELINE_RUNS + 10;
/** A job with more new runs than this is reviewed in several windows, which limits the memory that a review needs. */
export const MAX_WINDOW_RUNS = 1000;
const MAX_SKIPS_AND_MISSES = 30;
const HAS_EXECUTED = sql`status not in ('skipped', 'missed')`;

/** Selects a `PastRun` from a row of `runs` that is aliased as `r`. */
export const PAST_RUN_COLUMNS = sql`r.id, r.kind, r.imported or r.has_imported_outcome as imported, r.status, r.cause, left(r.error, 600) as error,
  r.provider, r.delivery, left(r.delivery_error, 600) as "deliveryError", r.evidence, r.review,
  (extract(epoch from r.started_at) * 1000)::float8 as "startedAt", (extract(epoch from r.ended_at) * 1000)::float8 as "endedAt",
  r.duration_ms::float8 as "durationMs", r.tool_count as "toolCount", r.block_count as "blockCount", r.cost_usd as "costUsd",
  r.cost_source as "costSource", (r.input_tokens + coalesce(r.output_tokens, 0))::float8 as tokens`;

/**
 * Selects the settled runs, which have no `due_at`. Runs dated in the future by a wrong clock are left out, because
 * such a run would stay the job's latest run and hide later failures. A `sequenced` run is timed by the gateway's
 * clock, so it is compared with `completeUpTo`, the time up to which the gateway's events have arrived.
 */
export function isSettled({ completeUpTo, importedAt }: Gateway): SQL {
  return sql`due_at is null and (not sequenced or started_at < ${timestamp((completeUpTo ?? 0) + HOUR)})
    and (not imported or started_at <= ${timestamp(importedAt ?? 0)})`;
}

/** Empties the instance's queue of runs that need a review, and returns them, oldest first. */
export async function takeChangedRuns(tx: Transaction, gateway: Gateway): Promise<ChangedRun[]> {
  return tx.execute<ChangedRun>(sql`
    with taken as (delete from pending_reviews where instance_id = ${gateway.id} returning run_id)
    select id, job_id as "jobId", (extract(epoch from started_at) * 1000)::float8 as "startedAt",
      ${isSettled(gateway)} and ${HAS_EXECUTED} as "isReviewable", review ? 'isRecalculated' as "isRecalculated"
    from runs where instance_id = ${gateway.id} and id = any(array(select run_id from taken)) order by started_at, id`);
}

/**
 * Loads each job's window around the oldest of its pending runs, or its latest window if none is pending. An external
 * job's runs may overlap, so they are ordered by end time. Skipped and missed runs are read separately, so that many of
 * them cannot hide the last run that executed.
 */
export async function loadWindows(
  tx: Transaction,
  gateway: Gateway,
  pendingByJob: ReadonlyMap<string, readonly ChangedRun[]>,
  unreviewedIds: ReadonlySet<string>,
): Promise<Map<string, Window>> {
  const wanted = [...pendingByJob].map(([id, pending]) => ({
    id,
    from_ms: pending[0]?.startedAt ?? "Infinity",
    from_id: pending[0]?.id ?? "",
    runs: Math.min(pending.length + HISTORY_RUNS, MAX_WINDOW_RUNS),
  }));
  const settled = sql`from runs where job_id = j.id and ${isSettled(gateway)}`;
  const start = sql`(to_timestamp(j.from_ms / 1000)::timestamptz(3), j.from_id)`;
  const rows = await tx.execute<LoadedRun & { isFromStart: boolean }>(sql`
    select ${PAST_RUN_COLUMNS}, r.job_id as "jobId", r.pruned_event_count > 0 as "isPruned",
      r.is_from_start as "isFromStart"
    from jsonb_to_recordset(${JSON.stringify(wanted)}::text::jsonb) as j(id text, from_ms float8, from_id text, runs int)
    cross join lateral (
      (select *, true as is_from_start ${settled} and ${HAS_EXECUTED} and (started_at, id) >= ${start} order by started_at, id limit j.runs)
      union all (select *, false ${settled} and ${HAS_EXECUTED} and (started_at, id) < ${start} order by started_at desc, id desc limit ${HISTORY_RUNS})
      union all (select *, false ${settled} and status <> 'ok' and status in ('skipped', 'missed') order by started_at desc limit ${MAX_SKIPS_AND_MISSES})
    ) r order by case when r.kind = 'external' then coalesce(r.ended_at, r.started_at) else r.started_at end desc, r.id`);
  const loaded = new Map(wanted.map(({ id, runs: room }) => [id, { runs: [] as LoadedRun[], room }]));
  for (const { isFromStart, ...run } of rows) {
    run.needsReview = unreviewedIds.has(run.id);
    const window = loaded.get(run.jobId);
    window?.runs.push(run);
    if (window && isFromStart) window.room--;
  }
  return new Map([...loaded].map(([id, { runs, room }]) => [id, { runs, isLatest: room > 0 }]));
}
