import type { Database } from "@/db/client.ts";
import { shrinkPartitions } from "@/db/partitions.ts";
import { isConversionPending } from "@/ingest/packing/conversion.ts";
import { FIRST_EVENT, packNextBatch } from "@/ingest/packing/pack.ts";
import { type Repeating, repeat } from "./repeat.ts";

/** Starts the loop that packs old events, and then frees the disk space of their rows. */
export function startPacking(db: Database): Repeating {
  let cursor = FIRST_EVENT;
  // The pause between batches leaves most of the database's time for ingest.
  const packing = repeat("Packing events", { everyMs: 5 * 60_000, wakeDelayMs: 250 }, async () => {
    const batch = (await isConversionPending(db))
      ? undefined
      : await db.transaction((tx) => packNextBatch(tx, cursor, Date.now()));
    cursor = batch?.cursor ?? FIRST_EVENT;
    if (batch === undefined) await shrinkPartitions(db);
    else packing.wake();
  });
  return packing;
}
