import { and, eq, lte } from "drizzle-orm";
import type { Database } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import { runs } from "@/db/schema/runs.ts";
import { unchangedParts } from "./store/parts.ts";
import { refreshRuns } from "./store/runs.ts";

const MAX_RUNS_PER_SWEEP = 2000;

/**
 * Ends the inactive runs of senders that have no heartbeat. The plugin's runs are instead checked as its events arrive.
 */
export async function sweepInactiveRuns(db: Database, now: number): Promise<void> {
  const due = await db
    .select({ instanceId: runs.instanceId, id: runs.id })
    .from(runs)
    .where(and(eq(runs.sequenced, false), lte(runs.dueAt, now)))
    .limit(MAX_RUNS_PER_SWEEP);
  for (const instanceId of new Set(due.map((run) => run.instanceId))) {
    const runIds = due.filter((run) => run.instanceId === instanceId).map(({ id }) => id);
    await db.transaction(async (tx) => {
      await lockInstance(tx, instanceId);
      await refreshRuns(tx, instanceId, unchangedParts(runIds), now);
    });
  }
}
