import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import postgres from "postgres";
import { freePort } from "../db/embedded/server.ts";
import { POSTGRES } from "../scripts/debian.js";
import { hasLogged, programDirectoryFor } from "./debian-programs.ts";
import { copyTemplate, saveTemplate } from "./templates.ts";

const OWNER = "app";
const PASSWORD = "password-of-the-owner";
const START_TRIES = 50;

/**
 * Starts a temporary Postgres 15 on loopback, which stands for a database that a user runs outside Tidewatch. `url`
 * names an empty database whose owner is not a superuser.
 */
export async function startOutsidePostgres() {
  const directory = programDirectoryFor(POSTGRES);
  const port = await freePort();
  await createCluster(directory);

  const settings = [
    "listen_addresses=127.0.0.1",
    `port=${port}`,
    `unix_socket_directories=${directory.home}`,
    "jit=off",
    "fsync=off",
  ];
  let running = null;
  let databases = 0;

  /** Runs a statement as the superuser, and resolves to its rows. */
  async function admin(statement, database = "postgres") {
    const sql = postgres({ host: directory.home, port, user: "postgres", database, max: 1, onnotice: () => undefined });
    return [...(await sql.unsafe(statement).finally(() => sql.end()))];
  }

  /** Creates another empty database, and resolves to its URL. */
  async function addDatabase() {
    const name = `tidewatch_${++databases}`;
    await admin(`create database ${name} owner ${OWNER}`);
    return `postgres://${OWNER}:${PASSWORD}@127.0.0.1:${port}/${name}`;
  }

  /** Shuts Postgres down cleanly, and keeps its data. */
  async function shutDown() {
    if (running) await running.stop("SIGINT");
  }

  /** Sends SIGKILL to Postgres and to each of its child processes, as in a crash. */
  async function kill() {
    const children = await admin("select pid from pg_stat_activity where pid <> pg_backend_pid()");
    running.child.kill("SIGKILL");
    for (const { pid } of children) {
      try {
        process.kill(pid, "SIGKILL");
      } catch {
        // The process has already exited.
      }
    }
    await running.exited;
  }

  /** Starts Postgres on the same port and data, after shutting it down if it is running. */
  async function restart() {
    await shutDown();
    // A start fails while a killed server's processes still hold its shared memory.
    for (let tries = 0; tries < START_TRIES; tries++) {
      running = directory.run("postgres", ["-D", "data", ...settings.flatMap((setting) => ["-c", setting])]);
      if (await hasLogged(running, /ready to accept connections/)) return;
      await sleep(100);
    }
    throw new Error(`Postgres does not start:\n${running.stderr}`);
  }

  /** Shuts Postgres down, and removes its data. */
  async function stop() {
    await shutDown();
    directory.remove();
  }

  await restart();
  await admin(`create role ${OWNER} login password '${PASSWORD}'`);
  return { url: await addDatabase(), port, home: directory.home, addDatabase, admin, kill, shutDown, restart, stop };
}

async function createCluster(directory) {
  const data = join(directory.home, "data");
  if (copyTemplate("outside", data)) return;
  const locale = process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8";
  const result = await directory.run("initdb", [
    "--pgdata=data",
    "--username=postgres",
    "--auth-local=trust",
    "--auth-host=scram-sha-256",
    "--encoding=UTF8",
    `--locale=${locale}`,
    "--no-sync",
  ]).exited;
  if (result.code !== 0) throw new Error(`initdb failed:\n${result.stderr}`);
  saveTemplate("outside", data);
}
