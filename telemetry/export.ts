import { createHash } from "node:crypto";
import { and, eq, inArray, isNull, lte, ne, or, sql } from "drizzle-orm";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable } from "@/db/client.ts";
import type { Signal } from "@/db/enums.ts";
import { exportSignals, pendingExports, type SignalRow } from "@/db/schema/telemetry.ts";
import { requeueRefused } from "./backlog.ts";
import { type Batch, buildBatch, listDueExports, MAX_BATCH } from "./batches.ts";
import type { Target } from "./destination.ts";
import type { Outcome } from "./otlp/post.ts";
import type { ExportPlan } from "./settings.ts";

/** How much longer a lease lasts than a request's timeout. */
const LEASE_MARGIN_MS = 3000;
/** A lease ends even if requests have no time limit, because the server that holds it may have crashed. */
const MAX_LEASE_MS = 120_000;
const MAX_BACKOFF_MS = 15_000;
/**
 * A wrong URL or token gets the same responses as a proxy gives while its collector restarts, so such requests are
 * retried too, but more slowly.
 */
const MAX_MISCONFIGURED_BACKOFF_MS = 60_000;
/**
 * After this many consecutive failures the exporter backs off. One bad run cannot cause more, so the collector must be
 * at fault, and retrying quickly would only mark every run as refused.
 */
const MAX_FAILURES_WITHOUT_BACKOFF = 3;
const MAX_PAUSE_MS = 3_600_000;

/**
 * Sends one batch of a signal, if a batch is due and no other server is sending that signal. The outbox is updated only
 * after the response arrives, so a crash in between causes a duplicate instead of a loss. Returns whether a batch was
 * sent.
 */
export async function exportOnce(
  db: Database,
  signal: Signal,
  plan: ExportPlan,
  clock: () => number,
  stop?: AbortSignal,
): Promise<boolean> {
  const target = plan.targets[signal];
  if (target === undefined) return false;
  await resetIfTargetChanged(db, signal, target, clock());
  if (signal !== "metrics" && (await listDueExports(db, signal, clock())).length === 0) return false;
  const state = await acquireLease(db, signal, target, clock());
  if (state === undefined) return false;

  let change: Partial<SignalRow> = {};
  try {
    // The rows are read again under the lease, because another server may just have sent them. After a failure, every
    // second attempt prefers the past runs that a user asked to export, so that one failing run cannot block them.
    const history = state.failures % 2 === 1 ? await listDueExports(db, signal, clock(), true) : [];
    const rows = history.length > 0 ? history : await listDueExports(db, signal, clock());
    const batch = await buildBatch(db, signal, rows, plan, clock());
    if (signal !== "metrics" && batch.rows.length === 0) return false;
    // The SDK is large, and a server that exports nothing never loads it.
    const [{ encode }, { post }] = await Promise.all([import("./otlp/encode.ts"), import("./otlp/post.ts")]);
    let outcome: Outcome = { result: "accepted", error: null, rejected: 0 };
    for (const payload of batch.payloads) {
      const next = await post(target, encode(payload, target.protocol, plan, clock()), stop);
      outcome = { ...next, error: next.error ?? outcome.error, rejected: outcome.rejected + next.rejected };
      if (next.result !== "accepted") break;
    }
    if (stop?.aborted && outcome.result === "retry") return false;
    await updateOutbox(db, batch, outcome);
    change = nextSignalState(state, outcome, signal === "metrics" ? plan.metricIntervalMs : 0, clock());
    return true;
  } finally {
    await db
      .update(exportSignals)
      .set({ ...change, leasedUntil: null })
      .where(and(eq(exportSignals.signal, signal), eq(exportSignals.targetDigest, state.targetDigest)));
    await publishChange(db, { topic: "telemetry" });
  }
}

/** When the URL or the credentials change, resets the signal's failure state and requeues the refused exports. */
async function resetIfTargetChanged(db: Database, signal: Signal, target: Target, now: number): Promise<void> {
  const { url, protocol, headers, gzip } = target;
  const targetDigest = createHash("sha256")
    .update(JSON.stringify([url, protocol, headers, gzip]))
    .digest("hex");
  const [stored] = await db.select().from(exportSignals).where(eq(exportSignals.signal, signal));
  if (stored?.targetDigest === targetDigest) return;
  const initialState = { targetDigest, leasedUntil: null, pausedUntil: null, failures: 0 };
  const set = { ...initialState, lastSuccessAt: null, lastErrorAt: null, lastError: null };
  await db.transaction(async (tx) => {
    // Another server may have reset the signal since it was read, and may already hold its lease.
    const { count } = await tx
      .insert(exportSignals)
      .values({ signal, ...initialState })
      .onConflictDoUpdate({
        target: exportSignals.signal,
        set,
        setWhere: ne(exportSignals.targetDigest, targetDigest),
      });
    if (count > 0) await requeueRefused(tx, now, signal);
  });
}

async function acquireLease(
  db: Database,
  signal: Signal,
  { timeoutMs }: Target,
  now: number,
): Promise<SignalRow | undefined> {
  const { leasedUntil, pausedUntil } = exportSignals;
  const [state] = await db
    .update(exportSignals)
    .set({ leasedUntil: now + Math.min(timeoutMs || MAX_LEASE_MS, MAX_LEASE_MS) + LEASE_MARGIN_MS })
    .where(
      and(
        eq(exportSignals.signal, signal),
        or(isNull(leasedUntil), lte(leasedUntil, now)),
        or(isNull(pausedUntil), lte(pausedUntil, now)),
      ),
    )
    .returning();
  return state;
}

/**
 * Updates the outbox rows of a batch after a request. OTLP forbids resending a refused request, so the batch is split
 * in half instead. The halves are new requests, and repeated splitting isolates the run that causes the error.
 */
async function updateOutbox(db: Queryable, { rows, size }: Batch, { result }: Outcome): Promise<void> {
  const inBatch = inArray(
    pendingExports.seq,
    rows.map(({ seq }) => seq),
  );
  const attempted = { attempts: sql`${pendingExports.attempts} + 1` };
  const halved = sql`greatest(coalesce(${pendingExports.maxBatch}, ${MAX_BATCH}::int) / 2, 1)`;
  const isRetried = result === "retry" || result === "misconfigured";
  if (result === "accepted") await db.delete(pendingExports).where(inBatch);
  else if (!isRetried && size === 1) await db.update(pendingExports).set({ isRefused: true }).where(inBatch);
  else
    await db
      .update(pendingExports)
      .set({ ...attempted, maxBatch: isRetried ? halved : Math.ceil(size / 2) })
      .where(inBatch);
}

function nextSignalState(state: SignalRow, outcome: Outcome, intervalMs: number, now: number): Partial<SignalRow> {
  const { result, error, rejected, pauseMs } = outcome;
  const maxBackoffMs = result === "misconfigured" ? MAX_MISCONFIGURED_BACKOFF_MS : MAX_BACKOFF_MS;
  const backoffMs = Math.min(1000 * 2 ** Math.min(state.failures, 10), maxBackoffMs) * (0.75 + Math.random() / 4);
  const failures = result === "accepted" || result === "refused" ? 0 : state.failures + 1;
  const shouldWait =
    result === "retry" || (intervalMs === 0 && (result === "misconfigured" || failures > MAX_FAILURES_WITHOUT_BACKOFF));
  const waitMs = shouldWait ? Math.min(pauseMs ?? backoffMs, MAX_PAUSE_MS) : intervalMs;
  return {
    pausedUntil: waitMs > 0 ? now + Math.ceil(waitMs) : null,
    failures,
    rejected: state.rejected + rejected,
    ...(result === "accepted" && { lastSuccessAt: now }),
    ...(error !== null && { lastError: error, lastErrorAt: now }),
  };
}
