import { and, desc, eq, getTableColumns, gte, inArray, sql } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { cursorOf, epochMs, type Page, pageOf, pageSize, plainText } from "@/db/queries/cursor.ts";
import { listOf, time } from "@/db/queries/run-query.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { type ActionRow, actions } from "@/db/schema/maintenance.ts";

export type Action = Omit<ActionRow, "requestKey" | "expected"> & { jobName: string };

export const actionQuerySchema = z.object({
  id: listOf(plainText),
  job: listOf(plainText),
  from: time.optional(),
  limit: pageSize,
  cursor: cursorOf(z.tuple([epochMs, plainText])).optional(),
});

const { requestKey: _requestKey, expected: _expected, ...publicColumns } = getTableColumns(actions);

/** Lists actions, newest first. */
export async function listActions(
  db: Queryable,
  { id, job, from, limit, cursor }: z.output<typeof actionQuerySchema>,
): Promise<Page<Action>> {
  const rows = await db
    .select({ ...publicColumns, jobName: jobs.name })
    .from(actions)
    .innerJoin(jobs, eq(jobs.id, actions.jobId))
    .where(
      and(
        id && inArray(actions.id, id),
        job && inArray(actions.jobId, job),
        from === undefined ? undefined : gte(actions.requestedAt, from),
        cursor && sql`(${actions.requestedAt}, ${actions.id}) < (${timestamp(cursor[0])}, ${cursor[1]})`,
      ),
    )
    .orderBy(desc(actions.requestedAt), desc(actions.id))
    .limit(limit + 1);
  return pageOf(rows, limit, (last) => [last.requestedAt, last.id]);
}
