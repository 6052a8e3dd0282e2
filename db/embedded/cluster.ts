import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, existsSync, openSync } from "node:fs";
import { chown, mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { installBinaries } from "./binaries.ts";

/** A cluster, in Postgres's sense, is the directory of databases that one server manages. */
export interface Cluster {
  directory: string;
  password: string;
  logPath: string;
  /** The path of the cluster's directory to pass to programs started with `run`. */
  pathForPostgres: string;
  program(name: "initdb" | "postgres"): string;
  /** Starts a program in its own session, as the cluster's owner, and appends its output to the log. */
  run(command: string, args: string[]): ChildProcess;
}

interface Account {
  uid: number;
  gid: number;
}

const SHARED_BINARIES = "/var/cache/tidewatch";
const MAX_LOG_BYTES = 10 * 1024 * 1024;

/** Opens the cluster under a data directory, creating it the first time. */
export async function openCluster(dataDirectory: string): Promise<Cluster> {
  const home = join(dataDirectory, "postgres");
  await mkdir(home, { recursive: true, mode: 0o700 });
  const account = process.getuid?.() === 0 ? await unprivilegedOwner(home) : undefined;
  const binaries = await installBinaries(account ? SHARED_BINARIES : dataDirectory);
  // The unprivileged account opens the folder through an inherited file descriptor, so it needs no access to the parent
  // folders, such as root's home.
  const base = account && process.platform === "linux" ? "/proc/self/fd/3" : home;
  const logPath = join(dataDirectory, "postgres.log");
  if (existsSync(logPath) && (await stat(logPath)).size > MAX_LOG_BYTES) await rename(logPath, `${logPath}.old`);

  const passwordPath = join(home, "password");
  const directory = join(home, "data");
  const isNew = !existsSync(directory);
  if (isNew) {
    await writeFile(passwordPath, randomBytes(24).toString("hex"), { mode: 0o600, flush: true });
    if (account) await chown(passwordPath, account.uid, account.gid);
  }
  const cluster: Cluster = {
    directory,
    password: await readFile(passwordPath, "utf8"),
    logPath,
    pathForPostgres: `${base}/data`,
    program: (name) => join(binaries, name),
    run(command, args) {
      const [log, folder] = [openSync(logPath, "a", 0o600), openSync(home, "r")];
      try {
        const env = { PATH: process.env.PATH, LC_ALL: "C" } as unknown as NodeJS.ProcessEnv;
        return spawn(command, args, { ...account, cwd: "/", env, detached: true, stdio: ["pipe", log, log, folder] });
      } finally {
        closeSync(log);
        closeSync(folder);
      }
    },
  };
  if (isNew) await create(cluster, home, base);
  return cluster;
}

export async function lastLoggedError({ logPath }: Cluster): Promise<string> {
  const lines = (await readFile(logPath, "utf8")).trim().split("\n");
  const line = lines.slice(-20).findLast((text) => /FATAL|PANIC|error/.test(text)) ?? lines.at(-1);
  return `${line?.replace(/^.*(FATAL|PANIC): +/, "")} (see ${logPath})`;
}

/**
 * The cluster is created under a temporary name and then renamed, so that an interrupted first start does not leave an
 * incomplete cluster.
 */
async function create(cluster: Cluster, home: string, base: string): Promise<void> {
  const staging = `data.part-${randomBytes(4).toString("hex")}`;
  const initdb = cluster.run(cluster.program("initdb"), [
    `--pgdata=${base}/${staging}`,
    "--username=tidewatch",
    `--pwfile=${base}/password`,
    "--auth=scram-sha-256",
    "--encoding=UTF8",
    "--locale=C",
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
    // Without this, pg_trgm finds nothing in text outside ASCII.
    `--lc-ctype=${process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8"}`,
  ]);
  const [code] = await once(initdb, "exit");
  if (code === 0) return rename(join(home, staging), cluster.directory);
  await rm(join(home, staging), { recursive: true, force: true });
  throw new Error(await lastLoggedError(cluster));
}

/**
 * Postgres cannot run as root. An existing cluster keeps its owner. A new cluster is owned by the `tidewatch` account,
 * or by `nobody` if there is no such account.
 */
async function unprivilegedOwner(home: string): Promise<Account> {
  const { uid, gid } = await stat(home);
  if (uid !== 0) return { uid, gid };
  const account = accountNamed("tidewatch") ?? accountNamed("nobody") ?? { uid: 65_534, gid: 65_534 };
  // The change is recursive, because root owns every file of a cluster that root copied from elsewhere.
  execFileSync("chown", ["-R", `${account.uid}:${account.gid}`, home]);
  return account;
}

function accountNamed(name: string): Account | undefined {
  const id = (flag: string): number =>
    Number(execFileSync("id", [flag, name], { stdio: ["ignore", "pipe", "ignore"] }));
  try {
    return { uid: id("-u"), gid: id("-g") };
  } catch {
    return undefined;
  }
}
