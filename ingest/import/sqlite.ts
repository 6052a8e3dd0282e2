import { createWriteStream } from "node:fs";
import { chmod, copyFile, mkdtemp, open, realpath, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Database } from "node-sqlite3-wasm";
import { type Fields, fieldsOf } from "@/contract/fields.ts";
import { encodingOf } from "../parsing/encoding.ts";
import { loadDump, quoted, storedColumnsOf } from "./dump.ts";
import { type Entry, UnreadableFile } from "./entry.ts";
import type { Content } from "./lines.ts";
import { DatabaseJobs } from "./records.ts";

/* Reads jobs and runs from OpenClaw's SQLite database, or from an SQL dump of it. */

const COPY_ATTEMPTS = 5;
const WAL_HEADER_BYTES = 32;
const CRON_TABLES = ["cron_jobs", "cron_run_logs", "task_runs"];
const TASK_COLUMNS = "source_id label agent_id child_session_key started_at ended_at error detail_json".split(" ");
const DAMAGED = "The database is damaged, so rows may be missing.";

export const isDatabase = (head: Buffer): boolean => head.toString("latin1", 0, 16) === "SQLite format 3\0";

/** Detects the output of `sqlite3 … .dump`. */
export const isDump = (head: Buffer): boolean =>
  /^\s*(?:(?:--|\/\*).*[\r\n]\s*)*(?:PRAGMA |BEGIN TRANSACTION|CREATE TABLE )/.test(
    new TextDecoder(encodingOf(head)).decode(head.subarray(0, 1000)),
  );

/**
 * Reads the cron tables from a private copy of the database. Opening the original, even read-only, would create files
 * next to it, and this build of SQLite does not share locks with a running gateway.
 */
export async function* databaseEntries(path: string, content: Content, scratch: string): AsyncGenerator<Entry> {
  const { default: sqlite } = await import("node-sqlite3-wasm");
  const directory = await mkdtemp(join(scratch, "sqlite-"));
  const copy = join(directory, "copy");
  let db: Database | undefined;
  try {
    if (isDatabase(content.head)) await copyDatabase(path, content, copy);
    db = new sqlite.Database(copy);
    // This build has no shared memory, so it reads a write-ahead log only in exclusive mode.
    db.exec("pragma locking_mode = exclusive");
    let isPartial = false;
    for await (const problem of isDatabase(content.head) ? damageOf(db) : loadDump(db, content, sqlite.SQLite3Error)) {
      isPartial = true;
      yield problem;
    }
    yield* tableEntries(db, isPartial);
  } catch (error) {
    if (!(error instanceof sqlite.SQLite3Error)) throw error;
    // A syntax error quotes the surrounding text, so the quotation is removed.
    throw new UnreadableFile(`SQLite cannot read it: ${error.message.replace(/^near .*: |: ".*/s, "")}.`);
  } finally {
    db?.close();
    await rm(directory, { recursive: true, force: true });
  }
}

/**
 * Copies a database that may be in use. Appends to the write-ahead log during the copy are safe, because SQLite ignores
 * an unfinished end. A checkpoint, which moves the log into the database file, is not safe, so the copy is then
 * repeated.
 */
async function copyDatabase(path: string, { chunks, isGzipped }: Content, copy: string): Promise<void> {
  if (isGzipped) return pipeline(chunks, createWriteStream(copy));
  for await (const _first of chunks) break;
  const source = await realpath(path);
  for (let attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
    const before = await versionOf(source);
    for (const suffix of ["", "-wal"]) {
      await rm(copy + suffix, { force: true });
      await copyFile(source + suffix, copy + suffix).then(() => chmod(copy + suffix, 0o600), ignoreMissingFile);
    }
    if (before === (await versionOf(source))) return;
  }
  throw new UnreadableFile("It kept changing while it was read. Try again, or stop the gateway first.");
}

async function versionOf(path: string): Promise<string> {
  const header = Buffer.alloc(WAL_HEADER_BYTES);
  const log = await open(`${path}-wal`).catch(ignoreMissingFile);
  await log?.read(header, 0, header.length, 0).finally(() => log.close());
  const { size, mtimeMs } = await stat(path);
  return `${size} ${mtimeMs} ${header.toString("hex")}`;
}

function ignoreMissingFile(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
}

/** SQLite reads many damaged pages without an error, and leaves out their rows. */
function* damageOf(db: Database): Generator<Entry> {
  db.exec("pragma ignore_check_constraints = on");
  // The check would compute a table's generated columns.
  const hasGeneratedColumns = (table: string): boolean =>
    db.get("select 1 from pragma_table_xinfo(?) where hidden", [table]) !== null;
  const tables = ["sqlite_schema", ...CRON_TABLES.filter((name) => isTable(db, name) && !hasGeneratedColumns(name))];
  const faults = tables
    .flatMap((table) => db.all(`pragma quick_check(${table})`))
    .map((row) => String(row.quick_check))
    .filter((result) => result !== "ok");
  // Pages that are linked many times can give rows almost without end.
  if (faults.some((fault) => fault.includes("2nd reference")))
    throw new UnreadableFile("The database is too damaged to be read.");
  if (faults.length > 0) yield { problem: DAMAGED };
}

/** A view or a virtual table is a query, and could run forever. */
const isTable = (db: Database, name: string): boolean =>
  db.get("select 1 from pragma_table_list(?) where type = 'table'", [name]) !== null;

function* tableEntries(db: Database, isPartial: boolean): Generator<Entry> {
  const has = (table: string, column: string): boolean =>
    isTable(db, table) && storedColumnsOf(db, table).includes(column);
  if (!has("cron_jobs", "job_json"))
    throw new NoCronTables(
      "It is an SQLite database, but has no cron tables. A copy of one that is in use needs its -wal file too.",
    );

  const jobs = new DatabaseJobs(isPartial);
  for (const entry of entriesOf(db, "cron_jobs", storedColumnsOf(db, "cron_jobs"), "true", jobOf)) {
    if ("value" in entry) jobs.rows.push(entry);
    else {
      jobs.isPartial = true;
      yield entry;
    }
  }
  yield { line: 1, value: jobs };
  if (has("cron_run_logs", "entry_json"))
    yield* entriesOf(db, "cron_run_logs", ["entry_json"], "true", (row) => JSON.parse(String(row.entry_json)));
  else if (isTable(db, "cron_run_logs")) yield { problem: "Its table cron_run_logs has no column entry_json." };
  if (has("task_runs", "detail_json")) {
    const missing = ["runtime", ...TASK_COLUMNS].find((column) => !has("task_runs", column));
    if (missing !== undefined) throw new UnreadableFile(`Its table task_runs has no column ${missing}.`);
    // A row without details is from before 2026.8 and repeats a line of the run log, which an upgrade adds as a new row.
    const isFinishedRun = "runtime = 'cron' and ended_at is not null and detail_json is not null";
    yield* entriesOf(db, "task_runs", TASK_COLUMNS, isFinishedRun, taskRunOf);
  }
}

/** Before 2026.6, OpenClaw can have a database while it still keeps its jobs in files. */
export class NoCronTables extends UnreadableFile {}

/** `read` returns undefined for a row that does not record how its run ended. */
function* entriesOf(
  db: Database,
  table: string,
  columns: readonly string[],
  condition: string,
  read: (row: Fields) => unknown,
): Generator<Entry> {
  const statement = db.prepare(`select ${columns.map(quoted).join(", ")} from ${table} where ${condition}`);
  try {
    let line = 0;
    for (const row of statement.iterate()) {
      let entry: Entry;
      line++;
      try {
        const value = read(row);
        entry = value === undefined ? { line, problem: `This row of ${table} has no outcome.` } : { line, value };
      } catch {
        entry = { line, problem: `This row of ${table} holds broken JSON.` };
      }
      yield entry;
    }
  } finally {
    statement.finalize();
  }
}

function jobOf(row: Fields): Fields {
  const job = fieldsOf(JSON.parse(String(row.job_json)));
  const state = JSON.parse(String(row.state_json ?? "{}"));
  return { id: row.job_id, ...job, updatedAtMs: row.runtime_updated_at_ms ?? job.updatedAtMs ?? row.updated_at, state };
}

/** Converts a `task_runs` row to the line that `openclaw cron runs` prints for the same run. */
function taskRunOf(row: Fields): Fields | undefined {
  const detail = fieldsOf(JSON.parse(String(row.detail_json)));
  if (detail.status === undefined) return undefined;
  return {
    runAtMs: row.started_at,
    ...detail,
    action: "finished",
    ts: row.ended_at,
    jobId: row.source_id,
    jobName: row.label,
    agentId: row.agent_id,
    sessionKey: row.child_session_key,
    error: detail.error ?? row.error,
  };
}
