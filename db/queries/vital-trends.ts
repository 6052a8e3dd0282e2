import { and, asc, gte, inArray, lt } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { vitalHours } from "../schema/rollups.ts";
import type { Scope } from "./scope.ts";

export type VitalHour = typeof vitalHours.$inferSelect;

/** Oldest first. */
export function readVitalHours(db: Queryable, { instanceIds, from, to }: Scope): Promise<VitalHour[]> {
  return db
    .select()
    .from(vitalHours)
    .where(
      and(
        instanceIds && inArray(vitalHours.instanceId, instanceIds),
        gte(vitalHours.hour, from),
        lt(vitalHours.hour, to),
      ),
    )
    .orderBy(asc(vitalHours.hour));
}
