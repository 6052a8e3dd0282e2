import { and, type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import type { RunKind } from "@/db/enums.ts";
import { filtersOf } from "@/db/queries/runs.ts";
import { timestamp } from "@/db/queries/scope.ts";
import type { SearchRule } from "@/db/schema/health.ts";
import type { Gateway } from "../monitored.ts";
import { DAY, HOUR } from "../words.ts";
import { filtersOfRule } from "./search-store.ts";

export type SearchMatch = {
  runId: string;
  jobId: string | null;
  kind: RunKind;
  error: string | null;
  /** When the run ended, or the present if it is running, by the server's clock. */
  at: number;
  ruleIds: string[];
};

/** How long a match keeps its incident open. An older run is no longer a match. */
export const MATCH_LIFETIME_MS = DAY;
/** Chats and subagents are not queued for a review when they change, so each check reads this many of the latest. */
const MAX_UNQUEUED_RUNS = 200;

/**
 * Returns the live runs that match any rule, newest first. One query tests all the rules, and only against the runs that
 * have just changed, so its cost does not grow with the history.
 */
export async function loadSearchMatches(
  tx: Transaction,
  { id, offsetMs }: Gateway,
  rules: readonly SearchRule[],
  changedRunIds: readonly string[],
  now: number,
): Promise<SearchMatch[]> {
  const gatewayNow = now - offsetMs;
  const time = sql`case when runs.status = 'running' then ${timestamp(gatewayNow)} else coalesce(runs.ended_at, runs.started_at) end`;
  const tests: SQL[] = [];
  for (const rule of rules) {
    const filters = filtersOfRule(rule);
    if (filters.instance?.includes(id) === false) continue;
    const condition = and(
      sql`${time} >= ${timestamp(rule.createdAt - offsetMs)}`,
      // Until a run settles, its outcome can change and its cost may be still to come.
      filters.cost ? sql`runs.due_at is null` : sql`(runs.due_at is null or runs.status = 'running')`,
      ...(await filtersOf(tx, filters)),
    );
    tests.push(sql`case when ${condition} then ${rule.id}::text end`);
  }
  if (tests.length === 0) return [];
  const oldest = timestamp(gatewayNow - MATCH_LIFETIME_MS);
  const rows = await tx.execute<SearchMatch>(sql`
    select id as "runId", job_id as "jobId", kind, left(coalesce(error, delivery_error), 600) as error,
      (extract(epoch from ${time}) * 1000)::float8 as at,
      to_jsonb(array_remove(array[${sql.join(tests, sql`, `)}], null)) as "ruleIds"
    from (
      select * from runs where instance_id = ${id} and ${isAnyOf(sql`id`, changedRunIds)}
      union all (
        select * from runs where instance_id = ${id} and job_id is null and started_at > ${oldest}
          and kind <> 'cron' and kind in ('interactive', 'subagent', 'internal')
        order by started_at desc limit ${MAX_UNQUEUED_RUNS})
    ) runs
    where not imported and not has_imported_outcome and (due_at is not null or not review ? 'isRecalculated')
      and ${time} > ${oldest} and started_at < ${timestamp(gatewayNow + HOUR)}
    order by at desc, id`);
  return rows.flatMap((row) => (row.ruleIds.length > 0 ? { ...row, at: Math.min(row.at + offsetMs, now) } : []));
}
