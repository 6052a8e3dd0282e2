import { EventEmitter, once } from "node:events";
import { statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "@playwright/test";
import { createInstance } from "@/auth/instances.ts";
import { findChromium } from "@/scripts/chromium.js";
import { ADMIN_TOKEN, call, type Harness, type Server } from "./harness.ts";
import { benchHook } from "./hook.ts";
import { loadPlugin, type PluginHost } from "./plugin-host.ts";
import { formatAgainstTarget, printHeader, printRow, rounded } from "./report.ts";
import { median, millisecondsOf } from "./timing.ts";
import { benchToolCallCost } from "./tool-call-cost.ts";

const JOBS = ["alder", "birch", "cedar", "elm", "fir", "hazel", "larch", "maple", "oak", "rowan", "willow"];

/** Measures the built plugin in this process, with a real server, a real browser and a webhook on loopback. */
export async function benchPlugin(harness: Harness): Promise<void> {
  const database = await harness.database("live");
  const server = await harness.serve(database);
  const { key } = await createInstance(database.db, "gateway", Date.now());
  const heapBefore = heapKibibytes();
  const plugin = await loadPlugin(join(harness.directory, "gateway"), server.url, key);
  const heapLoaded = heapKibibytes();
  const [toScreen, toWebhook] = await timeFailures(server, plugin);
  await benchHook(plugin);
  await plugin.stop();
  await benchToolCallCost(harness.directory, harness.rootOf("released"));

  const seconds = (times: number[], atMost: number): string =>
    `median ${formatAgainstTarget(median(times) / 1000, { atMost }, " s")}, slowest of ${times.length} ${rounded(Math.max(...times) / 1000)} s`;
  printHeader("The plugin", "Result");
  printRow("From a hook to the screen (under 1 s)", seconds(toScreen, 1));
  printRow("From a failure to its webhook (under 5 s)", seconds(toWebhook, 5));
  printRow("Archive size", `${rounded(statSync(join("build", "plugin.tgz")).size / 1024)} KiB`);
  printRow("Heap used by loading the plugin", `${rounded(heapLoaded - heapBefore)} KiB`);
  await server.stop();
}

function heapKibibytes(): number {
  globalThis.gc?.();
  return process.memoryUsage().heapUsed / 1024;
}

/**
 * Times failures from the hook to the screen and to the webhook. Each job fails once with a different error, so that
 * each opens its own incident.
 */
async function timeFailures({ url }: Server, plugin: PluginHost): Promise<[number[], number[]]> {
  const alerts = new EventEmitter();
  const webhook = createServer(async (request, response) => {
    const body = await text(request);
    response.end();
    for (const name of JOBS) if (body.includes(`job-${name}`)) alerts.emit(name);
  }).listen(0, "127.0.0.1");
  await once(webhook, "listening");
  const channel = {
    type: "webhook",
    name: "bench",
    url: `http://127.0.0.1:${(webhook.address() as AddressInfo).port}/`,
  };
  await call(`${url}/api/v1/channels`, { body: JSON.stringify(channel) });
  const browser = await chromium.launch({ executablePath: findChromium() });
  const page = await browser.newPage({ extraHTTPHeaders: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  await Promise.all([page.waitForRequest("**/api/v1/changes"), page.goto(`${url}/runs`)]);

  const [toScreen, toWebhook]: [number[], number[]] = [[], []];
  for (const [index, name] of JOBS.entries()) {
    // The delay varies so that the failures are not synchronised with the server's timers.
    await sleep(1500 + 137 * index);
    const job = { id: name, name: `job-${name}`, enabled: true, payload: { kind: "command" } };
    const firing = { jobId: name, job, runAtMs: Date.now() };
    const alerted = millisecondsOf(() => once(alerts, name, { signal: AbortSignal.timeout(30_000) }));
    const shown = millisecondsOf(() =>
      page.waitForFunction((word) => document.querySelector("tbody")?.textContent?.includes(word), job.name),
    );
    plugin.fire("cron_changed", { ...firing, action: "started" });
    plugin.fire("cron_changed", { ...firing, action: "finished", status: "error", error: `no ${name}`, durationMs: 0 });
    toScreen.push(await shown);
    toWebhook.push(await alerted);
  }
  await browser.close();
  webhook.close();
  return [toScreen, toWebhook];
}
