import { type Conversion, convertNextBatch } from "@/db/background-migration/conversions.ts";
import { buildIndex, checkIndexes } from "@/db/background-migration/indexes.ts";
import { type MigrationProgress, type PendingIndex, percentOf } from "@/db/background-migration/state.ts";
import { type Database, openDatabase } from "@/db/client.ts";
import { packStoredEvents } from "@/ingest/packing/conversion.ts";
import { warn } from "../log.ts";
import { errorLogger, type Repeating, repeat } from "./repeat.ts";

const CONVERSIONS: readonly Conversion[] = [packStoredEvents];
const RETRY_MS = 10_000;
const MAX_RETRY_MS = 30 * 60_000;

/** A build that keeps failing, as on a full disk, reads its whole table each time, so the wait between attempts grows. */
export const retryDelayMs = (failures: number): number => Math.min((2 ** (failures - 1) - 1) * RETRY_MS, MAX_RETRY_MS);

/** Starts the loop that finishes an upgrade while the server answers: first the pending indexes, then the conversions. */
export function startMigrating(db: Database, databaseUrl: string): Repeating {
  const stopping = new AbortController();
  const [logProgress, logBuildError] = [progressLogger(), errorLogger("Building an index")];
  let building: Promise<void> | undefined;
  let isFinished = false;
  let [failures, retryAt] = [0, 0];

  // A build has a connection of its own, because it has no time limit. Passes continue meanwhile, to record its progress.
  const build = async (index: PendingIndex): Promise<void> => {
    const unlimited = openDatabase(databaseUrl, 1);
    try {
      await buildIndex(unlimited, index, stopping.signal);
      failures = 0;
      migrating.wake();
    } catch (error) {
      retryAt = Date.now() + retryDelayMs(++failures);
      if (!stopping.signal.aborted) logBuildError(error);
    } finally {
      await unlimited.$client.end({ timeout: 0 });
    }
  };

  // The pause between batches lets ingest and the health check take their locks.
  const migrating = repeat(
    "Upgrading the database",
    { everyMs: 1000, wakeDelayMs: 25, maxCooldownMs: 100 },
    async () => {
      if (isFinished || Date.now() < retryAt) return;
      const check = await checkIndexes(db, Date.now());
      if (check?.claimed !== undefined) building = build(check.claimed);
      const progress = check?.progress ?? (await convertNextBatch(db, CONVERSIONS));
      logProgress(progress);
      isFinished = progress === undefined;
      if (check === undefined && !isFinished) migrating.wake();
    },
  );

  return {
    wake: migrating.wake,
    async stop() {
      stopping.abort();
      await migrating.stop();
      await building;
    },
  };
}

/** Returns a function that logs each tenth of the work, and its end. */
function progressLogger(): (progress: MigrationProgress | undefined) => void {
  let last: string | undefined;
  return (progress) => {
    const line =
      progress && `${progress.description} in the background: ${10 * Math.floor(percentOf(progress) / 10)}% done.`;
    if (line !== last) warn(line ?? "The background migration has finished.");
    last = line;
  };
}
