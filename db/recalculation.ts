import type { Queryable } from "./client.ts";
import { readSetting, writeSetting } from "./settings.ts";

/*
 * The stored progress of a recalculation, in which ingest/recalculate.ts derives the stored runs again from their parts
 * in the background, for example after an upgrade changes how runs are derived.
 */

/** The last run that a pass has finished. A pass takes the runs of each job, oldest first, and then those with no job. */
export interface RecalculationCursor {
  jobId: string | null;
  startedAt: number;
  id: string;
}

/** One pass over the stored runs. */
export interface RecalculationPass {
  /** The pass covers only the runs of these models. Null means every run. */
  models: string[] | null;
  cursor?: RecalculationCursor;
  done: number;
  /** Counted when the pass starts, so new runs can take `done` past it. */
  total?: number;
}

export interface Recalculation {
  /** The `DERIVATION_VERSION` of the code that derived every stored run, or will have when `pass` ends. */
  version: number;
  pass?: RecalculationPass;
  /** When the latest pass was requested, by the server's clock. */
  requestedAt?: number;
  /** For each job, its latest recent failure whose cause a pass has changed. */
  reclassifiedRunIds?: Record<string, string>;
}

/** A migration stores version 0 in any database that has runs from before this version, and nothing in a new one. */
const FIRST_VERSION = 1;

export async function readRecalculation(db: Queryable): Promise<Recalculation> {
  return ((await readSetting(db, "recalculation")) as Recalculation | undefined) ?? { version: FIRST_VERSION };
}

/** The caller must hold the `recalculation` lock. */
export function writeRecalculation(db: Queryable, value: Recalculation): Promise<void> {
  return writeSetting(db, "recalculation", value);
}
