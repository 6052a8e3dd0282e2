import { expect, onTestFinished, vi } from "vitest";
import { closeDatabase } from "@/db/client.ts";
import { database } from "@/server/services.ts";
import { buildWorkerFile } from "@/server/workers/testing/worker-file.ts";
import { readExportEnvironment } from "@/telemetry/destination.ts";

const ORIGIN = "http://127.0.0.1:4280";
const ADMIN_TOKEN = "admin-token-for-the-tests";
const ROUTES = import.meta.glob(["../../app/api/v1/**/route.ts", "../../app/ping/**/route.ts"]);
const workerFile = await buildWorkerFile();

function findRoute(pathname) {
  for (const [file, load] of Object.entries(ROUTES)) {
    const pattern = file
      .slice("../../app".length, -"/route.ts".length)
      .replace("[id]", "(?<id>[^/]+)")
      .replace("/[[...signal]]", "(/.+)?");
    const match = new RegExp(`^${pattern}$`).exec(pathname);
    if (match) return { load, params: Promise.resolve({ ...match.groups }) };
  }
  throw new Error(`There is no route for ${pathname}`);
}

/** Calls today's route handlers in this process, on the given database, with the clock stopped at `now`. */
export function openApi(databaseUrl, now) {
  const settings = {
    databaseUrl,
    localUrl: ORIGIN,
    adminTokens: [ADMIN_TOKEN],
    isPublicRead: false,
    isDemo: false,
    version: "",
    workerFile,
    exportEnvironment: readExportEnvironment({}),
  };
  vi.stubEnv("TIDEWATCH_SERVER_SETTINGS", JSON.stringify(settings));
  vi.setSystemTime(now);
  // The server's modules cache the database and the session secret, so each test needs fresh copies.
  vi.resetModules();
  delete globalThis.tidewatchDatabase;
  const db = database();
  onTestFinished(async () => {
    vi.useRealTimers();
    for (const thread of Object.values(globalThis.tidewatchThreads ?? {})) thread.stop();
    delete globalThis.tidewatchThreads;
    await closeDatabase(db);
  });

  async function request(method, path, { body, key = ADMIN_TOKEN, headers = { authorization: `Bearer ${key}` } } = {}) {
    const url = new URL(path, ORIGIN);
    const { load, params } = findRoute(url.pathname);
    return (await load())[method](new Request(url, { method, headers, body: JSON.stringify(body) }), { params });
  }

  async function call(method, path, options) {
    const response = await request(method, `/api/v1${path}`, options);
    expect(response.ok, `${method} ${path}: ${await response.clone().text()}`).toBe(true);
    return response.json();
  }

  const get = (path, options) => call("GET", path, options);
  return {
    db,
    request,
    call,
    get,
    ingest: (key, events) => call("POST", "/ingest", { key, body: { events } }),
    /** A response may have gained fields. Every recorded field must have its recorded value. */
    async expectResponses(responses) {
      for (const { path, body } of responses) expect.soft(await get(path), path).toMatchObject(body);
    },
  };
}
