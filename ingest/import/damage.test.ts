import { readFileSync, writeFileSync } from "node:fs";
import sqlite from "node-sqlite3-wasm";
import { describe, expect, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { tar, zip } from "../testing/archives.ts";
import {
  database,
  finished,
  importTree,
  job,
  lines,
  pretty,
  prompt,
  reply,
  toolUse,
  transcript,
} from "../testing/history-files.ts";
import { createTestInstance, T0 } from "../testing/source.ts";

const db = await testDatabase();
const HOUR = 3_600_000;
const run = (jobId, hoursAgo, more) => finished(jobId, T0 - hoursAgo * HOUR, more);
const store = (...ids) => pretty({ version: 1, jobs: ids.map((id) => job(id)) });
const reason = (text) => ({ reason: expect.stringContaining(text) });

async function imported(tree, paths) {
  const source = await createTestInstance(db);
  const summary = await importTree(db, source.id, tree, { paths });
  const { items } = await listJobs(db, { instance: [source.id], limit: 500 }, 0);
  const removed = items.flatMap((found) => (found.removed ? found.sourceId : []));
  return { ...summary, removed, stored: await source.runs() };
}
const importedFile = (name, content) => imported({ [name]: content }, [name]);

describe("a text file", () => {
  test.each([1, 4096])("that a crash left as %i NUL bytes is named", async (size) => {
    const { skipped } = await imported({ "cron/runs/a.jsonl": Buffer.alloc(size) });
    expect(skipped).toMatchObject([reason("holds no JSON")]);
  });

  test.each([0, 1])("with a NUL in place of byte %i is not mistaken for UTF-16", async (index) => {
    const log = Buffer.from(lines([run("a", 3), run("a", 2), run("a", 1)])).fill(0, index, index + 1);
    const { runs, skipped } = await imported({ "cron/runs/a.jsonl": log });
    expect(runs).toBe(2);
    expect(skipped).toMatchObject([{ lines: [1] }]);
  });

  test("names the records that a stray /* hides", async () => {
    const log = `/*\n${lines([run("a", 3), run("a", 2, { summary: "Runs at */5" }), run("a", 1)])}`;
    const { runs, skipped } = await imported({ "cron/runs/a.jsonl": log });
    expect(runs).toBe(1);
    expect(skipped.flatMap((group) => group.lines)).toEqual([2, 3]);
  });
});

test("an object that cannot be converted to text does not stop an import", async () => {
  const [odd, at] = [{ toString: 1 }, T0 - 24 * HOUR];
  const calls = toolUse(at + 1000, "read", {}, { isError: odd, details: { status: odd } }, { model: odd });
  const oddJob = job("a", { enabled: false, payload: { env: { A: odd } }, state: { scheduleErrorCount: odd } });
  const { jobs, stored } = await imported({
    "cron/jobs.json": pretty({ version: 1, jobs: [oddJob] }),
    "agents/main/sessions/s.jsonl": transcript("s", [prompt(at, "[cron:a a] Go"), ...calls]),
  });
  expect([jobs, stored]).toMatchObject([1, [{ toolCount: 1, toolErrorCount: 0 }]]);
});

test("only a job with very many fields is skipped, and it is not marked as removed", async () => {
  const jobs = [job("a"), job("b", Array(100_000).fill(0)), job("c", Array(20_000).fill(0))];
  const result = await imported({
    "cron/jobs.json": pretty({ version: 1, jobs }),
    "cron/runs/b.jsonl": lines([run("b", 1)]),
  });
  expect(result).toMatchObject({ runs: 1, removed: [], skipped: [reason("over 100000 fields")] });
});

describe("an archive", () => {
  const TREE = Object.fromEntries(["a", "b", "c"].map((id) => [`cron/runs/${id}.jsonl`, lines([run(id, 1)])]));
  const edited = (bytes, edit) => {
    edit(bytes);
    return bytes;
  };

  test("gives no run from a zip entry that fails its checksum, and the other entries are read", async () => {
    const bytes = edited(zip(TREE, { isStored: true }), (zipped) => zipped.write("9", zipped.indexOf("10000")));
    const { stored, unread } = await importedFile("state.zip", bytes);
    expect(stored.map(({ durationMs }) => durationMs)).toEqual([10_000, 10_000]);
    expect(unread.items).toMatchObject([{ file: "state.zip/cron/runs/a.jsonl", ...reason("damaged") }]);
  });

  test("marks no job as removed when its current store is damaged", async () => {
    const tree = { ...TREE, "cron/jobs.json.migrated": store("a"), "cron/jobs.json": store("a", "b", "c") };
    const zipped = edited(zip(tree, { isStored: true }), (bytes) => bytes.write("X", bytes.lastIndexOf("Do the")));
    const whole = tar(tree);
    const cut = whole.subarray(0, whole.lastIndexOf("cron/jobs.json"));
    expect((await importedFile("state.zip", zipped)).removed).toEqual([]);
    expect((await importedFile("state.tar", cut)).removed).toEqual([]);
  });

  test.each([
    ["a changed name", "a.zip", edited(zip(TREE), (bytes) => bytes.write("X", bytes.lastIndexOf("jsonl")))],
    ["too low a count of entries", "a.zip", edited(zip(TREE), (bytes) => bytes.writeUInt16LE(2, bytes.length - 12))],
    ["zeros in place of an entry", "a.tar", edited(tar(TREE), (bytes) => bytes.fill(0, 1024, 2048))],
  ])("with %s is named as damaged", async (_damage, name, bytes) => {
    expect((await importedFile(name, bytes)).skipped).toMatchObject([reason("damaged")]);
  });

  test("names a file in a form that is not unpacked", async () => {
    const bytes = tar(TREE);
    bytes.write("S", 156);
    const checksum = bytes
      .fill(" ", 148, 156)
      .subarray(0, 512)
      .reduce((sum, byte) => sum + byte);
    bytes.write(`${checksum.toString(8).padStart(6, "0")}\0`, 148);
    const { runs, unread } = await importedFile("a.tar", bytes);
    expect([runs, unread.items]).toMatchObject([2, [{ file: "a.tar/cron/runs/a.jsonl" }]]);
  });
});

describe("a dump", () => {
  const row = (table, value) => `INSERT INTO ${table} VALUES('${JSON.stringify(value)}');`;
  const STATEMENTS = [
    "BEGIN TRANSACTION;",
    "CREATE TABLE cron_run_logs (entry_json TEXT);",
    row("cron_run_logs", run("a", 1)),
    row("cron_run_logs", run("b", 1)),
    "CREATE TABLE cron_jobs (job_json TEXT);",
    row("cron_jobs", job("a")),
    row("cron_jobs", job("b")),
    "COMMIT;",
  ];
  const importedDump = (statements) => importedFile("saved.txt", `${statements.join("\n")}\n`);

  test.each([
    ["is cut between two rows", STATEMENTS.slice(0, -2), "cut short"],
    ["is cut, and is damaged before its BEGIN", ["PRAGMA foreign_keys=OFF", ...STATEMENTS.slice(0, -2)], "cut short"],
    ["is cut in a row", [...STATEMENTS.slice(0, -2), STATEMENTS[6].slice(0, 50)], "cut short"],
    ["is of a damaged database", [...STATEMENTS.slice(0, -2), "ROLLBACK; -- due to errors"], "damaged"],
  ])("that %s is named, and marks no job as removed", async (_damage, statements, text) => {
    expect(await importedDump(statements)).toMatchObject({ runs: 2, removed: [], skipped: [reason(text)] });
  });

  test("may have a statement that is longer than a line may be", async () => {
    const rows = [1, 2, 3, 4].map((n) => `('${JSON.stringify(run("a", n))}', '${"x".repeat(11 * 2 ** 20)}')`);
    const table = "CREATE TABLE cron_run_logs (entry_json TEXT, notes TEXT);";
    const insert = `INSERT INTO cron_run_logs VALUES ${rows.join(",\n")};`;
    expect(await importedDump(STATEMENTS.toSpliced(1, 3, table, insert))).toMatchObject({ runs: 4, skipped: [] });
  });

  test("whose column of runs has a damaged name is named", async () => {
    const { skipped } = await importedDump(STATEMENTS.with(1, "CREATE TABLE cron_run_logs (entry_jso TEXT);"));
    expect(skipped).toMatchObject([reason("no column entry_json")]);
  });

  test.each([
    "CREATE INDEX by_job ON other (job_id)",
    "INSERT INTO other VALUES('it's');",
    "/* INSERT INTO other VALUES(1);",
    "INSERT INTO cron_run_logs VALUES('{}', 'one too many');",
    "INSERT INTO cron_run_logs VALUES(hex(zeroblob(9)));",
    "INSERT INTO cron_run_logs VALUES(replace('aaaa','a','aaaa'));",
    `NSERT INTO cron_run_logs VALUES('{"ts":1}');`,
  ])("skips only the line %s", async (line) => {
    const result = await importedDump(STATEMENTS.toSpliced(2, 0, line));
    expect(result).toMatchObject({ runs: 2, jobs: 2, skipped: [{ lines: [3] }] });
  });

  test.each([
    ["two statements on a line", STATEMENTS.toSpliced(2, 2, STATEMENTS[2] + STATEMENTS[3])],
    ["a quote in a comment", STATEMENTS.with(4, "CREATE TABLE cron_jobs (\n job_json TEXT -- the job's fields\n);")],
    ["a constraint to run", STATEMENTS.with(4, "CREATE TABLE cron_jobs (job_json TEXT CHECK (zeroblob(2e9)));")],
    [
      "escaped line breaks",
      STATEMENTS.with(5, `INSERT INTO cron_jobs VALUES(replace('{\\n"id":"a"}','\\n',char(10)));`).with(
        6,
        `INSERT INTO "cron_jobs" ("job_json") VALUES (unistr('{\\u000a"id":"b"}'));`,
      ),
    ],
  ])("with %s is read whole", async (_form, statements) => {
    expect(await importedDump(statements)).toMatchObject({ runs: 2, jobs: 2, removed: [], skipped: [] });
  });
});

describe("a database", () => {
  const FILE = "state/openclaw.sqlite";
  const write = database("logs", [job("a"), job("b")], [run("a", 1), run("b", 1)]);
  const withByte = (at, byte) => (path) => {
    write(path);
    writeFileSync(path, readFileSync(path).fill(byte, at, at + 1));
  };
  const withStatements = (statements) => (path) => {
    write(path);
    const file = new sqlite.Database(path);
    file.exec(statements);
    file.close();
  };

  test.each([
    ["jobs", withByte(4096 + 4, 1)],
    ["tables", withByte(100 + 4, 0)],
  ])("whose page has too low a count of %s is named, and marks no job as removed", async (_rows, file) => {
    expect(await imported({ [FILE]: file })).toMatchObject({ removed: [], skipped: [reason("damaged")] });
  });

  test("is read without computing its generated columns", async () => {
    const file = withStatements("alter table cron_jobs add column large as (zeroblob(2e9))");
    expect(await imported({ [FILE]: file })).toMatchObject({ runs: 2, jobs: 2, skipped: [] });
  });

  test("may hold an integer that JavaScript cannot", async () => {
    const file = withStatements("update cron_jobs set updated_at = 9223372036854775807");
    expect(await imported({ [FILE]: file })).toMatchObject({ runs: 2, jobs: 2, skipped: [] });
  });
});

describe("a session", () => {
  const AT = T0 - 24 * HOUR;
  const TAG = "[cron:a a] Write the report";

  test("does not give a chat to the job before it when the chat's prompt is unreadable", async () => {
    const chat = [prompt(AT + HOUR, "Hello"), ...toolUse(AT + HOUR, "read", {}), reply(AT + HOUR + 2000, "Private")];
    const text = transcript("s", [prompt(AT, TAG), reply(AT + 1000, "Done."), ...chat]).replace('Hello"}]}}', "");
    const { stored } = await imported({ "cron/jobs.json": store("a"), "agents/main/sessions/s.jsonl": text });
    expect(stored).toMatchObject([{ summary: "Done.", toolCount: 0, durationMs: 1000 }]);
  });

  test("keeps two attempts of a trajectory apart when the start of the second is unreadable", async () => {
    const attempt = (at, tools) =>
      [
        ["session.started", {}],
        ["prompt.submitted", { prompt: TAG }],
        ["trace.artifacts", { toolMetas: Array(tools).fill({ toolName: "read" }) }],
      ].map(([type, data], index) => ({ traceSchema: "openclaw-trajectory", type, ts: at + index, data }));
    const second = attempt(AT + HOUR, 2);
    const { stored, skipped } = await imported({
      "cron/runs/a.jsonl": lines([AT, AT + HOUR].map((at) => finished("a", at, { sessionId: "s" }))),
      "agents/main/sessions/s.trajectory.jsonl": lines([
        ...attempt(AT, 1),
        ...second.with(0, { ...second[0], ts: "" }),
      ]),
    });
    expect(stored.map(({ toolCount }) => toolCount)).toEqual([1, 2]);
    expect(skipped).toMatchObject([{ lines: [4] }]);
  });

  test("keeps an attempt's calls when only a tool result is left of the next attempt", async () => {
    const records = [
      ["session.started", { prompt: TAG }],
      ["trace.artifacts", { toolMetas: Array(3).fill({ toolName: "read" }) }],
      ["tool.result", { toolCallId: "of-the-next-attempt", name: "exec" }],
    ].map(([type, data], index) => ({ traceSchema: "openclaw-trajectory", type, ts: AT + index, data }));
    const { stored } = await imported({
      "cron/runs/a.jsonl": lines([finished("a", AT, { sessionId: "s" })]),
      "agents/main/sessions/s.trajectory.jsonl": lines([...records.slice(0, 2), { ...records[2], ts: AT + HOUR }]),
    });
    expect(stored.find(({ startedAt }) => startedAt === AT).toolCount).toBe(3);
  });
});
