import { confirmActions } from "@/control/confirm.ts";
import type { LastPass } from "@/control/repairs/needs-pass.ts";
import { runRepairs } from "@/control/repairs/pass.ts";
import { type Change, listenForChanges } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import { rollUp } from "@/db/rollups.ts";
import { recordUptime } from "@/db/uptime.ts";
import { refreshAdvice } from "@/health/advice/advise.ts";
import { checkInstance, listInstanceIds } from "@/health/check.ts";
import { sweepInactiveRuns } from "@/ingest/sweep.ts";
import type { ExportContext } from "@/telemetry/settings.ts";
import { startAlerting } from "./alerting.ts";
import { Backlogs } from "./backlogs.ts";
import { startMigrating } from "./migrating.ts";
import { startPollingN8n } from "./n8n.ts";
import { startPacking } from "./packing.ts";
import { startPruning } from "./pruning.ts";
import { startRecalculating } from "./recalculating.ts";
import { IDLE, repeat } from "./repeat.ts";
import { startTelemetry } from "./telemetry.ts";

const CHECK_ALL_EVERY_MS = 10_000;
/** An import that has stored nothing for this long has probably ended. */
const IMPORT_PAUSE_MS = 5000;

/**
 * Starts the background loops, and resolves to a function that stops them. Change notifications wake the loops
 * promptly, and timers cover any notification that is missed.
 */
export async function startBackgroundWork(
  db: Database,
  context: ExportContext,
  { sendsAlerts, databaseUrl }: { sendsAlerts: boolean; databaseUrl: string },
): Promise<() => Promise<void>> {
  // Uptime is recorded before any check, so that the server's own downtime is not mistaken for a gateway that stopped
  // reporting.
  await recordUptime(db, Date.now());
  const pruning = await startPruning(db);
  const recalculating = await startRecalculating(db);
  const migrating = startMigrating(db, databaseUrl);
  const packing = startPacking(db);
  const changedInstanceIds = new Set<string>();
  const backlogs = new Backlogs();
  let [checkAllStartedAt, checkAllFinishedAt] = [0, 0];

  const sweep = repeat("Closing inactive runs", { everyMs: 3000 }, async () => {
    await recordUptime(db, Date.now());
    await sweepInactiveRuns(db, Date.now());
  });

  const rollups = repeat("Rolling up hours", { everyMs: 60_000, wakeDelayMs: 1000 }, async () => {
    if (await rollUp(db, Date.now(), IMPORT_PAUSE_MS)) rollups.wake();
  });

  const advising = repeat("Calculating advice", { everyMs: 60_000 }, () => refreshAdvice(db, Date.now()));

  // `wakeDelayMs` lets runs that fail together be handled in one pass. The cooldown is needed because a pass blocks
  // ingest.
  const health = repeat(
    "The health check",
    { everyMs: CHECK_ALL_EVERY_MS / 2, wakeDelayMs: 400, maxCooldownMs: 2000 },
    async () => {
      const checksAllInstances = Date.now() - checkAllStartedAt >= CHECK_ALL_EVERY_MS;
      const ids = checksAllInstances ? await listInstanceIds(db) : [...changedInstanceIds];
      if (checksAllInstances) checkAllStartedAt = Date.now();
      const errors: unknown[] = [];
      for (const id of ids) {
        if (!backlogs.startCheck(id, performance.now())) {
          queueHealthCheck(id);
          continue;
        }
        changedInstanceIds.delete(id);
        // An error for one instance must not prevent the others from being checked.
        const result = await checkInstance(db, id, Date.now()).catch((error: unknown) => void errors.push(error));
        // "later" means that the plugin is still sending a backlog of events.
        if (result === "later") queueHealthCheck(id);
      }
      if (errors.length > 0) throw errors[0];
      if (checksAllInstances) checkAllFinishedAt = Date.now();
    },
  );
  const queueHealthCheck = (instanceId: string): void => {
    changedInstanceIds.add(instanceId);
    health.wake();
  };

  const confirming = repeat("Confirming actions", { everyMs: 1000, wakeDelayMs: 500 }, async () =>
    (await confirmActions(db, Date.now())) ? undefined : IDLE,
  );
  const lastRepairPasses = new Map<string, LastPass>();
  const repairing = repeat("Repairing", { everyMs: 5000, wakeDelayMs: 500, maxCooldownMs: 2000 }, () =>
    runRepairs(db, Date.now, lastRepairPasses),
  );

  const alerting = sendsAlerts ? startAlerting(db, context.baseUrl, () => checkAllFinishedAt) : undefined;
  const telemetry = startTelemetry(db, context);
  const n8n = startPollingN8n(db);
  const onChange = (text: string): void => {
    const { topic, instanceId, runIds }: Change = JSON.parse(text);
    if (instanceId !== undefined) {
      backlogs.noteBatch(instanceId, runIds?.length, performance.now());
      queueHealthCheck(instanceId);
    }
    telemetry.onChange(topic);
    if (topic === "actions") confirming.wake();
    if (topic === "audit") for (const work of [pruning, recalculating, n8n]) work.wake();
    if (topic === "incidents" || topic === "actions" || topic === "audit") repairing.wake();
    alerting?.onChange(topic);
  };
  const unlisten = await listenForChanges(db, onChange, () => undefined);

  return async () => {
    await Promise.all(
      [sweep, rollups, advising, pruning, recalculating, health, confirming, repairing, alerting, n8n, telemetry].map(
        (work) => work?.stop(),
      ),
    );
    await packing.stop();
    await migrating.stop();
    await unlisten();
  };
}
