import { queueDueDigest } from "@/alerts/digest.ts";
import { Dispatcher } from "@/alerts/dispatcher.ts";
import { routeAlerts } from "@/alerts/route.ts";
import { pingWatchdog } from "@/alerts/watchdog.ts";
import { type Change, listenForChanges } from "@/db/changes.ts";
import type { Database, Queryable } from "@/db/client.ts";
import { noteUptime } from "@/db/uptime.ts";
import { checkInstance, listInstanceIds } from "@/health/check.ts";
import { buildReport } from "@/health/report.ts";
import { reportAsText } from "@/health/report-text.ts";
import { readRules } from "@/health/settings.ts";
import { HOUR } from "@/health/words.ts";
import { sweepSilentRuns } from "@/ingest/sweep.ts";
import { problemLog, repeat } from "./repeat.ts";

const FULL_PASS_MS = 10_000;
/** The watchdog hears nothing once health or routing has not completed a pass for this long. */
const ALIVE_MS = 45_000;

/** Notifications make this prompt, and the timers make it sure. Resolves to a function that stops it. */
export async function startBackgroundWork(db: Database, baseUrl: string): Promise<() => Promise<void>> {
  // Before any check, so that the time just spent down is not taken for a gateway's silence.
  await noteUptime(db, Date.now());
  const stopping = new AbortController();
  const changed = new Set<string>();
  const completed = { health: 0, routing: 0 };
  let fullPassAt = 0;

  const sweep = repeat("Closing silent runs", { everyMs: 3000 }, async () => {
    await noteUptime(db, Date.now());
    await sweepSilentRuns(db, Date.now());
  });

  // The short wait lets runs that fail together be seen together.
  const health = repeat("The health check", { everyMs: FULL_PASS_MS / 2, soonMs: 400 }, async () => {
    const isFull = Date.now() - fullPassAt >= FULL_PASS_MS;
    const ids = isFull ? await listInstanceIds(db) : [...changed];
    if (isFull) fullPassAt = Date.now();
    const errors: unknown[] = [];
    for (const id of ids) {
      changed.delete(id);
      // One instance's trouble must not leave the others unchecked.
      const result = await checkInstance(db, id, Date.now()).catch((error: unknown) => void errors.push(error));
      if (result === "later") noteChange(id);
    }
    if (errors.length > 0) throw errors[0];
    if (isFull) completed.health = Date.now();
  });
  const noteChange = (instanceId: string): void => {
    changed.add(instanceId);
    health.wake();
  };

  const routing = repeat("Routing alerts", { everyMs: 5000 }, async () => {
    const now = Date.now();
    await routeAlerts(db, { baseUrl, now, remindAfterMs: (await readRules(db)).remindHours * HOUR });
    const compose = async (tx: Queryable): Promise<{ title: string; detail: string; url: string }> => {
      const report = await buildReport(tx, undefined, now);
      return { title: report.headline, detail: reportAsText(report), url: `${baseUrl}/incidents` };
    };
    await queueDueDigest(db, compose, now);
    completed.routing = now;
  });

  const dispatcher = new Dispatcher(db, problemLog("Sending an alert"));
  const sending = repeat("Sending alerts", { everyMs: 500 }, () => dispatcher.wake());

  const watchdog = repeat("The watchdog ping", { everyMs: 5000 }, async () => {
    if (Date.now() - Math.min(completed.health, completed.routing) < ALIVE_MS)
      await pingWatchdog(db, Date.now(), stopping.signal);
  });

  const onChange = (text: string): void => {
    const { topic, instanceId }: Change = JSON.parse(text);
    if (instanceId !== undefined) noteChange(instanceId);
    if (topic === "incidents") routing.wake();
    if (topic === "alerts") sending.wake();
  };
  const unlisten = await listenForChanges(db, onChange, () => undefined);

  return async () => {
    stopping.abort();
    await Promise.all([sweep, health, routing, sending, watchdog, dispatcher].map((work) => work.stop()));
    await unlisten();
  };
}
