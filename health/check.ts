import { and, eq, isNotNull, max, or } from "drizzle-orm";
import { upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { type Rule, VITALS, type Vital } from "@/db/enums.ts";
import { lockInstance } from "@/db/locks.ts";
import { withOutage } from "@/db/n8n.ts";
import { newId } from "@/db/random-id.ts";
import { readRecalculation } from "@/db/recalculation.ts";
import { type IncidentRow, instanceHealth, jobHealth } from "@/db/schema/health.ts";
import { boots, instances } from "@/db/schema/instances.ts";
import type { N8nStatus } from "@/db/schema/n8n.ts";
import { vitalHours } from "@/db/schema/rollups.ts";
import { runs } from "@/db/schema/runs.ts";
import { downtimeSince, readDowntime } from "@/db/uptime.ts";
import { refreshRecurringTurns } from "./history/recurring-turns.ts";
import { refreshHistories } from "./history/refresh.ts";
import { type ReconcileContext, reconcile } from "./incidents/reconcile.ts";
import { loadKnownIncidents, saveUpdates } from "./incidents/store.ts";
import { type Gateway, gatewayOf, isActive, isOneShot, loadJobs, type MonitoredJob } from "./monitored.ts";
import { loadAccountsOf, loadProvidersOf } from "./providers/load.ts";
import { keysWithoutNewEvidence, withCheckedRuns, withoutAlerts } from "./recalculated.ts";
import { loadRepairPauses } from "./repair-pauses.ts";
import type { Finding, RuleInput } from "./rules/finding.ts";
import { groupFindings } from "./rules/grouping.ts";
import { instanceFindings, isSilent, missingHook } from "./rules/instance.ts";
import { jobFindings } from "./rules/jobs.ts";
import { n8nFindings } from "./rules/n8n.ts";
import { accountFindings, needsProviders, withResetTime } from "./rules/providers.ts";
import { keyOfTurns, recurringTurnFindings } from "./rules/recurring-turns.ts";
import { loadSearchMatches } from "./rules/search-matches.ts";
import { keyOfSearch, listSearchRules } from "./rules/search-store.ts";
import { searchFindings } from "./rules/searches.ts";
import { type Rules, readRules } from "./settings.ts";
import { recordMisses, replaceMisses } from "./slots/missed-runs.ts";
import { syncSchedules } from "./slots/sync-schedules.ts";
import { type Measurements, measure } from "./vitals/measure.ts";
import { readingOf } from "./vitals/thresholds.ts";
import { HOUR, MINUTE } from "./words.ts";

const MEASURE_EVERY_MS = 8000;
/** A sender whose events are further behind than this, and that has just sent some, is still emptying its spool. */
const MAX_EVENT_LAG_MS = MINUTE;
const RECENT_CONTACT_MS = 2000;

export async function listInstanceIds(db: Database): Promise<string[]> {
  const hasData = or(isNotNull(instances.lastContactAt), isNotNull(instances.importedAt));
  return (await db.select({ id: instances.id }).from(instances).where(hasData)).map(({ id }) => id);
}

/**
 * Runs the health rules for one instance, and updates its incidents to match the findings. While the instance's spool
 * is catching up, it does nothing and returns "later", because a failure in this batch may have recovered in the next.
 */
export async function checkInstance(db: Database, instanceId: string, now: number): Promise<"done" | "later"> {
  const rules = await readRules(db);
  const measurements = await currentMeasurements(db, instanceId, rules, now);
  return db.transaction(async (tx) => {
    const gateway = gatewayOf(await lockInstance(tx, instanceId), now);
    const { completeUpTo, lastContactAt, offsetMs } = gateway;
    if (
      completeUpTo !== null &&
      now - offsetMs - completeUpTo > MAX_EVENT_LAG_MS &&
      now - (lastContactAt ?? 0) < RECENT_CONTACT_MS
    )
      return "later";

    const jobs = await loadJobs(tx, instanceId, rules);
    const { requestedAt: recalculatedAt } = await readRecalculation(tx);
    const recurringTurns = await refreshRecurringTurns(tx, gateway);
    const changedRunIds = await updateJobHealth(tx, gateway, jobs, now, recalculatedAt);
    const input: RuleInput = {
      now,
      gateway,
      rules,
      jobs,
      recurringTurns,
      measurements,
      bootStartedAt:
        (
          await tx
            .select({ at: max(boots.startedAt) })
            .from(boots)
            .where(eq(boots.instanceId, instanceId))
        )[0]?.at ?? null,
      openRuns: await tx
        .select({
          id: runs.id,
          jobId: runs.jobId,
          startedAt: runs.startedAt,
          sequenced: runs.sequenced,
          evidence: runs.evidence,
        })
        .from(runs)
        .where(and(eq(runs.instanceId, instanceId), isNotNull(runs.dueAt), eq(runs.imported, false))),
      repairPauses: await loadRepairPauses(tx, instanceId, jobs),
      silentForMs: await timeSinceHeartbeat(tx, gateway, now),
    };
    const known = await loadKnownIncidents(tx, instanceId, now);
    // `cron_changed` is the hook through which OpenClaw reports its scheduler's jobs and runs.
    const mayBeMissingEvents = isSilent(input) || missingHook(input) === "cron_changed";
    // An incident is "watched" while it is open, or was resolved by hand and its problem persists.
    const watchedKeys = new Set(known.filter(({ isWatched }) => isWatched).map(({ key }) => key));
    const ofN8n = gateway.n8n && (await checkN8n(tx, input, gateway.n8n, watchedKeys));
    const ofRuns = ofN8n ? [] : [...jobFindings(input, mayBeMissingEvents), ...recurringTurnFindings(input)];
    const accounts = await loadAccountsOf(tx, gateway);
    const providers = needsProviders(ofRuns, accounts, now) ? await loadProvidersOf(tx, gateway, accounts, now) : [];
    const searchRules = await listSearchRules(tx);
    const matches = await loadSearchMatches(tx, gateway, searchRules, changedRunIds, now);
    const jobNames = new Map(jobs.map(({ id, name }) => [id, name]));
    const findings = groupFindings(
      [
        ...(ofN8n ?? instanceFindings(input)),
        ...ofRuns.map((finding) => withResetTime(finding, providers, input)),
        ...accountFindings(input, { accounts, providers, watchedKeys }),
        ...searchFindings({ searchRules, matches, known, jobNames, now }),
      ],
      watchedKeys,
      jobNames,
    );
    const updates = reconcile(findings, known, reconcileContextOf(input, searchRules.map(keyOfSearch)));
    const oldKeys = await keysWithoutNewEvidence(tx, findings, input, recalculatedAt);
    await saveUpdates(tx, withoutAlerts(updates, oldKeys, known), known, now);
    return "done";
  });
}

/** Also records the time for which the n8n has stopped, so that its workflows' slots in that time are not misses. */
async function checkN8n(
  tx: Transaction,
  input: RuleInput,
  status: N8nStatus,
  watchedKeys: ReadonlySet<string>,
): Promise<Finding[]> {
  const { findings, stop } = n8nFindings(input, status, watchedKeys);
  if (stop) {
    const n8n = { ...status, outages: withOutage(status.outages, stop) };
    await tx.update(instances).set({ n8n }).where(eq(instances.id, input.gateway.id));
  }
  return findings;
}

/** Measuring reads a day of runs, so it is done without holding the instance's lock. */
async function currentMeasurements(db: Database, instanceId: string, rules: Rules, now: number): Promise<Measurements> {
  const [row] = await db
    .select({ instance: instances, health: instanceHealth })
    .from(instances)
    .leftJoin(instanceHealth, eq(instanceHealth.instanceId, instances.id))
    .where(eq(instances.id, instanceId));
  if (row === undefined) throw new Error(`There is no instance ${instanceId}.`);
  // Measurements that an earlier release stored lack the newer vitals, so they are not reused.
  if (row.health?.vitals.length === VITALS.length && Math.abs(now - row.health.measuredAt) < MEASURE_EVERY_MS)
    return row.health.measurements as Measurements;
  const measurements = await measure(db, gatewayOf(row.instance, now), now);
  const vitals = VITALS.map((name) => readingOf(name, measurements.vitals[name], rules.vitals[name]));
  await upsertRows(db, instanceHealth, [{ instanceId, measuredAt: now, vitals, measurements }]);
  const values = Object.fromEntries(vitals.map(({ name, value }) => [name, value]));
  await upsertRows(db, vitalHours, [{ instanceId, hour: now - (now % HOUR), values }]);
  return measurements;
}

/**
 * Updates each job's `job_health` row: its schedule, its missed slots and the summary of its runs (`standing`). Returns
 * the ids of the runs that have changed since the last check, other than by a recalculation (a pass that derives the
 * causes, flags and costs of stored runs again).
 */
async function updateJobHealth(
  tx: Transaction,
  gateway: Gateway,
  jobs: readonly MonitoredJob[],
  now: number,
  recalculatedAt: number | undefined,
): Promise<string[]> {
  const before = jobs.map(({ health }) => ({ ...health }));
  await syncSchedules(tx, gateway, jobs, now);
  const replaced = await replaceMisses(tx, gateway.id);
  await recordMisses(tx, gateway, jobs);
  const reviewed = await refreshHistories(tx, gateway, jobs);
  for (const [index, { health }] of jobs.entries())
    health.standing = withCheckedRuns(health.standing, before[index]?.standing ?? {}, recalculatedAt);
  const changed = jobs
    .map(({ health }) => health)
    .filter((health, index) =>
      Object.entries(before[index] ?? {}).some(([field, value]) => health[field as keyof typeof health] !== value),
    );
  await upsertRows(tx, jobHealth, changed);
  if (reviewed.length > 0)
    await publishChange(tx, { topic: "runs", runIds: [...replaced, ...reviewed.map(({ id }) => id)] });
  return reviewed.flatMap(({ id, isRecalculated }) => (isRecalculated ? [] : id));
}

/** Returns the time since the gateway's last heartbeat, not counting Tidewatch's own downtime. */
async function timeSinceHeartbeat(tx: Transaction, { heartbeatReceivedAt }: Gateway, now: number): Promise<number> {
  if (heartbeatReceivedAt === null) return 0;
  const elapsed = now - heartbeatReceivedAt;
  return elapsed < MINUTE ? elapsed : elapsed - downtimeSince(await readDowntime(tx, now), heartbeatReceivedAt);
}

function reconcileContextOf(
  { now, gateway, rules, jobs, recurringTurns }: RuleInput,
  searchKeys: readonly string[],
): ReconcileContext {
  const byId = new Map(jobs.map((job) => [job.id, job]));
  const isTrueOfEveryJob = ({ jobIds }: IncidentRow, test: (job: MonitoredJob) => boolean): boolean =>
    jobIds.length > 0 && jobIds.every((id) => byId.has(id) && test(byId.get(id) as MonitoredJob));
  const isMuted = (rule: Rule, muted: readonly Rule[]): boolean =>
    muted.includes(rule) || rules.vitals[rule as Vital]?.notify === false;
  const hasJustSucceeded = ({ health: { standing } }: MonitoredJob): boolean =>
    standing.lastDone?.status === "ok" && standing.misses === undefined;
  return {
    now,
    instanceId: gateway.id,
    newId,
    isNoLongerChecked: (incident) =>
      incident.rule === "search"
        ? !searchKeys.includes(incident.key)
        : isMuted(incident.rule, rules.mutedRules) ||
          isTrueOfEveryJob(
            incident,
            (job) =>
              isMuted(incident.rule, job.rules.mutedRules) ||
              !(isActive(job) || (isOneShot(job) && hasJustSucceeded(job))),
          ),
    isStable: (incident) =>
      recurringTurns.some(
        (turns) =>
          keyOfTurns(turns) === incident.key && (turns.goodSince ?? 0) + gateway.offsetMs > incident.occurredAt,
      ) ||
      isTrueOfEveryJob(
        incident,
        ({ health: { standing } }) =>
          (standing.goodSince ?? 0) + gateway.offsetMs > incident.occurredAt ||
          // An operator who calls the latest run fine need not wait to see whether the problem returns.
          (incident.rule === "suspect" && standing.lastOk?.evidence.verdict?.done === true),
      ),
    isStillFailing: (incident) => isTrueOfEveryJob(incident, (job) => !hasJustSucceeded(job)),
  };
}
