import { isDeepStrictEqual } from "node:util";
import { and, eq, like, sql } from "drizzle-orm";
import { upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { awaitsReview } from "@/db/pending-reviews.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { jobHealth } from "@/db/schema/health.ts";
import type { Gateway } from "../monitored.ts";
import { DAY } from "../words.ts";
import type { PastRun } from "./past-run.ts";
import { type HistorySummary, summarizeHistory } from "./summary.ts";
import { HISTORY_RUNS, isSettled, PAST_RUN_COLUMNS } from "./windows.ts";

/**
 * A summary of one agent's heartbeat runs, or of its cron-triggered turns, that belong to no job. Before OpenClaw
 * 2026.9, no heartbeat run belongs to a job. This is stored in `job_health.standing`, under an id that no job can have.
 */
export interface RecurringTurns extends HistorySummary {
  id: string;
  kind: "heartbeat" | "cron";
  agentId: string | null;
  /** Earlier turns cannot change the summary, so they are not read again. */
  readFrom: number;
}

const ID_PREFIX = "turns ";

/** Updates the summaries of the turns that have changed, and returns them all. Call it before `refreshHistories`. */
export async function refreshRecurringTurns(tx: Transaction, gateway: Gateway): Promise<RecurringTurns[]> {
  const stored = await tx
    .select({ standing: sql<RecurringTurns>`${jobHealth.standing}` })
    .from(jobHealth)
    .where(and(eq(jobHealth.instanceId, gateway.id), like(jobHealth.jobId, `${ID_PREFIX}%`)));
  const byId = new Map(stored.map(({ standing }) => [standing.id, standing]));
  // A summary with failures is always rebuilt. A failed turn can still be merged into a job's run, or be followed by a
  // heartbeat job's success, and the query for changed turns below finds neither.
  const outdated = new Map([...byId].filter(([, { failures }]) => failures !== undefined));
  const changed = await tx.execute<Pick<RecurringTurns, "kind" | "agentId"> & { from: number }>(sql`
    select kind, agent_id as "agentId", ${epoch("min(started_at)")} as "from" from runs
    where ${awaitsReview("runs", gateway.id)} and job_id is null and kind in ('heartbeat', 'cron')
      and ${isSettled(gateway)} group by 1, 2`);
  for (const { kind, agentId, from } of changed) {
    const id = `${ID_PREFIX}${kind} ${agentId ?? ""}`;
    const earlier = byId.get(id) ?? { id, kind, agentId, readFrom: from - DAY };
    outdated.set(id, { ...earlier, readFrom: Math.min(earlier.readFrom, from) });
  }
  for (const [id, earlier] of outdated) {
    const runs = await loadTurns(tx, gateway, earlier);
    const summary = summarizeHistory(runs, earlier);
    const readFrom = summary.goodSince ?? runs.at(-1)?.startedAt ?? earlier.readFrom;
    const standing = { ...earlier, ...summary, readFrom };
    if (!isDeepStrictEqual(JSON.parse(JSON.stringify(standing)), byId.get(id)))
      await upsertRows(tx, jobHealth, [{ instanceId: gateway.id, jobId: id, standing, scheduleKey: "" }]);
    byId.set(id, standing);
  }
  return [...byId.values()];
}

/** Newest first. A success of the agent's heartbeat job is included, because it shows that its heartbeats work again. */
function loadTurns(tx: Transaction, gateway: Gateway, { kind, agentId, readFrom }: RecurringTurns): Promise<PastRun[]> {
  return tx.execute<PastRun>(sql`
    select ${PAST_RUN_COLUMNS} from runs r
    where instance_id = ${gateway.id} and kind = ${kind} and ${agentId === null ? sql`agent_id is null` : sql`agent_id = ${agentId}`}
      and (job_id is null or kind = 'heartbeat' and status = 'ok') and started_at >= ${timestamp(readFrom)} and ${isSettled(gateway)}
    order by started_at desc, id desc limit ${HISTORY_RUNS}`);
}
