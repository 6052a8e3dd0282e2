import { eq } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { settings } from "../schema/server.ts";
import { readSetting, writeSetting } from "../settings.ts";

/*
 * A background migration is the part of an upgrade that is too slow to finish before the server starts: building an
 * index on a large table, or converting stored rows. Its state is one row of `settings`, so a backup includes it.
 */

export interface PendingIndex {
  name: string;
  /** The migration's `CREATE INDEX CONCURRENTLY` statement. */
  statement: string;
}

export interface MigrationProgress {
  /** What is being done, such as "Building indexes". */
  description: string;
  /** `done` and `total` count indexes or rows. An index that is being built counts as a fraction. */
  done: number;
  total: number;
}

export interface BackgroundMigration {
  indexes: PendingIndex[];
  /** No other server starts to build an index before this time. */
  leasedUntil?: number;
  progress?: MigrationProgress;
}

const SETTING = "backgroundMigration";

export async function readBackgroundMigration(db: Queryable): Promise<BackgroundMigration> {
  return ((await readSetting(db, SETTING)) as BackgroundMigration | undefined) ?? { indexes: [] };
}

/** The caller must hold the `migrations` lock. */
export async function writeBackgroundMigration(db: Queryable, state: BackgroundMigration): Promise<void> {
  if (state.indexes.length > 0 || state.progress !== undefined) await writeSetting(db, SETTING, state);
  else await db.delete(settings).where(eq(settings.name, SETTING));
}

/** Stays below 100, because the progress is removed when the work ends. */
export function percentOf({ done, total }: MigrationProgress): number {
  return Math.min(Math.floor((100 * done) / Math.max(total, 1)), 99);
}
