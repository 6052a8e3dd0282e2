import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fieldsOf } from "@/contract/fields.ts";
import { database } from "@/ingest/testing/history-files.ts";
import { damagedLines, encoded, mutateBytes, mutateValue, overwrite } from "../mutate.ts";
import { check, importOf } from "../oracles.ts";
import { jobOf, markerOf, runOf } from "../samples.ts";

const JOBS = [0, 1, 2].map(jobOf);
const RUNS = Array.from({ length: 30 }, (_, index) => runOf(JOBS.length + index));
const PAGE_BYTES = 4096;
const SQL_TOKENS = ["''", "');", "NULL", "X'00'", "COMMIT;", " select ", "'||hex(zeroblob(400000000))||'"];

export const databases = (random, folder) => random.pick([dump, store])(random, folder);

/** Checks that each intact row of an SQL dump is imported, or that the import reports a problem. */
async function dump(random, folder) {
  const runs = RUNS.slice(0, 2 + random.below(6));
  const tableOf = (record) => (JOBS.includes(record) ? "cron_jobs" : "cron_run_logs");
  const statements = [
    "PRAGMA foreign_keys=OFF;",
    "BEGIN TRANSACTION;",
    "CREATE TABLE other (\n  note TEXT\n);",
    "INSERT INTO other VALUES('one;\ntwo');",
    "CREATE TABLE cron_jobs (\n  job_id TEXT,\n  job_json TEXT NOT NULL\n);",
    ...JOBS,
    'CREATE TABLE IF NOT EXISTS "cron_run_logs" (job_id TEXT, entry_json TEXT);',
    ...runs,
    "CREATE INDEX by_job ON cron_run_logs (job_id);",
    "COMMIT;",
  ];
  const write = (value, original = value) =>
    typeof original === "string"
      ? original
      : `INSERT INTO ${tableOf(original)} VALUES('a','${JSON.stringify(value).replaceAll("'", "''")}');`;
  const isCut = random.oneIn(10);
  const kept = isCut ? statements.slice(0, 2 + random.below(statements.length - 2)) : statements;
  const { bytes, intact } = damagedLines(random, kept, { write, tokens: SQL_TOKENS });
  const result = await importOf(folder, { "cron.sql": encoded(random, bytes) }, "cron.sql");
  const isIntact = (statement) => intact.some(({ index }) => kept[index] === statement);
  for (const [index, record] of [...JOBS, ...runs].entries()) {
    if (result.has(markerOf(index)) || result.reportsAnything) continue;
    check(!isIntact(record), "Silent loss: an intact row of a dump", markerOf(index));
    check(kept.includes(record) || !isIntact("BEGIN TRANSACTION;"), "Silent loss: the end of a dump");
  }
}

const wholeStores = new Map();

/**
 * Checks that each intact row of OpenClaw's SQLite database is imported, or that the import reports a problem. The
 * layout `logs` is that of OpenClaw 2026.6, and `tasks` that of 2026.9.
 */
async function store(random, folder) {
  const [layout, name] = [random.pick(["logs", "tasks"]), "state/openclaw.sqlite"];
  if (random.oneIn(5)) {
    const damage = (record) => (random.oneIn(3) ? { ...record, ...fieldsOf(mutateValue(random, record)) } : record);
    const jobs = JOBS.map((own) => ({ ...damage(own), id: own.id }));
    const runs = RUNS.slice(0, 5).map((own) => {
      const { jobId, ts, runAtMs } = own;
      return { ...damage(own), jobId, ts, runAtMs, sessionKey: null };
    });
    return (await importOf(folder, { [name]: database(layout, jobs, runs) })).events;
  }
  if (!wholeStores.has(layout)) {
    database(layout, JOBS, RUNS)(join(folder, "whole"));
    wholeStores.set(layout, readFileSync(join(folder, "whole")));
  }
  const whole = wholeStores.get(layout);
  // A page begins with the offsets of its rows, and the first page ends with the schema.
  const [pageStart, schemaEnd] = [random.below(whole.length / PAGE_BYTES) * PAGE_BYTES, PAGE_BYTES - 1];
  const at = random.pick([pageStart + random.below(32), random.below(120), schemaEnd - random.below(600)]);
  const isStructural = !random.oneIn(4);
  const bytes = isStructural ? overwrite(random, whole, at) : mutateBytes(random, whole);
  const result = await importOf(folder, { [name]: bytes }, name);
  // SQLite has no checksums, so a changed name or value in the schema or in a row makes another valid database.
  if (result.reportsAnything || !isStructural || (at >= 120 && at < PAGE_BYTES)) return;
  for (const index of [...JOBS, ...RUNS].keys())
    check(result.has(markerOf(index)), "Silent loss: an intact row of a database", `${markerOf(index)}, byte ${at}`);
}
