import { and, desc, eq, gt, inArray, isNotNull, ne, or } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import type { RepairKind, RepairState } from "@/db/enums.ts";
import { instances } from "@/db/schema/instances.ts";
import { repairs } from "@/db/schema/repairs.ts";

export interface ReportedRepair {
  id: string;
  kind: RepairKind;
  state: RepairState;
  title: string;
  /** The title, and what has come of the repair. */
  summary: string;
  instanceName: string;
  jobIds: string[];
}

const MAX_REPAIRS = 200;

/** Lists the suggestions, and the repairs that were made, judged or undone after `since`, newest first. */
export function listReportedRepairs(db: Queryable, instanceIds: string[], since: number): Promise<ReportedRepair[]> {
  const { id, kind, state, title, summary, jobIds } = repairs;
  const isRecent = and(isNotNull(repairs.startedAt), ne(state, "cancelled"), gt(repairs.updatedAt, since));
  return db
    .select({ id, kind, state, title, summary, instanceName: instances.name, jobIds })
    .from(repairs)
    .innerJoin(instances, eq(instances.id, repairs.instanceId))
    .where(and(inArray(repairs.instanceId, instanceIds), or(eq(state, "suggested"), isRecent)))
    .orderBy(desc(repairs.updatedAt), id)
    .limit(MAX_REPAIRS);
}
