import { join } from "node:path";
import { expect } from "@playwright/test";
import { startMockService } from "@/alerts/testing/mock-service.ts";
import { serverTest } from "../browser/fixtures.ts";
import { startOutsidePostgres } from "../outside-postgres.ts";

/** Long enough for the lease on a channel to expire, on a busy machine. */
export const LONG_WAIT = { timeout: 90_000 };

export const test = serverTest.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  postgres: async ({}, use) => {
    const postgres = await startOutsidePostgres();
    await use(postgres);
    await postgres.stop();
  },
  /** Starts a server on the test's separate (not embedded) Postgres, with a data directory of its own. */
  replica: async ({ postgres, own }, use) => {
    let count = 0;
    await use(({ url = postgres.url, port } = {}) =>
      own.start({ port, env: { DATABASE_URL: url } }, join(own.directory, `replica-${count++}`)),
    );
  },
  /** Registers a clean-up step, which runs even if the test fails. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  atEnd: async ({}, use) => {
    const steps = [];
    await use((step) => steps.unshift(step));
    for (const step of steps) await step();
  },
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  webhook: async ({}, use) => {
    const webhook = await startMockService("webhook");
    webhook.addTo = async (server) => {
      webhook.secret = (await server.api("POST", "/channels", webhook.channel)).secret;
    };
    await use(webhook);
    webhook.close();
    expect(webhook.refusals).toEqual([]);
  },
});

/** Disables a page's periodic refresh, so that only a change notification can update the page. */
export function disableRefreshTimer(page) {
  return page.addInitScript(() => {
    const repeat = window.setInterval;
    window.setInterval = (work, ms) => (ms < 30_000 ? repeat(work, ms) : 0);
  });
}
