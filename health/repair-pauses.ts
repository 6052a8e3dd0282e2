import { and, eq, sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import type { RepairState } from "@/db/enums.ts";
import { repairs } from "@/db/schema/repairs.ts";
import type { MonitoredJob } from "./monitored.ts";

export interface RepairPause {
  reason: string;
  runIds: string[];
  /** False if the job was paused for running too often. */
  isForBudget: boolean;
}

/** `pending` is included because the gateway can report the pause before the repair is known to be applied. */
const PAUSED_STATES: readonly RepairState[] = ["pending", "applied", "undoing"];

/** Returns the jobs that a `pause_job` repair keeps paused, by id. */
export async function loadRepairPauses(
  db: Queryable,
  instanceId: string,
  jobs: readonly MonitoredJob[],
): Promise<Map<string, RepairPause>> {
  if (jobs.every(({ enabled, removed }) => enabled || removed)) return new Map();
  const rows = await db
    .select({ reason: repairs.reason, runIds: repairs.runIds, changes: repairs.changes })
    .from(repairs)
    .where(and(eq(repairs.instanceId, instanceId), sql`${repairs.isWatched}`, eq(repairs.kind, "pause_job")));
  return new Map(
    rows.flatMap(({ reason, runIds, changes }) =>
      changes
        .filter(({ state }) => PAUSED_STATES.includes(state))
        .map(({ jobId, data }) => [jobId, { reason, runIds, isForBudget: data?.resumeAt !== undefined }] as const),
    ),
  );
}
