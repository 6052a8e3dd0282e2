import { and, arrayContains, desc, eq, gte, inArray, sql } from "drizzle-orm";
import { z } from "zod";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { REPAIR_KINDS, REPAIR_STATES, type RepairState } from "@/db/enums.ts";
import { cursorOf, epochMs, type Page, pageOf, pageSize, plainText } from "@/db/queries/cursor.ts";
import { listOf, time } from "@/db/queries/run-query.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { type JobChange, type JobFields, type RepairRow, repairs, type UndoCause } from "@/db/schema/repairs.ts";
import { missingPermission, STOPPED_MESSAGE } from "./permission.ts";
import { canBeUndone, hasHelped } from "./state.ts";

export interface RepairedJob {
  jobId: string;
  jobName: string;
  state: RepairState;
  before: JobFields | null;
  after: JobFields | null;
  runId: string | null;
  appliedAt: number | null;
  helped: boolean | null;
  judgedByRunId: string | null;
  undoCause: UndoCause | null;
  note: string | null;
}

export interface Repair extends Omit<RepairRow, "groupKey" | "changes" | "problems" | "isWatched"> {
  instanceName: string;
  jobs: RepairedJob[];
  /** Null until it is known whether the repair helped. False if it did not help one of its jobs. */
  helped: boolean | null;
  /** Why a suggestion cannot be applied now. */
  blockedReason: string | null;
  /** The command that gives the missing permission, to be run on the gateway's host. */
  allowCommand: string | null;
  canApply: boolean;
  canUndo: boolean;
}

export const repairQuerySchema = z.object({
  id: listOf(plainText),
  instance: listOf(plainText),
  job: plainText.optional(),
  incident: plainText.optional(),
  kind: listOf(z.enum(REPAIR_KINDS)),
  state: listOf(z.enum(REPAIR_STATES)),
  from: time.optional().describe("Only repairs that changed at or after this time."),
  limit: pageSize,
  cursor: cursorOf(z.tuple([epochMs, plainText])).optional(),
});

/** Lists repairs, newest first. */
export async function listRepairs(db: Queryable, query: z.output<typeof repairQuerySchema>): Promise<Page<Repair>> {
  const { id, instance, job, incident, kind, state, from, limit, cursor } = query;
  const rows = await db
    .select({ row: repairs, instanceName: instances.name, heartbeat: instances.heartbeat })
    .from(repairs)
    .innerJoin(instances, eq(instances.id, repairs.instanceId))
    .where(
      and(
        id && inArray(repairs.id, id),
        instance && inArray(repairs.instanceId, instance),
        job === undefined ? undefined : arrayContains(repairs.jobIds, [job]),
        incident === undefined ? undefined : arrayContains(repairs.incidentIds, [incident]),
        kind && inArray(repairs.kind, kind),
        state && inArray(repairs.state, state),
        from === undefined ? undefined : gte(repairs.updatedAt, from),
        cursor && sql`(${repairs.createdAt}, ${repairs.id}) < (${timestamp(cursor[0])}, ${cursor[1]})`,
      ),
    )
    .orderBy(desc(repairs.createdAt), desc(repairs.id))
    .limit(limit + 1);
  if (rows.length === 0) return { items: [], nextCursor: null };
  const jobIds = new Set(rows.flatMap(({ row }) => row.jobIds));
  const named = await db.select({ id: jobs.id, name: jobs.name }).from(jobs).where(isAnyOf(jobs.id, jobIds));
  const names = new Map(named.map((each) => [each.id, each.name]));
  const { stopped } = await readRepairSettings(db);
  const items = rows.map(({ row, instanceName, heartbeat }): Repair => {
    const { groupKey: _groupKey, problems: _problems, isWatched: _isWatched, changes, ...repair } = row;
    const isSuggested = row.state === "suggested";
    const missing = isSuggested ? missingPermission(row.kind, heartbeat) : undefined;
    const blockedReason = missing?.reason ?? (isSuggested && stopped ? STOPPED_MESSAGE : null);
    return {
      ...repair,
      instanceName,
      jobs: changes.map((change) => repairedJobOf(change, names)),
      helped: hasHelped(changes),
      blockedReason,
      allowCommand: missing?.command ?? null,
      canApply: isSuggested && blockedReason === null,
      canUndo: changes.some(canBeUndone),
    };
  });
  return pageOf(items, limit, (last) => [last.createdAt, last.id]);
}

function repairedJobOf(change: JobChange, names: ReadonlyMap<string, string>): RepairedJob {
  const { jobId, state, before = null, after = null, runId = null, appliedAt = null } = change;
  const { helped = null, judgedByRunId = null, note = null, undo } = change;
  const [jobName, undoCause] = [names.get(jobId) ?? jobId, undo?.cause ?? null];
  return { jobId, jobName, state, before, after, runId, appliedAt, helped, judgedByRunId, undoCause, note };
}
