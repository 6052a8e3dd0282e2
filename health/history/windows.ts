import { type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { RowCache, versionOf } from "@/db/row-cache.ts";
import type { Gateway } from "../monitored.ts";
import { HOUR } from "../words.ts";
import { BASELINE_RUNS } from "./baseline.ts";
import { endOf, type PastRun } from "./past-run.ts";

/* A window is a stretch of one job's runs: some that need a review, with the earlier ones that they are compared to. */

type StoredRun = PastRun & { jobId: string; isPruned: boolean };
export type LoadedRun = StoredRun & { needsReview: boolean };
export type ChangedRun = Pick<PastRun, "id" | "startedAt"> & {
  jobId: string | null;
  isReviewable: boolean;
  /** True if `runs.review` is not empty. */
  hasReview: boolean;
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
  ${epoch("r.started_at")} as "startedAt", ${epoch("r.ended_at")} as "endedAt",
  r.duration_ms::float8 as "durationMs", r.tool_count as "toolCount", r.block_count as "blockCount", r.cost_usd as "costUsd",
  r.cost_source as "costSource", (r.input_tokens + coalesce(r.output_tokens, 0))::float8 as tokens`;

const LOADED_RUN_COLUMNS = sql`${PAST_RUN_COLUMNS}, r.job_id as "jobId", r.pruned_event_count > 0 as "isPruned"`;

const earlierRuns = new RowCache<StoredRun>(20_000);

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
    select id, job_id as "jobId", ${epoch("started_at")} as "startedAt",
      ${isSettled(gateway)} and ${HAS_EXECUTED} as "isReviewable", review ? 'isRecalculated' as "isRecalculated",
      review <> '{}' as "hasReview"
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
  const settled = sql`from runs where ${isSettled(gateway)}`;
  const start = sql`(j.id, to_timestamp(j.from_ms / 1000)::timestamptz(3), j.from_id)`;
  // Only the index by job has this order. With `job_id = j.id`, Postgres reads the runs of all jobs by time while its
  // statistics know few jobs, as they do during an import.
  const executed = sql`${settled} and ${HAS_EXECUTED} and (job_id, started_at, id)`;
  const ofEachJob = (select: SQL): SQL => sql`
    jsonb_to_recordset(${JSON.stringify(wanted)}::text::jsonb) as j(id text, from_ms float8, from_id text, runs int)
    cross join lateral (${select}) r`;
  const fromStart = await tx.execute<StoredRun>(sql`
    select ${LOADED_RUN_COLUMNS} from ${ofEachJob(sql`
      select * ${executed} >= ${start} and job_id <= j.id order by job_id, started_at, id limit j.runs`)}`);
  const listing = sql`select r.id, ${versionOf("r")} as version from ${ofEachJob(sql`
    (select id, xmin, ctid ${executed} < ${start} and job_id >= j.id
      order by job_id desc, started_at desc, id desc limit ${HISTORY_RUNS})
    union all (select id, xmin, ctid ${settled} and job_id = j.id and status <> 'ok' and status in ('skipped', 'missed')
      order by started_at desc limit ${MAX_SKIPS_AND_MISSES})`)}`;
  const earlier = await earlierRuns.load(tx, listing, async (ids) => {
    const rows = await tx.execute<StoredRun & { version: string }>(sql`
      select ${LOADED_RUN_COLUMNS}, ${versionOf("r")} as version from runs r
      where r.instance_id = ${gateway.id} and ${isAnyOf(sql`r.id`, ids)}`);
    return rows.map((row) => ({ id: row.id, version: row.version, value: row }));
  });

  const windows = new Map(wanted.map(({ id }): [string, Window] => [id, { runs: [], isLatest: true }]));
  const add = (run: StoredRun): void => void windows.get(run.jobId)?.runs.push(copyOf(run, unreviewedIds.has(run.id)));
  for (const run of fromStart) add(run);
  for (const { id, runs: limit } of wanted) {
    const window = windows.get(id) as Window;
    window.isLatest = window.runs.length < limit;
  }
  for (const run of earlier) add(run);
  for (const { runs } of windows.values()) runs.sort((a, b) => timeOf(b) - timeOf(a) || (a.id < b.id ? -1 : 1));
  return windows;
}

const timeOf = (run: PastRun): number => (run.kind === "external" ? endOf(run) : run.startedAt);

function copyOf(run: StoredRun, needsReview: boolean): LoadedRun {
  return Object.assign(pastRunOf(run), { jobId: run.jobId, needsReview, isPruned: run.isPruned });
}

/** Returns a copy with only the fields of a `PastRun`. Naming them is many times faster than a rest pattern. */
export function pastRunOf(run: PastRun): PastRun {
  return {
    id: run.id,
    kind: run.kind,
    imported: run.imported,
    status: run.status,
    cause: run.cause,
    error: run.error,
    provider: run.provider,
    delivery: run.delivery,
    deliveryError: run.deliveryError,
    evidence: run.evidence,
    review: run.review,
    startedAt: run.startedAt,
    endedAt: run.endedAt,
    durationMs: run.durationMs,
    toolCount: run.toolCount,
    blockCount: run.blockCount,
    costUsd: run.costUsd,
    costSource: run.costSource,
    tokens: run.tokens,
  };
}
