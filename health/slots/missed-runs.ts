import { createHash } from "node:crypto";
import { and, asc, eq, gte, isNotNull, ne, sql } from "drizzle-orm";
import { upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { Span } from "@/db/columns.ts";
import { awaitsReview, requestReviews } from "@/db/pending-reviews.ts";
import { boots } from "@/db/schema/instances.ts";
import { runAliases, runs } from "@/db/schema/runs.ts";
import { readDowntime } from "@/db/uptime.ts";
import type { Gateway, MonitoredJob } from "../monitored.ts";
import { DAY, MINUTE } from "../words.ts";
import { type Firing, findMisses, type Miss, type SlotCheckInput, spansWithAtLeast } from "./find-misses.ts";
import { timetableOf } from "./timetable.ts";

type StoredFiring = { jobId: string; startedAt: number; endedAt: number | null; status: string };

const MAX_FIRINGS = 1000;
/** How many firings before the slot are loaded. This is enough to detect the longest backoff. */
const FIRINGS_BEFORE = 6;
/**
 * An external job's clock may be ahead of the server's, so its ping may be early by as much as its grace period, and by
 * at least this.
 */
const MIN_EXTERNAL_EARLY_MS = MINUTE;
/** How many jobs a gateway is assumed to run at once if its heartbeat does not report a limit. */
export const DEFAULT_MAX_CONCURRENT_RUNS = 8;

/** Checks the slots whose grace period has ended, and stores a missed run for each slot that had no run. */
export async function recordMisses(tx: Transaction, gateway: Gateway, jobs: readonly MonitoredJob[]): Promise<void> {
  const { completeUpTo, heartbeat, isExternal, n8n } = gateway;
  if (completeUpTo === null || (heartbeat === null && !isExternal)) return;
  const due = jobs.filter(
    ({ health, rules }) =>
      health.nextSlotAt !== null && health.nextSlotAt + rules.graceMinutes * MINUTE <= completeUpTo,
  );
  if (due.length === 0) return;

  const firings = await loadFirings(tx, due);
  // A ping sent while Tidewatch was down is lost, so slots in that time are not reported as missed.
  const serverDowntime: Span[] = isExternal ? await readDowntime(tx, completeUpTo) : [];
  let delays: Pick<SlotCheckInput, "queueFull" | "outages"> | undefined;
  const missed: (typeof runs.$inferInsert)[] = [];
  for (const job of due) {
    const timetable = timetableOf(job.sourceId, job.definition ?? {}, heartbeat?.timeZone, heartbeat?.openclawVersion);
    const own = firings.get(job.id) ?? [];
    if (timetable === undefined || job.health.nextSlotAt === null) continue;
    const graceMs = job.rules.graceMinutes * MINUTE;
    const slotInput: SlotCheckInput = {
      timetable,
      slot: job.health.nextSlotAt,
      completeUpTo: own.length < MAX_FIRINGS ? completeUpTo : Math.min(completeUpTo, own.at(-1)?.startedAt ?? 0),
      graceMs,
      rescheduledAt: job.health.rescheduledAt ?? undefined,
      earlyMs: isExternal && !n8n ? Math.max(graceMs, MIN_EXTERNAL_EARLY_MS) : undefined,
      // Only OpenClaw backs off after a failure. n8n starts an execution even while the last one is still going.
      firings: isExternal
        ? own.map(({ startedAt, endedAt }) => ({ startedAt, endedAt: n8n ? startedAt : endedAt, failures: 0 }))
        : withFailureCounts(job, own),
      queueFull: [],
      outages: [],
      pauses: gateway.pauses,
      unobserved: n8n?.outages ?? serverDowntime,
    };
    let result = findMisses(slotInput);
    // Loading the gateway's full-queue periods and outages is expensive, so it is done only when a slot looks missed.
    if (result.misses.length > 0) {
      delays ??= await loadGatewayDelays(
        tx,
        gateway,
        due.reduce((first, { health }) => Math.min(first, health.nextSlotAt ?? first), slotInput.slot),
      );
      result = findMisses({ ...slotInput, ...delays });
    }
    job.health.nextSlotAt = result.nextSlot;
    // If n8n does not save a workflow's successes, a slot without an execution may have had a successful run.
    if (n8n && !job.definition?.payload?.savesSuccesses) continue;
    const isCertain = ({ at }: Miss): boolean => at > (gateway.lostUpTo ?? 0);
    missed.push(...result.misses.filter(isCertain).map((miss) => missedRun(job, miss)));
  }
  await upsertRows(tx, runs, missed);
  await requestReviews(
    tx,
    gateway.id,
    missed.map(({ id }) => id),
  );
}

/** Deletes a missed run when a late run arrives for its slot. The deleted run's id becomes an alias of the late run. */
export async function replaceMisses(tx: Transaction, instanceId: string): Promise<string[]> {
  // Each job's missed runs are searched once, and not again for each of its new runs.
  const replaced = await tx.execute<{ id: string; runId: string }>(sql`
    with late as materialized (
      select id, job_id, started_at from runs where ${awaitsReview("runs", instanceId)} and status <> 'missed'),
    slots as materialized (
      select slot.* from (select job_id, min(started_at) as first_at, max(started_at) as last_at from late group by job_id) j
      cross join lateral (
        select id, job_id, started_at, coalesce(slot_ends_at, 'infinity') as ends_at from runs
        where job_id = j.job_id and status = 'missed' and started_at <= j.last_at
          and j.first_at < coalesce(slot_ends_at, 'infinity') offset 0) slot)
    delete from runs missed using slots join late
      on late.job_id = slots.job_id and slots.started_at <= late.started_at and late.started_at < slots.ends_at
    where missed.instance_id = ${instanceId} and missed.id = any(array(select id from slots)) and missed.id = slots.id
    returning missed.id, late.id as "runId"`);
  await upsertRows(
    tx,
    runAliases,
    replaced.map((alias) => ({ instanceId, ...alias })),
  );
  return replaced.map(({ id }) => id);
}

async function loadFirings(tx: Transaction, jobs: readonly MonitoredJob[]): Promise<Map<string, StoredFiring[]>> {
  const wanted = jobs.map(({ id, health }) => ({ id, slot: new Date(health.nextSlotAt ?? 0) }));
  const actualRuns = sql`select * from runs where job_id = j.id and status <> 'missed'`;
  const rows = await tx.execute<StoredFiring>(sql`
    select j.id as "jobId", r.status, (extract(epoch from r.started_at) * 1000)::float8 as "startedAt",
      (extract(epoch from r.ended_at) * 1000)::float8 as "endedAt"
    from jsonb_to_recordset(${JSON.stringify(wanted)}::text::jsonb) as j(id text, slot timestamptz)
    cross join lateral (
      (${actualRuns} and started_at < j.slot order by started_at desc limit ${FIRINGS_BEFORE})
      union all (${actualRuns} and started_at >= j.slot order by started_at limit ${MAX_FIRINGS})
    ) r order by r.started_at`);
  const byJob = new Map(jobs.map(({ id }): [string, StoredFiring[]] => [id, []]));
  for (const row of rows) byJob.get(row.jobId)?.push(row);
  return byJob;
}

/**
 * Also uses the job's scheduler state, which records the last run and the failure count even if they happened before
 * Tidewatch was connected.
 */
function withFailureCounts({ state }: MonitoredJob, stored: readonly StoredFiring[]): Firing[] {
  const { lastRunAtMs, lastDurationMs = 0, consecutiveErrors = 0 } = state ?? {};
  let failures = 0;
  const firings = stored.map(({ startedAt, endedAt, status }): Firing => {
    failures = status === "ok" || status === "skipped" ? 0 : failures + 1;
    return {
      startedAt,
      endedAt,
      failures: startedAt === lastRunAtMs ? Math.max(failures, consecutiveErrors) : failures,
    };
  });
  if (lastRunAtMs === undefined || stored.some(({ startedAt }) => Math.abs(startedAt - lastRunAtMs) < 1000))
    return firings;
  const last = { startedAt: lastRunAtMs, endedAt: lastRunAtMs + lastDurationMs, failures: consecutiveErrors };
  return [...firings, last].sort((a, b) => a.startedAt - b.startedAt);
}

/** Loads the periods in which the gateway could not start a run, because its queue was full or it was down. */
async function loadGatewayDelays(
  tx: Transaction,
  gateway: Gateway,
  since: number,
): Promise<Pick<SlotCheckInput, "queueFull" | "outages">> {
  const others = await tx
    .select({ startedAt: runs.startedAt, endedAt: runs.endedAt })
    .from(runs)
    .where(
      and(
        eq(runs.instanceId, gateway.id),
        gte(runs.startedAt, since - 2 * DAY),
        isNotNull(runs.jobId),
        runs.sequenced.getSQL(),
        ne(runs.status, "missed"),
      ),
    );
  const gatewayBoots = await tx
    .select()
    .from(boots)
    .where(and(eq(boots.instanceId, gateway.id), isNotNull(boots.startedAt)))
    .orderBy(asc(boots.startedAt));
  const runSpans = others.map(
    ({ startedAt, endedAt }): Span => [startedAt, endedAt ?? gateway.completeUpTo ?? startedAt],
  );
  return {
    queueFull: spansWithAtLeast(gateway.heartbeat?.runSlots || DEFAULT_MAX_CONCURRENT_RUNS, runSpans),
    outages: gatewayBoots
      .slice(1)
      .map((boot, index): Span => [gatewayBoots[index]?.lastEventAt ?? boot.firstEventAt, boot.firstEventAt]),
  };
}

function missedRun(job: MonitoredJob, { at, until, duringOutage }: Miss): typeof runs.$inferInsert {
  const kind = job.definition?.payload?.kind;
  return {
    instanceId: job.instanceId,
    id: createHash("sha256").update(`missed ${job.id} ${at}`).digest("hex").slice(0, 20),
    kind: kind === "heartbeat" || kind === "external" ? kind : "cron",
    jobId: job.id,
    status: "missed",
    delivery: "unknown",
    cause: duringOutage ? "gateway_restart" : "other",
    flags: [],
    evidence: {},
    startedAt: at,
    droppedToolCount: 0,
    handedOver: false,
    eventCount: 0,
    presumed: false,
    sequenced: true,
    slotEndsAt: until,
  };
}
