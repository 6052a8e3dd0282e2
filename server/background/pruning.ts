import type { Database } from "@/db/client.ts";
import { readRunSettings } from "@/db/settings.ts";
import { prune } from "@/ingest/retention.ts";
import { type Repeating, repeat } from "./repeat.ts";

/**
 * After an old backup is restored, this gives the operator time to lengthen retention before the restored data is
 * deleted.
 */
const START_DELAY_MS = 15 * 60_000;

/**
 * Starts the loop that deletes data past its retention. Pruning begins after a delay, or earlier if the retention
 * settings change.
 */
export async function startPruning(db: Database): Promise<Repeating> {
  const readLimits = async (): Promise<string> => {
    const { timelineDays, runDays } = await readRunSettings(db);
    return `${timelineDays} ${runDays}`;
  };
  const [delayedUntil, limitsAtStart] = [Date.now() + START_DELAY_MS, await readLimits()];
  // The pause between batches leaves most of the database's time for ingest.
  const pruning = repeat("Pruning", { everyMs: 60_000, wakeDelayMs: 250 }, async () => {
    if (Date.now() < delayedUntil && (await readLimits()) === limitsAtStart) return;
    if (await prune(db, Date.now())) pruning.wake();
  });
  return pruning;
}
