import type { Cause, RunStatus } from "./enums.ts";

/*
 * A run that someone cancelled has the status `interrupted` and no cause. It is neither a success nor a failure. Every
 * other interrupted run has a cause.
 */

export const isCancelled = ({ status, cause }: { status: RunStatus; cause: Cause | null }): boolean =>
  status === "interrupted" && cause === null;

/** Returns the same condition in SQL. `run` names a row of `runs`. */
export const cancelledSql = (run: string): string => `(${run}.status = 'interrupted' and ${run}.cause is null)`;

/** Returns the SQL for a run's status, with `cancelled` set apart from `interrupted`. Rollups store this value. */
export const outcomeSql = (run: string): string =>
  `case when ${cancelledSql(run)} then 'cancelled' else ${run}.status end`;

/** Begins the error of a run that a repair stopped. The rest gives the reason. Such a run counts as a failure. */
export const STOPPED_BY_REPAIR = "Tidewatch stopped this run.";

export const isStoppedByRepair = ({ status, error }: { status: RunStatus; error: string | null }): boolean =>
  status === "interrupted" && error?.startsWith(STOPPED_BY_REPAIR) === true;
