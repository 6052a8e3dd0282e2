import type { Database } from "@/db/client.ts";
import { recalculateBatch, requestRecalculationIfOutdated } from "@/ingest/recalculate.ts";
import { type Repeating, repeat } from "./repeat.ts";

/**
 * Starts the loop that calculates stored runs again from their parts, as after an upgrade or a price change. It
 * resolves once any recalculation that an upgrade needs has been requested, so that the first health check knows of it.
 */
export async function startRecalculating(db: Database): Promise<Repeating> {
  await requestRecalculationIfOutdated(db, Date.now());
  // The pause between batches lets ingest and the health check take the instance's lock.
  const recalculating = repeat(
    "Recalculating runs",
    { everyMs: 5000, wakeDelayMs: 25, maxCooldownMs: 100 },
    async () => {
      if (await recalculateBatch(db, Date.now())) recalculating.wake();
    },
  );
  return recalculating;
}
