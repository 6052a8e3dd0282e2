import { and, eq, gt, inArray, ne, or, type SQL, sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { DAY_MS } from "../rollups.ts";
import { repairs } from "../schema/repairs.ts";

export interface RepairCounts {
  suggested: number;
  /** The repairs started in the last 24 hours. Each is in at most one of the counts below. */
  made: number;
  helped: number;
  unhelpful: number;
  /** The gateway did not make the change. */
  failed: number;
}

export async function countRepairs(
  db: Queryable,
  instanceIds: string[] | undefined,
  now: number,
): Promise<RepairCounts> {
  const isSuggested = eq(repairs.state, "suggested");
  const isMade = and(gt(repairs.startedAt, now - DAY_MS), ne(repairs.state, "cancelled"));
  const hasHelpedOne = sql`${repairs.changes} @> '[{"helped": true}]'`;
  const isUnhelpful = sql`${repairs.changes} @> '[{"helped": false}]'`;
  const count = (condition: SQL | undefined): SQL<number> => sql`count(*) filter (where ${condition})::int`;
  const [counts] = await db
    .select({
      suggested: count(isSuggested),
      made: count(isMade),
      helped: count(sql`${isMade} and ${hasHelpedOne} and not ${isUnhelpful}`),
      unhelpful: count(and(isMade, isUnhelpful)),
      failed: count(sql`${isMade} and ${repairs.state} = 'failed' and not ${hasHelpedOne} and not ${isUnhelpful}`),
    })
    .from(repairs)
    .where(and(instanceIds && inArray(repairs.instanceId, instanceIds), or(isSuggested, isMade)));
  return counts ?? { suggested: 0, made: 0, helped: 0, unhelpful: 0, failed: 0 };
}
