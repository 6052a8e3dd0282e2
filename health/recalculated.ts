import { and, desc, eq, gt, gte } from "drizzle-orm";
import type { Transaction } from "@/db/client.ts";
import type { Rule } from "@/db/enums.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import { runs } from "@/db/schema/runs.ts";
import type { PastRun } from "./history/past-run.ts";
import type { HistorySummary } from "./history/summary.ts";
import type { Update } from "./incidents/reconcile.ts";
import type { Gateway, MonitoredJob } from "./monitored.ts";
import type { GroupedFinding } from "./rules/grouping.ts";

/*
 * Keeps a recalculation (a pass that derives the causes, flags and costs of stored runs again) from notifying anyone. A
 * run that the health check had already seen has sent any alert that it needed, so a finding that is based only on such
 * runs changes incidents without a notification.
 */

/** The runs that a job's history summary referred to when the latest recalculation was requested. */
interface CheckedRuns {
  requestedAt: number;
  keys: string[];
}

type StoredSummary = HistorySummary & { checkedRuns?: CheckedRuns };

/** The rules that read a run's cause, flags or cost. */
const AFFECTED_RULES: ReadonlySet<Rule> = new Set([
  "failed",
  "skipping",
  "delivery",
  "loop",
  "assertion",
  "new_block",
  "suspect",
  "spike",
  "slow",
] as const);

const NOTE = "This was found by recalculating stored runs, so nobody was notified.";

/** A recalculation never changes how a run ended. If a late event does, the run counts as new. */
const keyOf = ({ id, status, delivery }: PastRun): string => `${id} ${status} ${delivery}`;

function citedRuns({ lastDone, lastOk, newlyBlocked, skips, undelivered }: HistorySummary): PastRun[] {
  return [lastDone, lastOk, newlyBlocked, skips?.latest, undelivered?.latest].filter((run) => run !== undefined);
}

/** Returns `current` with its record of checked runs. `earlier` is the summary that the previous check stored. */
export function withCheckedRuns(
  current: StoredSummary,
  earlier: StoredSummary,
  requestedAt: number | undefined,
): StoredSummary {
  if (requestedAt === undefined) return current;
  const checkedRuns =
    earlier.checkedRuns?.requestedAt === requestedAt
      ? earlier.checkedRuns
      : { requestedAt, keys: [...new Set(citedRuns(earlier).map(keyOf))] };
  return current.checkedRuns === checkedRuns ? current : { ...current, checkedRuns };
}

/** Returns the keys of the findings for which nothing has happened since the recalculation was requested. */
export async function keysWithoutNewEvidence(
  tx: Transaction,
  findings: readonly GroupedFinding[],
  { gateway, jobs }: { gateway: Gateway; jobs: readonly MonitoredJob[] },
  requestedAt: number | undefined,
): Promise<Set<string>> {
  if (requestedAt === undefined) return new Set();
  const checkedIds = new Set(jobs.flatMap(({ health }) => checkedRunIds(health.standing)));
  const keys = new Set<string>();
  for (const { key, rule, runIds, memberKeys } of findings) {
    // A group lists the latest run of each member, and a single finding lists its whole streak.
    const latestIds = memberKeys ? runIds : runIds.slice(0, 1);
    const isOld =
      rule === "budget"
        ? !(await hasSpentSince(tx, gateway, requestedAt))
        : AFFECTED_RULES.has(rule) && latestIds.length > 0 && latestIds.every((id) => checkedIds.has(id));
    if (isOld) keys.add(key);
  }
  return keys;
}

function checkedRunIds(summary: StoredSummary): string[] {
  return citedRuns(summary).flatMap((run) => (summary.checkedRuns?.keys.includes(keyOf(run)) ? run.id : []));
}

/** The search starts from the newest run, so it ends at once on a gateway that is over its budget and still spending. */
async function hasSpentSince(tx: Transaction, { id, offsetMs }: Gateway, time: number): Promise<boolean> {
  const found = await tx
    .select({ id: runs.id })
    .from(runs)
    .where(
      and(eq(runs.instanceId, id), gte(runs.startedAt, time - offsetMs), gt(runs.costUsd, 0), eq(runs.imported, false)),
    )
    .orderBy(desc(runs.startedAt))
    .limit(1);
  return found.length > 0;
}

/** Takes out of the updates to these incidents whatever would send an alert. */
export function withoutAlerts(
  updates: readonly Update[],
  keys: ReadonlySet<string>,
  known: readonly IncidentRow[],
): Update[] {
  return updates.map((update) => {
    const { incident, notes } = update;
    if (!keys.has(incident.key) || incident.resolvedAt !== null) return update;
    const open = known.find(({ id, resolvedAt }) => id === incident.id && resolvedAt === null);
    if (open === undefined)
      return incident.signalledAt === null
        ? update
        : { incident: { ...incident, signalledAt: null }, notes: [...notes, NOTE] };
    // A higher severity alone would alert a channel that takes only critical incidents.
    const { signalledAt, severity, acknowledgedAt, acknowledgedBy } = open;
    if (incident.signalledAt === signalledAt && incident.severity === severity) return update;
    return { incident: { ...incident, signalledAt, severity, acknowledgedAt, acknowledgedBy }, notes: [] };
  });
}
