import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type SQL, sql } from "drizzle-orm";
import { closeDatabase, type Database, openDatabase } from "@/db/client.ts";
import { freePort, startEmbeddedPostgres } from "@/db/embedded/server.ts";
import { migrate } from "@/db/migrate.ts";
import { buildReleased } from "./released.ts";
import { printProgress } from "./report.ts";

/** The working tree, or the released commit that it is compared with. */
export type Version = "current" | "released";

export interface BenchDatabase {
  /** The version whose tables it has, and whose server `serve` starts on it. */
  version: Version;
  name: string;
  url: string;
  db: Database;
}

export interface Server {
  url: string;
  pid: number;
  stop(): Promise<void>;
}

export const ADMIN_TOKEN = "admin-token-for-the-benchmark";

const NEXT = join("node_modules", "next", "dist", "bin", "next");
const BASELINE = join("bench", "baseline");

/**
 * Runs the embedded Postgres with the same configuration as `tidewatch start`, and starts real servers on its
 * databases. The working directory must be the repository root.
 */
export class Harness {
  readonly directory: string;
  readonly #url: string;
  readonly #cleanups: (() => Promise<void>)[];
  readonly #releasedDirectory: string;
  #releasedRoot: string | undefined;
  #isBaselineBuilt = false;

  private constructor(directory: string, releasedDirectory: string, url: string, stop: () => Promise<void>) {
    this.directory = directory;
    this.#releasedDirectory = releasedDirectory;
    this.#url = url;
    this.#cleanups = [stop];
  }

  static async start(directory: string, releasedDirectory = join(directory, "released")): Promise<Harness> {
    const { url, stop } = await startEmbeddedPostgres(directory, printProgress);
    return new Harness(directory, releasedDirectory, url, stop);
  }

  /** Returns the folder of a version's built checkout. The released commit is built on the first call. */
  rootOf(version: Version): string {
    if (version === "current") return process.cwd();
    this.#releasedRoot ??= buildReleased(this.#releasedDirectory);
    return this.#releasedRoot;
  }

  /**
   * Creates a database. With `keep`, an existing database from an earlier benchmark run is reused. A database for the
   * released version has no tables until its server has started.
   */
  async database(
    name: string,
    { keep = false, copyOf = "template0", version = "current" as Version } = {},
  ): Promise<BenchDatabase> {
    const admin = openDatabase(this.#url, 1);
    if (!keep) await admin.execute(sql.raw(`drop database if exists ${name} with (force)`));
    if ((await admin.execute(sql`select from pg_database where datname = ${name}`)).length === 0) {
      await admin.execute(sql`select pg_terminate_backend(pid) from pg_stat_activity where datname = ${copyOf}`);
      await admin.execute(sql.raw(`create database ${name} template ${copyOf}`));
    }
    await closeDatabase(admin);
    const url = Object.assign(new URL(this.#url), { pathname: name }).href;
    const db = openDatabase(url, 4);
    this.#cleanups.push(() => closeDatabase(db));
    if (version === "current") await migrate(db, join("db", "migrations"));
    return { version, name, url, db };
  }

  async serve({ version, name, url }: BenchDatabase): Promise<Server> {
    const args = [
      join(this.rootOf(version), "bin", "tidewatch.js"),
      "start",
      "--data-dir",
      join(this.directory, `server-${name}`),
    ];
    const env = { DATABASE_URL: url, TIDEWATCH_ADMIN_TOKEN: ADMIN_TOKEN };
    return this.#launch(args, env, "/readyz");
  }

  /** Starts the app that Tidewatch is compared with: a Next app with an empty page and a naive ingest route. */
  serveBaseline({ url }: BenchDatabase): Promise<Server> {
    const env = { DATABASE_URL: url, NEXT_TELEMETRY_DISABLED: "1" };
    if (!this.#isBaselineBuilt)
      execFileSync(process.execPath, [NEXT, "build", BASELINE], { env: { ...process.env, ...env }, stdio: "pipe" });
    this.#isBaselineBuilt = true;
    return this.#launch([NEXT, "start", BASELINE, "--hostname", "127.0.0.1"], env, "/");
  }

  async stop(): Promise<void> {
    for (const end of this.#cleanups.splice(0).reverse()) await end();
  }

  async #launch(args: string[], env: Record<string, string>, readyPath: string): Promise<Server> {
    const port = await freePort();
    const inherited = Object.entries(process.env).filter(([name]) => !/^(TIDEWATCH|OTEL)_/.test(name));
    const child: ChildProcess = spawn(process.execPath, [...args, "--port", String(port)], {
      env: { ...Object.fromEntries(inherited), ...env, NODE_ENV: "production" },
      stdio: ["ignore", "ignore", "inherit"],
    });
    const exited = once(child, "exit");
    const stop = async (): Promise<void> => {
      child.kill();
      await exited;
    };
    this.#cleanups.push(stop);
    const url = `http://127.0.0.1:${port}`;
    while (!(await fetch(url + readyPath).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error(`${args.join(" ")} ended before it was ready.`);
      await sleep(100);
    }
    return { url, pid: child.pid ?? 0, stop };
  }
}

/** Makes a request and throws unless it succeeds, because an error would otherwise be timed as a fast response. */
export async function call(
  url: string,
  { key = ADMIN_TOKEN, body, cookie }: { key?: string; body?: string; cookie?: string } = {},
): Promise<string> {
  const headers = {
    authorization: `Bearer ${key}`,
    "accept-encoding": "identity",
    ...(body && { "content-type": "application/json" }),
    ...(cookie && { cookie }),
  };
  const response = await fetch(url, { method: body ? "POST" : "GET", headers, body, redirect: "manual" });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} returned ${response.status}: ${text.slice(0, 300)}`);
  return text;
}

/** Adds an instance through the API, which both versions have, and returns its id and ingest key. */
export async function addInstance({ url }: Server, name: string): Promise<{ id: string; key: string }> {
  return JSON.parse(await call(`${url}/api/v1/instances`, { body: JSON.stringify({ name }) }));
}

/** For each version, a query that returns a row while a run has yet to be reviewed or counted. */
const PENDING_WORK: Record<Version, SQL> = {
  current: sql`(select from pending_reviews limit 1) union all (select from uncounted limit 1)`,

  released: sql`(select from runs where needs_review limit 1) union all (select from uncounted limit 1)`,
};

/**
 * Waits until the server has reviewed every run and counted it in the metrics, so that its background work does not
 * slow the next measurement.
 */
export async function waitForBackgroundWork({ version, db }: BenchDatabase): Promise<void> {
  while ((await db.execute(PENDING_WORK[version])).length > 0) await sleep(50);
}
