import { gzipSync } from "node:zlib";
import { lines, pretty } from "@/ingest/testing/history-files.ts";
import { damagedLines, encoded, mutateBytes, mutateValue } from "../mutate.ts";
import { check, importOf } from "../oracles.ts";
import { eventOf, jobOf, logLineOf, markerOf, runOf } from "../samples.ts";

export const history = (random, folder) => random.pick([log, log, log, document, document, gzippedLog])(random, folder);

/** Checks that each intact line is imported, or is reported as skipped. */
async function log(random, folder) {
  const recordOf = random.pick([runOf, runOf, logLineOf, eventOf]);
  const records = random.list(2, 12, (index) => recordOf(index, random));
  const { bytes, intact } = damagedLines(random, records);
  const result = await importOf(folder, { "cron/runs/a.jsonl": encoded(random, bytes) });
  for (const { index, line } of intact)
    check(result.has(markerOf(index)) || result.reportsLine(line), `Silent loss: intact line ${line}`, result.report);
  return result.events;
}

/**
 * Checks that each intact item of `jobs.json` or of a command's output is imported, or that the import reports a
 * problem.
 */
async function document(random, folder) {
  const isStore = random.oneIn(2);
  const records = random.list(2, 6, isStore ? jobOf : runOf);
  const damaged = random.below(records.length);
  const items = random.oneIn(2) ? records.with(damaged, mutateValue(random, records[damaged])) : records;
  const whole = Buffer.from(pretty(isStore ? { version: 1, jobs: items } : { entries: items }));
  const bytes = items === records ? mutateBytes(random, whole) : whole;
  const name = isStore ? "cron/jobs.json" : "output.json";
  const result = await importOf(folder, { [name]: encoded(random, bytes) });
  for (const [index, record] of records.entries()) {
    const isIntact = bytes.includes(pretty(record).trim().replaceAll("\n", "\n    "));
    check(!isIntact || result.has(markerOf(index)) || result.reportsAnything, "Silent loss: an intact item", index);
  }
  return result.events;
}

async function gzippedLog(random, folder) {
  const records = random.list(2, 12, runOf);
  const bytes = mutateBytes(random, gzipSync(lines(records)));
  const result = await importOf(folder, { "cron/runs/a.jsonl.gz": bytes });
  const isWhole = records.every((_, index) => result.has(markerOf(index)));
  check(isWhole || result.reportsAnything || bytes.length === 0, "Silent loss: a line of a gzipped log");
}
