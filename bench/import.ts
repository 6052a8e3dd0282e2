import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { runs } from "@/db/schema/runs.ts";
import { ADMIN_TOKEN, addInstance, type Harness, type Version } from "./harness.ts";
import { printRatio, printRatioHeader } from "./report.ts";
import { writeRunLogs } from "./run-logs.ts";

const RUNS = 100_000;
const INSTANCE = "imported";

/** Compares `tidewatch import` with the released commit's. Each import has a new server and an empty database. */
export async function benchImport(harness: Harness): Promise<void> {
  const folder = join(harness.directory, "run-logs");
  writeRunLogs(folder, RUNS, Date.now());
  const released = await timeImport(harness, "released", folder);
  const current = await timeImport(harness, "current", folder);
  const rate = (ms: number): number => (1000 * RUNS) / ms;
  const what = `Import of ${RUNS.toLocaleString("en")} runs, to the released commit`;
  printRatioHeader();
  printRatio(`${what}: until the command ends`, rate(current.endedMs), rate(released.endedMs), "runs/s", {
    atLeast: 3,
  });
  printRatio(`${what}: until they are stored`, rate(current.storedMs), rate(released.storedMs), "runs/s");
}

/** The released command ends once the runs are stored. Today's then waits for their review, and prints the findings. */
async function timeImport(
  harness: Harness,
  version: Version,
  folder: string,
): Promise<{ storedMs: number; endedMs: number }> {
  const database = await harness.database(`import_${version}`, { version });
  const server = await harness.serve(database);
  await addInstance(server, INSTANCE);
  const command = [join(harness.rootOf(version), "bin", "tidewatch.js"), "import", folder];
  const options = ["--instance", INSTANCE, "--data-dir", join(harness.directory, `server-${database.name}`)];
  const startedAt = performance.now();
  const child = spawn(process.execPath, [...command, ...options], {
    env: { PATH: process.env.PATH, NODE_ENV: "production", TIDEWATCH_ADMIN_TOKEN: ADMIN_TOKEN },
    stdio: ["ignore", "pipe", "inherit"],
  });
  let storedMs = Number.NaN;
  createInterface(child.stdout).on("line", (line) => {
    if (line.startsWith("Imported:")) storedMs = performance.now() - startedAt;
  });
  const [exitCode] = await once(child, "close");
  const endedMs = performance.now() - startedAt;
  await server.stop();
  const stored = await database.db.$count(runs);
  if (exitCode !== 0 || stored !== RUNS)
    throw new Error(`The ${version} import exited with ${exitCode}, and stored ${stored} of ${RUNS} runs.`);
  return { storedMs, endedMs };
}
