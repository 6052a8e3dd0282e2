import { queueDueDigest } from "@/alerts/digest.ts";
import { Dispatcher, hasPendingDeliveries } from "@/alerts/dispatcher.ts";
import { forwardUndelivered } from "@/alerts/forward.ts";
import { announceOutages } from "@/alerts/outages.ts";
import { routeAlerts } from "@/alerts/route.ts";
import { pingWatchdog } from "@/alerts/watchdog.ts";
import type { Change } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { diagnoseForAlerts } from "@/health/diagnosis/alert-lines.ts";
import { readRules } from "@/health/settings.ts";
import { HOUR } from "@/health/words.ts";
import { composeDigest } from "./digest.ts";
import { errorLogger, IDLE, repeat } from "./repeat.ts";

export interface Alerting {
  onChange(topic: Change["topic"]): void;
  stop(): Promise<void>;
}

/** Watchdog pings stop when the health check or alert routing has not completed a pass for this long. */
const MAX_PASS_AGE_MS = 45_000;

/**
 * Starts the background loops that send alerts, digests (scheduled health reports) and watchdog pings (which tell an
 * outside monitor that Tidewatch is working).
 */
export function startAlerting(db: Database, baseUrl: string, healthCheckedAt: () => number): Alerting {
  const stopping = new AbortController();
  let routedAt = 0;
  const logDiagnosisError = errorLogger("Diagnosing an incident");

  const dispatcher = new Dispatcher(db, errorLogger("Sending an alert"));
  const sending = repeat("Sending alerts", { everyMs: 500 }, async () =>
    (await hasPendingDeliveries(db)) ? dispatcher.wake() : IDLE,
  );

  const routing = repeat("Routing alerts", { everyMs: 5000 }, async () => {
    const now = Date.now();
    await routeAlerts(db, {
      baseUrl,
      now,
      remindAfterMs: (await readRules(db)).remindHours * HOUR,
      diagnose: (incidents) => diagnoseForAlerts(db, incidents, now, logDiagnosisError),
    });
    await announceOutages(db, baseUrl, now);
    const { stopped, forwardChannelId } = await readRepairSettings(db);
    await forwardUndelivered(db, { channelId: stopped ? null : forwardChannelId, baseUrl, now });
    await queueDueDigest(db, (tx, lastSentAt) => composeDigest(tx, baseUrl, lastSentAt, now), now);
    routedAt = now;
    // Behind a connection pooler, the notification of a queued message may not arrive.
    sending.wake();
  });

  const watchdog = repeat("The watchdog ping", { everyMs: 5000 }, async () => {
    if (Date.now() - Math.min(healthCheckedAt(), routedAt) < MAX_PASS_AGE_MS)
      await pingWatchdog(db, Date.now(), stopping.signal);
  });

  return {
    onChange(topic) {
      if (topic === "incidents") routing.wake();
      if (topic === "alerts") sending.wake();
    },
    async stop() {
      stopping.abort();
      await Promise.all([routing, sending, watchdog, dispatcher].map((work) => work.stop()));
    },
  };
}
