import { gzipSync } from "node:zlib";
import { tar, zip } from "@/ingest/testing/archives.ts";
import { lines, pretty } from "@/ingest/testing/history-files.ts";
import { mutateBytes, overwrite } from "../mutate.ts";
import { check, importOf } from "../oracles.ts";
import { jobOf, markerOf, runOf } from "../samples.ts";

const FORMATS = {
  "plain.tar": tar,
  "gzipped.tgz": (tree) => gzipSync(tar(tree)),
  "deflated.zip": zip,
  "stored.zip": (tree) => zip(tree, { isStored: true }),
};
const ODD_NAMES = ["../a.jsonl", "/a.jsonl", "cron", "cron/runs/0.jsonl/a.jsonl", "cron\\runs\\é.jsonl", "a.zip", "."];

/**
 * Checks that every record of an archive is imported unchanged, or that the import reports a problem. A plain tar has
 * no checksum of its content.
 */
export async function archives(random, folder) {
  const [top, name] = [random.pick(["", "./", "home/.openclaw/"]), random.pick(Object.keys(FORMATS))];
  const runs = random.list(2, 5, (index) => runOf(index + 1));
  const contents = [pretty({ version: 1, jobs: [jobOf(0)] }), ...runs.map((run) => lines([run]))];
  const tree = Object.fromEntries(
    contents.map((content, index) => [`${top}cron/${index === 0 ? "jobs.json" : `runs/${index}.jsonl`}`, content]),
  );
  if (random.oneIn(6)) tree[top + random.pick(ODD_NAMES)] = "";
  const whole = FORMATS[name](tree);
  const bytes = random.oneIn(2) ? overwrite(random, whole, random.below(whole.length)) : mutateBytes(random, whole);
  const result = await importOf(folder, { [name]: bytes }, name);
  if (result.reportsAnything) return;

  for (const [index, content] of contents.entries()) {
    if (name === "plain.tar" && !bytes.includes(content)) continue;
    check(result.has(markerOf(index)), `Silent loss: a file in ${name}`, markerOf(index));
    const run = runs[index - 1];
    const isUnchanged = (event) => ["jobId", "ts", "runAtMs", "summary"].every((field) => event[field] === run[field]);
    check(run === undefined || result.events.some(isUnchanged), `Silent change: a run in ${name}`, markerOf(index));
  }
}
