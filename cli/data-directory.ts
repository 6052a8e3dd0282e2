import { readFileSync, rmSync } from "node:fs";
import { link, mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { processIdentity } from "@/db/embedded/processes.ts";
import { CommandError, failWith } from "./errors.ts";

/** How other commands on this host reach the server that is running on a data directory. */
export interface LocalServer {
  url: string;
  /** An admin token that is valid until the server stops. */
  token: string;
  databaseUrl: string;
}

interface LockFile {
  pid: number;
  /** The holder's `processIdentity`, which detects that its process id has been reused. */
  stamp: string | undefined;
  server?: LocalServer;
}

export interface LockedDirectory {
  /** Writes the server's details into the lock file, where other commands can read them. */
  publish(server: LocalServer): Promise<void>;
  release(): void;
}

/**
 * Maps the state directory or profile of each OpenClaw on this host to its instance id. These are the "connections"
 * saved in `connections.json`. A profile is a named, separate OpenClaw setup.
 */
type InstanceIdsByGateway = Record<string, string>;

const connectionsPathIn = (directory: string): string => join(directory, "connections.json");
const lockPathIn = (directory: string): string => join(directory, "server.json");

/** Locks the data directory for this process. A lock left by a dead process is taken over. */
export async function lockDataDirectory(
  directory: string,
  remedy = "Stop it, or choose another --data-dir.",
): Promise<LockedDirectory> {
  const path = lockPathIn(directory);
  const temporaryPath = `${path}.${process.pid}`;
  const own: LockFile = { pid: process.pid, stamp: processIdentity(process.pid) };
  const writeTemporary = (lock: LockFile): Promise<void> =>
    writeFile(temporaryPath, JSON.stringify(lock), { mode: 0o600 });
  try {
    await mkdir(directory, { recursive: true, mode: 0o700 });
    await writeTemporary(own);
    // Creating a hard link is atomic, and fails if the lock file already exists.
    while (!(await link(temporaryPath, path).then(() => true, ignoreAlreadyExists))) {
      const holder = readActiveLock(directory);
      if (holder) throw new CommandError(`Another Tidewatch (process ${holder.pid}) is using ${directory}. ${remedy}`);
      rmSync(path, { force: true });
    }
  } catch (error) {
    failWith(`Cannot use the data directory ${directory}`)(error);
  } finally {
    await rm(temporaryPath, { force: true }).catch(() => undefined);
  }
  return {
    publish: (server) => writeTemporary({ ...own, server }).then(() => rename(temporaryPath, path)),
    release: () => rmSync(path, { force: true }),
  };
}

export function findLocalServer(directory: string): LocalServer | undefined {
  return readActiveLock(directory)?.server;
}

export function readConnections(directory: string): Promise<InstanceIdsByGateway> {
  return readFile(connectionsPathIn(directory), "utf8")
    .then(JSON.parse)
    .catch(() => ({}));
}

export async function writeConnections(directory: string, connections: InstanceIdsByGateway): Promise<void> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  await writeFile(connectionsPathIn(directory), JSON.stringify(connections));
}

function readActiveLock(directory: string): LockFile | undefined {
  let lock: LockFile;
  try {
    lock = JSON.parse(readFileSync(lockPathIn(directory), "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EACCES") return undefined;
    throw new CommandError(`${directory} belongs to another user. Run this as that user.`);
  }
  return lock.stamp !== undefined && processIdentity(lock.pid) === lock.stamp ? lock : undefined;
}

function ignoreAlreadyExists(error: NodeJS.ErrnoException): false {
  if (error.code === "EEXIST") return false;
  throw error;
}
