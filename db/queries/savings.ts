import { cancelledSql } from "../cancelled.ts";
import { isSilent } from "./silent.ts";

/* SQL conditions for the runs whose cost bought no result. `run` names a row of `runs`. */

/** `run` can also name a row of a rollup. For a row of `runs`, this matches a cancelled run too. */
export const hasFailed = (run: string): string => `${run}.status in ('failed', 'timed_out', 'interrupted')`;

/** Ingest puts the `suspect` flag in `flags`, and the health check puts it in `review`. */
export const isSuspect = (run: string): string => `('suspect' = any(${run}.flags) or ${run}.review ? 'suspect')`;

export const isAvoidable = (run: string): string =>
  `(${hasFailed(run)} and not ${cancelledSql(run)} or ${isSuspect(run)} or ${isSilent(run)})`;
