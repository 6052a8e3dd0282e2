import { and, eq, gte, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { runParts } from "@/db/schema/runs.ts";
import { type Gateway, isOneShot, type MonitoredJob } from "../monitored.ts";
import { timetableOf } from "../slots/timetable.ts";
import { type ExcessInput, findExcessRuns, REQUEST_WAIT_MS } from "./excess-runs.ts";
import type { PastRun } from "./past-run.ts";
import type { Excess } from "./summary.ts";

/**
 * Checks whether a job runs more often than its schedule says. Which runs were manual or requested is loaded only if
 * the runs look excessive without that knowledge.
 */
export async function loadExcess(
  tx: Transaction,
  gateway: Gateway,
  job: MonitoredJob,
  runs: readonly PastRun[],
  gatewayStarts: readonly number[],
): Promise<Excess | undefined> {
  const { heartbeat } = gateway;
  // An n8n workflow can have other triggers beside its schedule.
  if (gateway.n8n) return undefined;
  const timetable = timetableOf(job.sourceId, job.definition ?? {}, heartbeat?.timeZone, heartbeat?.openclawVersion);
  // An external job's interval is the longest that it may go without a ping, and sets no upper limit.
  if (timetable === undefined || isOneShot(job) || (gateway.isExternal && timetable.everyMs !== undefined))
    return undefined;
  const input: ExcessInput = {
    runs,
    timetable,
    scheduledSince: job.health.rescheduledAt ?? 0,
    gatewayStarts,
    manualRunIds: new Set(),
    requestTimes: [],
  };
  if (findExcessRuns(input) === undefined) return undefined;

  const runIds = runs.map(({ id }) => id);
  const manual = await tx
    .select({ runId: runParts.runId })
    .from(runParts)
    .where(
      and(eq(runParts.instanceId, gateway.id), isAnyOf(runParts.runId, runIds), sql`${runParts.facts} ? 'manual'`),
    );
  const since = (runs.at(-1)?.startedAt ?? 0) + gateway.offsetMs - 2 * REQUEST_WAIT_MS;
  const requests = await tx
    .select({ takenAt: actions.takenAt })
    .from(actions)
    .where(and(eq(actions.jobId, job.id), eq(actions.type, "run"), gte(actions.requestedAt, since)))
    .orderBy(actions.requestedAt);
  return findExcessRuns({
    ...input,
    manualRunIds: new Set(manual.map(({ runId }) => runId)),
    requestTimes: requests.flatMap(({ takenAt }) => (takenAt === null ? [] : takenAt - gateway.offsetMs)),
  });
}
