import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readFile, readlink, realpath, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Cluster, lastComplaint, openCluster } from "./cluster.ts";
import { processStamp } from "./processes.ts";

export interface EmbeddedPostgres {
  url: string;
  stop(): Promise<void>;
}

/** Stops Postgres when standard input closes, which it does however our process ends. */
const SUPERVISOR = `
exec 4<&0
"$@" </dev/null 4<&- &
postgres=$!
(read _ <&4; kill -INT $postgres) &
watcher=$!
wait $postgres
kill $watcher 2>/dev/null`;

const POLL_MS = 25;
const RESTART_DELAY_MS = 500;
const START_TRIES = 4;
const PREDECESSOR_WAIT_MS = 60_000;
/** Above any system's highest process id. */
const NO_SUCH_PID = "2147483646";

/** The caller holds the data directory's lock. Should Postgres die, it is started again on the same port. */
export async function startEmbeddedPostgres(
  dataDirectory: string,
  warn: (message: string) => void,
): Promise<EmbeddedPostgres> {
  const cluster = await openCluster(dataDirectory);
  const port = await freePort();
  let supervisor = await launchPatiently(cluster, port);
  let isStopping = false;

  const keepAlive = (async (): Promise<void> => {
    for (;;) {
      if (isRunning(supervisor)) await once(supervisor, "exit");
      if (isStopping) return;
      warn(`The embedded Postgres stopped, and is being started again (see ${cluster.logPath}).`);
      supervisor = await launchPatiently(cluster, port).catch(() => supervisor);
      if (isStopping) supervisor.stdin?.end();
    }
  })();

  return {
    url: `postgres://tidewatch:${cluster.password}@127.0.0.1:${port}/postgres`,
    stop() {
      isStopping = true;
      supervisor.stdin?.end();
      return keepAlive;
    },
  };
}

/** The backends of a killed Postgres hold its shared memory for a moment, and a start fails until they have gone. */
async function launchPatiently(cluster: Cluster, port: number): Promise<ChildProcess> {
  for (let tries = 1; tries <= START_TRIES; tries++) {
    await awaitPredecessor(cluster);
    const supervisor = await launch(cluster, port);
    if (supervisor) return supervisor;
    await sleep(RESTART_DELAY_MS);
  }
  throw new Error(await lastComplaint(cluster));
}

async function launch(cluster: Cluster, port: number): Promise<ChildProcess | undefined> {
  const [previousPid] = await readPidFile(cluster);
  const settings = [
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    `port=${port}`,
    "jit=off",
    "log_checkpoints=off",
    "log_parameter_max_length=0",
  ];
  const args = ["-D", cluster.pathForPostgres, ...settings.flatMap((setting) => ["-c", setting])];
  const supervisor = cluster.run("/bin/sh", [
    "-c",
    SUPERVISOR,
    "tidewatch-postgres",
    cluster.program("postgres"),
    ...args,
  ]);
  supervisor.stdin?.on("error", () => undefined);
  await once(supervisor, "spawn");
  while (isRunning(supervisor)) {
    const lines = await readPidFile(cluster);
    if (lines[0] !== previousPid && lines[7]?.trim() === "ready") return supervisor;
    await sleep(POLL_MS);
  }
  return undefined;
}

/** After a `kill -9` of Tidewatch its Postgres is still shutting down, or has lost its supervisor too. */
async function awaitPredecessor(cluster: Cluster): Promise<void> {
  const lines = await readPidFile(cluster);
  const pid = Number(lines[0]);
  if (!(pid > 0)) return;
  if (process.platform === "linux") {
    const workingDirectory = await readlink(`/proc/${pid}/cwd`).catch(() => undefined);
    if (workingDirectory !== (await realpath(cluster.directory)) && !(await isNamedPostgres(pid, workingDirectory))) {
      // Postgres would take a zombie, or a stranger with that id, for a running server. The other lines still guard.
      await writeFile(join(cluster.directory, "postmaster.pid"), [NO_SUCH_PID, ...lines.slice(1)].join("\n"), {
        flag: "r+",
      }).catch(() => undefined);
      return;
    }
    if (workingDirectory !== undefined) signal(pid, "SIGINT");
  }
  const deadline = Date.now() + PREDECESSOR_WAIT_MS;
  while (processStamp(pid) !== undefined && Date.now() < deadline) await sleep(POLL_MS);
}

/** In a container even root may not read another account's working directory. The name is then all there is. */
async function isNamedPostgres(pid: number, workingDirectory: string | undefined): Promise<boolean> {
  if (workingDirectory !== undefined || processStamp(pid) === undefined) return false;
  return (await readFile(`/proc/${pid}/comm`, "utf8").catch(() => "")).trim() === "postgres";
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just left by itself.
  }
}

async function readPidFile({ directory }: Cluster): Promise<string[]> {
  return (await readFile(join(directory, "postmaster.pid"), "utf8").catch(() => "")).split("\n");
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
