import type { Database, Transaction } from "../client.ts";
import { lock } from "../locks.ts";
import { type MigrationProgress, readBackgroundMigration, writeBackgroundMigration } from "./state.ts";

/** Rewrites rows that an earlier release stored. Every reader must understand both forms until it has finished. */
export interface Conversion {
  /** Shown with the progress, such as "Packing stored events". */
  description: string;
  /** Counts or estimates the rows that are left. It is called once, after the first batch that converts any. */
  countRemaining(tx: Transaction): Promise<number>;
  /** Converts a few rows, and resolves to their number. Zero means that none is left. */
  convertBatch(tx: Transaction): Promise<number>;
}

/**
 * Converts one batch of the first conversion that has rows left, and stores its progress in the same transaction.
 * Resolves to undefined once no conversion has any. Call it only when no index is pending.
 */
export function convertNextBatch(
  db: Database,
  conversions: readonly Conversion[],
): Promise<MigrationProgress | undefined> {
  return db.transaction(async (tx) => {
    await lock(tx, "migrations");
    const { indexes, progress: before } = await readBackgroundMigration(tx);
    let progress: MigrationProgress | undefined;
    for (const conversion of conversions) {
      const { description } = conversion;
      const count = await conversion.convertBatch(tx);
      if (count === 0) continue;
      progress =
        before?.description === description
          ? { ...before, done: before.done + count }
          : { description, done: count, total: count + (await conversion.countRemaining(tx)) };
      break;
    }
    await writeBackgroundMigration(tx, { indexes, progress });
    return progress;
  });
}
