import { and, eq, inArray } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { repairs } from "@/db/schema/repairs.ts";
import { jobIdOf } from "../ids.ts";
import { wasCancelled } from "../runs/cancellation.ts";
import type { Part } from "../runs/linking.ts";

/**
 * Returns the reason for each run that a repair asked its gateway to stop. The gateway reports such a run as it does
 * any cancelled one. It receives the action before the run ends, so the result does not depend on when events arrive.
 */
export async function loadStopReasons(
  tx: Transaction,
  instanceId: string,
  parts: readonly Part[],
): Promise<Map<string, string>> {
  const runIds = new Set(parts.filter(mayBeCancelled).map(({ runId }) => runId));
  if (runIds.size === 0) return new Map();
  const jobIds = parts.flatMap(({ runId, facts: { jobId } }) =>
    jobId !== undefined && runIds.has(runId) ? jobIdOf(instanceId, jobId) : [],
  );
  const stops = await tx
    .select({ runId: actions.runId, reason: repairs.reason })
    .from(actions)
    .innerJoin(repairs, eq(repairs.id, actions.repairId))
    .where(
      and(
        isAnyOf(actions.jobId, new Set(jobIds)),
        isAnyOf(actions.runId, runIds),
        eq(actions.type, "stop_run"),
        inArray(actions.state, ["taken", "done", "unconfirmed"]),
      ),
    );
  return new Map(stops.map(({ runId, reason }) => [runId ?? "", reason]));
}

function mayBeCancelled({ facts: { finish, end } }: Part): boolean {
  return end?.status === "interrupted" || wasCancelled(finish?.error ?? end?.error, undefined, 0);
}
