import type { Change } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import { SIGNALS } from "@/db/enums.ts";
import { countChanges } from "@/telemetry/counting/count.ts";
import { deleteIdleSeries } from "@/telemetry/counting/totals.ts";
import { exportOnce } from "@/telemetry/export.ts";
import { type ExportContext, readExportPlan } from "@/telemetry/settings.ts";
import { IDLE, repeat } from "./repeat.ts";

export interface Telemetry {
  onChange(topic: Change["topic"]): void;
  stop(): Promise<void>;
}

/**
 * Starts the loop that adds settled runs to the metric totals and queues their exports, and a separate export loop for
 * each signal, so that a slow collector does not delay the other signals.
 */
export function startTelemetry(db: Database, context: ExportContext): Telemetry {
  const stopping = new AbortController();
  // The cooldown lets one pass count many batches of a backlog, and write each job's totals once for all of them.
  const counting = repeat("Counting runs", { everyMs: 3000, wakeDelayMs: 250, maxCooldownMs: 1000 }, async () => {
    while (!stopping.signal.aborted && (await countChanges(db, context, Date.now())));
  });
  const idleSeriesCleanup = repeat("Ending idle series", { everyMs: 3_600_000 }, () =>
    deleteIdleSeries(db, Date.now()),
  );
  const senders = SIGNALS.map((signal) =>
    repeat(`Exporting ${signal}`, { everyMs: 1000 }, async () => {
      while (!stopping.signal.aborted) {
        const plan = await readExportPlan(db, context);
        if (plan.targets[signal] === undefined) return IDLE;
        if (!(await exportOnce(db, signal, plan, Date.now, stopping.signal))) break;
      }
      return undefined;
    }),
  );
  return {
    onChange(topic) {
      if (topic === "runs" || topic === "incidents") counting.wake();
      // The edit may have set a collector.
      if (topic === "audit") for (const sender of senders) sender.wake();
    },
    async stop() {
      stopping.abort();
      await Promise.all([counting, idleSeriesCleanup, ...senders].map((work) => work.stop()));
    },
  };
}
