import type { Queryable } from "../client.ts";
import { readRecalculation } from "../recalculation.ts";
import { type MigrationProgress, percentOf, readBackgroundMigration } from "./state.ts";

export interface RunningMigration extends MigrationProgress {
  kind: "migration" | "recalculation";
  percent: number;
}

/** Lists the background work on stored data that is in progress: a background migration, a recalculation, or both. */
export async function listRunningMigrations(db: Queryable): Promise<RunningMigration[]> {
  const [{ progress }, { pass }] = await Promise.all([readBackgroundMigration(db), readRecalculation(db)]);
  const running: Omit<RunningMigration, "percent">[] = progress ? [{ kind: "migration", ...progress }] : [];
  if (pass?.total !== undefined) {
    const description = `Updating the ${pass.models ? "costs" : "causes, flags and costs"} of stored runs`;
    running.push({ kind: "recalculation", description, done: pass.done, total: pass.total });
  }
  return running.map((each) => ({ ...each, done: Math.floor(each.done), percent: percentOf(each) }));
}
