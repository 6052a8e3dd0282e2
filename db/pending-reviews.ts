import { type SQL, sql } from "drizzle-orm";
import { upsertStatement, writeTogether } from "./bulk.ts";
import type { Queryable } from "./client.ts";
import { pendingReviews } from "./schema/runs.ts";

/*
 * The queue of runs that the health check has yet to review. Its size changes too fast for the planner's statistics, so
 * these conditions are written in forms that cannot be turned into a join.
 */

/** The caller must hold the instance's lock. */
export async function requestReviews(db: Queryable, instanceId: string, runIds: readonly string[]): Promise<void> {
  await writeTogether(db, [requestReviewsStatement(instanceId, runIds)]);
}

export function requestReviewsStatement(instanceId: string, runIds: readonly string[]): SQL | undefined {
  return upsertStatement(
    pendingReviews,
    runIds.map((runId) => ({ instanceId, runId })),
  );
}

/** Finds all of an instance's queued runs. `run` is the alias of the `runs` table. */
export function awaitsReview(run: string, instanceId: string): SQL {
  return sql`${sql.raw(run)}.instance_id = ${instanceId}
    and ${sql.raw(run)}.id = any(array(select run_id from pending_reviews where instance_id = ${instanceId}))`;
}

/** Tests a row of `runs` that other conditions have found. */
export const IS_REVIEWED = sql`not exists (
  select from pending_reviews q where q.instance_id = runs.instance_id and q.run_id = runs.id offset 0)`;
