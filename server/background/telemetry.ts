import type { Database } from "@/db/client.ts";
import { SIGNALS } from "@/db/enums.ts";
import { countChanges } from "@/telemetry/counting/count.ts";
import { deleteIdleSeries } from "@/telemetry/counting/totals.ts";
import { exportOnce } from "@/telemetry/export.ts";
import { type ExportContext, readExportPlan } from "@/telemetry/settings.ts";
import { type Repeating, repeat } from "./repeat.ts";

/**
 * Starts the loop that adds settled runs to the metric totals and queues their exports, and a separate export loop for
 * each signal, so that a slow collector does not delay the other signals. `wake()` wakes only the counting loop.
 */
export function startTelemetry(db: Database, context: ExportContext): Repeating {
  const stopping = new AbortController();
  const counting = repeat("Counting runs", { everyMs: 3000, wakeDelayMs: 250 }, async () => {
    while (!stopping.signal.aborted && (await countChanges(db, context, Date.now())));
  });
  const idleSeriesCleanup = repeat("Ending idle series", { everyMs: 3_600_000 }, () =>
    deleteIdleSeries(db, Date.now()),
  );
  const senders = SIGNALS.map((signal) =>
    repeat(`Exporting ${signal}`, { everyMs: 1000 }, async () => {
      const send = async (): Promise<boolean> =>
        exportOnce(db, signal, await readExportPlan(db, context), Date.now, stopping.signal);
      while (!stopping.signal.aborted && (await send()));
    }),
  );
  return {
    wake: counting.wake,
    async stop() {
      stopping.abort();
      await Promise.all([counting, idleSeriesCleanup, ...senders].map((work) => work.stop()));
    },
  };
}
