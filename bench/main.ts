import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { benchFootprint } from "./footprint.ts";
import { Harness } from "./harness.ts";
import { benchHealth } from "./health.ts";
import { type Histories, makeHistories } from "./history.ts";
import { benchImport } from "./import.ts";
import { benchIngest } from "./ingest.ts";
import { benchPages } from "./pages.ts";
import { benchPlugin } from "./plugin.ts";
import { printProgress } from "./report.ts";
import { millisecondsOf } from "./timing.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    keep: { type: "string" },
    released: { type: "string" },
    copies: { type: "string", default: "99" },
    views: { type: "string" },
  },
});

let cachedHistories: Promise<Histories> | undefined;
const histories = (harness: Harness): Promise<Histories> =>
  (cachedHistories ??= makeHistories(harness, Number(values.copies)));

// The ingest benchmark adds to the large history, so it runs after the benchmarks that only read that history.
const BENCHMARKS: Record<string, (harness: Harness) => Promise<void>> = {
  footprint: async (harness) => benchFootprint(harness, await histories(harness)),
  pages: async (harness) => benchPages(harness, await histories(harness), new RegExp(values.views ?? "")),
  ingest: async (harness) => benchIngest(harness, (await histories(harness)).large),
  import: benchImport,
  health: benchHealth,
  plugin: benchPlugin,
};

const WITHOUT_RELEASED_COMMIT = new Set(["footprint", "pages", "health"]);

const unknown = positionals.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown !== undefined || !/^\d+$/.test(values.copies)) {
  console.error(
    `Usage: npm run bench -- [${Object.keys(BENCHMARKS).join("] [")}] [--keep DIR] [--released DIR] [--copies N] [--views PATTERN]`,
  );
  process.exit(2);
}

const directory = values.keep ?? mkdtempSync(join(tmpdir(), "tidewatch-bench-"));
mkdirSync(directory, { recursive: true });
const harness = await Harness.start(directory, values.released);
let cleanup: Promise<void> | undefined;
const cleanUp = (): Promise<void> =>
  (cleanup ??= harness.stop().then(() => {
    if (values.keep === undefined) rmSync(directory, { recursive: true, force: true });
  }));
process.once("SIGINT", () => void cleanUp().then(() => process.exit(130)));
try {
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`,
  );
  const selected = Object.entries(BENCHMARKS).filter(
    ([name]) => positionals.length === 0 || positionals.includes(name),
  );
  // The released commit is built first, so that a failure to build it does not come after minutes of other work.
  if (selected.some(([name]) => !WITHOUT_RELEASED_COMMIT.has(name))) harness.rootOf("released");
  for (const [name, benchmark] of selected) {
    const seconds = (await millisecondsOf(() => benchmark(harness))) / 1000;
    printProgress(`The ${name} benchmark took ${Math.round(seconds)} s.`);
  }
} finally {
  await cleanUp();
}
