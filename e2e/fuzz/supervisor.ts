import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";

/* Runs one fuzz target in a worker thread, and replaces the thread when an input crashes it or exceeds a limit. */

const LIMITS = { heapMiB: 256, residentMiB: 768, cpuSecondsPerInput: 5 };
const POLL_MS = 100;

const { name, seconds, seed, inputs } = JSON.parse(process.argv[2]);
const folder = mkdtempSync(join(tmpdir(), "tidewatch-fuzz-"));
const findingsFolder = fileURLToPath(new URL("findings", import.meta.url));
/** The seed of the input that the worker is reading. */
const current = new Int32Array(new SharedArrayBuffer(4)).fill(seed);
const [endAt, endSeed] = [Date.now() + seconds * 1000, seed + inputs];
const counts = new Map();

const print = (text) => process.stdout.write(`${name}: ${text}\n`);
const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** Only the first input of each kind of finding (a wrong result, a crash or an exceeded limit) is printed and kept. */
function record(finding) {
  const kind = finding.split("\n")[0].replace(/\d+/g, "N");
  counts.set(kind, (counts.get(kind) ?? 0) + 1);
  if (counts.get(kind) > 1) return;
  const kept = join(findingsFolder, `${name}-${current[0]}`);
  cpSync(folder, kept, { recursive: true });
  print(`${finding}\n  Input: ${kept}\n  Repeat: npm run fuzz -- ${name} --seed ${current[0]} --inputs 1`);
}

/** Resolves to the reason why the worker stopped early, if it did. */
function runWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url), {
    workerData: { name, folder, current, endAt, endSeed },
    resourceLimits: { maxOldGenerationSizeMb: LIMITS.heapMiB, stackSizeMb: 1 },
  });
  let [watched, watchedSince, failure] = [current[0], cpuSeconds(), undefined];
  const timer = setInterval(() => {
    if (failure) return;
    if (watched !== current[0]) [watched, watchedSince] = [current[0], cpuSeconds()];
    if (cpuSeconds() - watchedSince > LIMITS.cpuSecondsPerInput)
      failure = `Hang: over ${LIMITS.cpuSecondsPerInput} s of CPU time`;
    if (process.memoryUsage.rss() > LIMITS.residentMiB * 2 ** 20) failure = `Memory: over ${LIMITS.residentMiB} MiB`;
    if (failure) worker.terminate();
  }, POLL_MS);
  worker.on("message", (finding) => {
    record(finding);
    worker.postMessage("recorded");
  });
  worker.on("error", (error) => {
    failure ??= `Crash: ${error.stack}`;
  });
  return new Promise((resolve) =>
    worker.on("exit", (code) => {
      clearInterval(timer);
      resolve(failure ?? (code === 0 ? undefined : "Hang: it waits for something that will never happen"));
    }),
  );
}

for (let failure = await runWorker(); failure !== undefined; failure = await runWorker()) {
  record(failure);
  if (++current[0] >= endSeed || Date.now() >= endAt) break;
}
rmSync(folder, { recursive: true });
const peak = Math.round(process.resourceUsage().maxRSS / 1024);
print(`${current[0] - seed} inputs from seed ${seed}, ${Math.round(cpuSeconds())} s of CPU time, at most ${peak} MiB`);
for (const [kind, count] of counts) print(`${count} × ${kind}`);
process.exitCode = counts.size > 0 ? 1 : 0;
