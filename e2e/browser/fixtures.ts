import { randomUUID } from "node:crypto";
import { test as base, expect } from "@playwright/test";
import { PASSWORD, scratchDirectory, startServer } from "../tidewatch.ts";

export async function signIn(context, server, role) {
  const credentials = { email: `${role}-${randomUUID().slice(0, 8)}@example.com`, password: PASSWORD };
  const user = await server.api("POST", "/users", { ...credentials, role });
  expect((await context.request.post(`${server.url}/api/v1/session`, { data: credentials })).status()).toBe(200);
  return user;
}

/**
 * The tests of one worker share a server, and each test creates its own instance.
 * A page error or a violation of the content security policy fails the test.
 */
export const test = base.extend({
  server: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
    async ({}, use) => {
      const scratch = scratchDirectory();
      const server = await startServer(scratch.path);
      await server.api("POST", "/users", { email: "first@example.com", password: PASSWORD, role: "admin" });
      await use(server);
      const { stderr } = await server.stop();
      scratch.remove();
      expect(stderr).toBe("");
    },
    { scope: "worker" },
  ],
  baseURL: ({ server }, use) => use(server.url),
  instance: async ({ server }, use) => use(await server.addInstance(`gateway-${randomUUID().slice(0, 4)}`)),
  page: async ({ page }, use) => {
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on(
      "console",
      (message) =>
        message.type() === "error" &&
        !message.text().startsWith("Failed to load resource") &&
        problems.push(message.text()),
    );
    await use(page);
    expect(problems).toEqual([]);
  },
  admin: async ({ page, server }, use) => {
    await signIn(page.context(), server, "admin");
    await use(page);
  },
});

/** A shared demo server. Tests that use it belong in e2e/demo/, where the demo is generated only once. */
export const demoTest = test.extend({
  server: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
    async ({}, use) => {
      const scratch = scratchDirectory();
      const server = await startServer(scratch.path, { flags: ["--demo"] });
      const { items: jobs } = await server.api("GET", "/jobs");
      const jobId = (name) => jobs.find((job) => job.name === name).id;
      const lastRunId = async (name) => (await server.api("GET", `/runs?job=${jobId(name)}&limit=1`)).items[0].id;
      await use(Object.assign(server, { jobId, lastRunId }));
      const { stderr } = await server.stop();
      scratch.remove();
      expect(stderr).toBe("Generating 30 days of history…\n");
    },
    { scope: "worker", timeout: 300_000 },
  ],
});

/** Opens a page, and waits until its scripts are running. */
export async function open(page, path) {
  const live = page.waitForRequest("**/api/v1/changes");
  await page.goto(path);
  await live;
}

/** For tests that start and stop servers of their own. */
export const serverTest = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  own: async ({}, use) => {
    const scratch = scratchDirectory();
    const servers = [];
    const start = async (options, directory = scratch.path) => {
      servers.push(await startServer(directory, options));
      return servers.at(-1);
    };
    await use({ directory: scratch.path, start });
    for (const server of servers) await server.stop();
    scratch.remove();
  },
});

/**
 * The events of one run of a job, in the short form that a script sends. The run ended `ago` seconds ago, or is still
 * open if `end` is null.
 */
export function shortRun(job, { ago = 0, seconds = 5, calls = [], end = {} } = {}) {
  const start = Date.now() - (ago + seconds) * 1000;
  const own = { sessionId: `agent:main:cron:${job}`, runId: randomUUID() };
  return [
    { eventType: "before_agent_start", ts: start, ...own },
    ...calls.map((call, n) => ({
      eventType: "tool_call",
      toolName: "exec",
      id: `${own.runId}-${n}`,
      ts: start + Math.ceil(((n + 1) * seconds * 1000) / (calls.length + 1)),
      ...own,
      ...call,
    })),
    ...(end ? [{ eventType: "agent_end", ts: start + seconds * 1000, ...own, ...end }] : []),
  ];
}
