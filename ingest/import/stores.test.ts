import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import sqlite from "node-sqlite3-wasm";
import { describe, expect, onTestFinished, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { edgeCaseFleet } from "../testing/edge-case-fleet.ts";
import { database, finished, importTree, job, lines, pretty } from "../testing/history-files.ts";
import { boot, createTestInstance, T0, takeSnapshot } from "../testing/source.ts";
import { findFiles } from "./files.ts";
import { importIntoDatabase } from "./into-database.ts";

const db = await testDatabase();
const HOUR = 3_600_000;
const jobsOf = async ({ id }) =>
  Object.fromEntries(
    (await listJobs(db, { instance: [id], limit: 500 }, 0)).items.map((found) => [found.sourceId, found]),
  );
const store = (jobs) => pretty({ version: 1, jobs });

const { jobs, logs, statuses } = edgeCaseFleet;
const allLines = logs.flatMap(([, own]) => own);
const logFiles = (suffix = "") =>
  Object.fromEntries(logs.map(([id, own]) => [`cron/runs/${id}.jsonl${suffix}`, lines(own)]));
const withIds = jobs.map((own) => ({ ...own, id: own.id ?? own.jobId }));
const UNRELATED_FILES = {
  "cron/jobs.json.bak": store([job("backup")]),
  "cron/jobs.json.4711.tmp": "{",
  "cron/notes.md": "Remember the milk.",
  "cron/runs/old.jsonl.bak": lines([finished("backup", T0)]),
  "agents/main/sessions/chat.jsonl": lines([{ eventType: "agent_end", sessionId: "private", ts: T0 }]),
};

const STORE_LAYOUTS = {
  "jobs.json and run logs": { "cron/jobs.json": store(jobs), ...logFiles() },
  "a separate state file, with stale state in jobs.json": {
    "cron/jobs.json": store(
      jobs.map((own) => ({ ...own, state: { lastRunAtMs: T0 - HOUR, lastStatus: "ok", lastDurationMs: 1 } })),
    ),
    "cron/jobs-state.json": pretty({
      version: 1,
      jobs: Object.fromEntries(withIds.map(({ id, state = {} }) => [id, { state }])),
    }),
    ...logFiles(),
  },
  "only migrated files": { "cron/jobs.json.migrated": store(jobs), ...logFiles(".migrated") },
  "the 2026.6 database, beside the files that it replaced": {
    "state/openclaw.sqlite": database("logs", withIds, allLines),
    "cron/jobs.json.migrated": store(jobs),
    ...logFiles(".migrated"),
  },
  "the 2026.9 database": { "state/openclaw.sqlite": database("tasks", withIds, allLines) },
};

describe.each(Object.entries(STORE_LAYOUTS))("a fleet with every edge case, in %s", (_layout, files) => {
  test("has the right jobs and runs, and importing it again changes nothing", async () => {
    const source = await createTestInstance(db);
    const summary = await importTree(db, source.id, { ...files, ...UNRELATED_FILES });
    expect(summary).toMatchObject({ jobs: 20, runs: Object.values(statuses).flat().length, skipped: [] });

    const [found, runs] = [await jobsOf(source), await source.runs()];
    const of = (id) => runs.filter(({ jobId }) => jobId === found[id].id);
    expect(Object.fromEntries(Object.keys(found).map((id) => [id, of(id).map(({ status }) => status)]))).toEqual(
      statuses,
    );
    expect(Object.keys(found).filter((id) => found[id].removed)).toEqual(["unlisted"]);
    expect(
      runs.filter((run) => !run.imported || !run.settled || run.toolCount !== null || run.costUsd !== null),
    ).toEqual([]);
    const having = (holds) => [...new Set(runs.filter(holds).map(({ jobName }) => jobName))].sort();
    expect(having(({ flags }) => flags.includes("duplicate"))).toEqual(["ok-then-interrupted", "repeated"]);
    expect(having(({ flags }) => flags.includes("suspect"))).toEqual(["error-as-summary"]);
    expect(having(({ delivery }) => delivery === "failed")).toEqual(["no-mode", "very-old"]);
    expect(having(({ delivery }) => delivery === "suppressed")).toEqual(["nothing-to-say"]);
    expect(having(({ delivery }) => delivery === "delivered")).toEqual(["failed-but-delivered"]);
    expect(of("repeated")[0].eventCount).toBe(7);
    expect(of("tokens")[0]).toMatchObject({ inputTokens: 4600, outputTokens: 80 });
    expect(of("late-and-long").map(({ durationMs }) => durationMs)).toEqual([10_000, 38 * HOUR]);
    expect(of("state-only")[0].durationMs).toBe(null);
    expect(found["very-old"].definition).toMatchObject({
      agentId: "ops",
      delivery: { mode: "announce", bestEffort: true },
      payload: { fallbacks: ["small"] },
    });

    const once = await takeSnapshot(db, source.id);
    await createTestInstance(db, source.id);
    await importTree(db, source.id, files);
    const again = await importTree(db, source.id, files, { now: T0 + HOUR });
    expect(again).toMatchObject({ jobs: 0, runs: 0, records: { imported: 0, skipped: 0 } });
    expect(await takeSnapshot(db, source.id)).toEqual(once);
  });
});

test.each([
  ["2026.7", "logs"],
  ["2026.7 after an upgrade", "tasks"],
])("in a database of %s, the task row that repeats a logged run is not reported as skipped", async (_name, layout) => {
  const write = (path) => {
    database(layout, [job("a")], [finished("a", T0 - HOUR)])(path);
    const file = new sqlite.Database(path);
    if (layout === "logs")
      for (const column of "source_id label agent_id child_session_key started_at ended_at error detail_json".split(
        " ",
      ))
        file.exec(`alter table task_runs add ${column}`);
    file.exec(`insert into task_runs (runtime, source_id, started_at, ended_at, detail_json)
      values ('cron', 'a', ${T0 - HOUR}, ${T0 - HOUR + 10_000}, null), ('cron', 'a', ${T0}, ${T0}, '{"storeKey":"k"}')`);
    file.close();
  };
  const source = await createTestInstance(db);
  expect(await importTree(db, source.id, { "state/openclaw.sqlite": write })).toMatchObject({
    runs: 1,
    records: { skipped: 1 },
    skipped: [{ reason: "This row of task_runs has no outcome." }],
  });
});

test("saved command output with pagination and warnings imports the same history as the store", async () => {
  const source = await createTestInstance(db);
  const runs = [1, 2, 3].map((n) => finished("daily", T0 - n * HOUR));
  const summary = await importTree(db, source.id, {
    "a.json": `[plugins] tidewatch: loaded {"quietly"}\n${pretty({ entries: runs.slice(0, 2), hasMore: true })}${pretty({ entries: runs.slice(2) })}`,
    "b.json": pretty({ entries: [finished("gone", T0 - HOUR, { jobName: "Long gone" })] }),
    "list.json": pretty({ jobs: [job("daily", { status: "ok", nextRunAtMs: T0, configRevision: "x" })], total: 1 }),
  });
  expect(summary).toMatchObject({ runs: 4, jobs: 2, skipped: [] });
  // A listing may omit disabled jobs, so a job that is missing from it is not marked as removed.
  expect((await jobsOf(source)).gone).toMatchObject({ name: "Long gone", removed: false });
  const again = await importTree(db, source.id, {
    "cron/jobs.json": store([job("daily")]),
    "cron/runs/daily.jsonl.gz": gzipSync(lines(runs)),
  });
  expect(again.records).toEqual({ imported: 0, known: 4, skipped: 0 });
});

test("the database overrides the files it replaced, unless its cron tables are missing or empty", async () => {
  const old = [job("kept", { name: "Old name" }), job("dropped")];
  const names = async (tree) => {
    const source = await createTestInstance(db);
    expect((await importTree(db, source.id, tree)).skipped).toEqual([]);
    return Object.values(await jobsOf(source))
      .map(({ name, removed }) => `${name}${removed ? " (removed)" : ""}`)
      .sort();
  };
  const unrelated = (path) => {
    const other = new sqlite.Database(path);
    other.exec("create table task_runs (runtime)");
    other.close();
  };
  expect(
    await names({
      "cron/jobs.json.migrated": store(old),
      "state/openclaw.sqlite": database("logs", [job("kept")], []),
    }),
  ).toEqual(["dropped (removed)", "kept"]);
  for (const write of [unrelated, database("logs", [], [])])
    expect(await names({ "cron/jobs.json": store(old), "state/openclaw.sqlite": write })).toEqual([
      "Old name",
      "dropped",
    ]);
});

test("a later edit replaces an imported job, and an unreadable store removes none", async () => {
  const source = await createTestInstance(db);
  await importTree(db, source.id, { "cron/jobs.json": store([job("a")]) });
  for (const [n, name] of ["Edited by hand", "And again", "And once more"].entries()) {
    await importTree(db, source.id, { "cron/jobs.json": store([job("a", { name })]) }, { now: T0 + (n + 1) * HOUR });
    expect((await jobsOf(source)).a.name).toBe(name);
  }
  const { skipped } = await importTree(db, source.id, {
    "cron/jobs.json.migrated": store([]),
    "cron/runs/a.jsonl": lines([finished("a", T0)]),
    "state/openclaw.sqlite": Buffer.concat([Buffer.from("SQLite format 3\0"), Buffer.alloc(4000, 7)]),
  });
  expect(skipped).toEqual([
    { file: "state/openclaw.sqlite", reason: "SQLite cannot read it: file is not a database.", count: 1, lines: [] },
  ]);
  expect((await jobsOf(source)).a.removed).toBe(false);
});

test("a newer store restores a job that an older store lacked, and run logs next to the store are read", async () => {
  const source = await createTestInstance(db);
  const log = { "b.jsonl": lines([finished("b", T0 - HOUR)]) };
  expect((await importTree(db, source.id, { "jobs.json": store([job("a")]), ...log })).runs).toBe(1);
  expect((await jobsOf(source)).b.removed).toBe(true);
  const state = { lastRunAtMs: T0 - HOUR + 437, lastStatus: "ok", lastDurationMs: 10_000 };
  expect((await importTree(db, source.id, { "jobs.json": store([job("a"), job("b", { state })]), ...log })).runs).toBe(
    0,
  );
  expect((await jobsOf(source)).b.removed).toBe(false);
});

test("the last line wins when several lines have the same time", async () => {
  const source = await createTestInstance(db);
  const log = [..."abcdefgh"].flatMap((id) => ["first", "second", "last"].map((error) => finished(id, T0, { error })));
  await importTree(db, source.id, { "all.jsonl": lines(log), state: "only a file" });
  expect(await source.runs()).toMatchObject(Array(8).fill({ error: "last", eventCount: 3, flags: ["duplicate"] }));
});

test("a live database is read with its write-ahead log, and its folder is not modified", async () => {
  const [writing, given, scratch] = [0, 1, 2].map(() => mkdtempSync(join(tmpdir(), "tidewatch-test-")));
  onTestFinished(() => [writing, given, scratch].forEach((path) => void rmSync(path, { recursive: true })));
  database("logs", [job("a")], [finished("a", T0 - HOUR)])(join(writing, "openclaw.sqlite"));
  const live = new sqlite.Database(join(writing, "openclaw.sqlite"));
  live.exec("pragma locking_mode = exclusive; pragma journal_mode = wal");
  live.run("insert into cron_run_logs values (?)", [JSON.stringify(finished("a", T0))]);
  for (const name of ["openclaw.sqlite", "openclaw.sqlite-wal"]) copyFileSync(join(writing, name), join(given, name));
  live.close();

  const contents = () => readdirSync(given).map((name) => [name, readFileSync(join(given, name))]);
  const before = contents();
  const { id } = await createTestInstance(db);
  expect((await importIntoDatabase(db, { id, salt: "salt" }, await findFiles([given]), scratch, () => T0)).runs).toBe(
    2,
  );
  expect(contents()).toEqual(before);
  expect(readdirSync(scratch)).toEqual([]);
});

test("only the cron tables are read from a dump saved by PowerShell", async () => {
  const dump = `PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\nCREATE TABLE cron_jobs (\n job_id TEXT,\n job_json TEXT\n);
INSERT INTO cron_jobs VALUES('a','${JSON.stringify(job("a", { name: "It's;" })).replace("'", "''")}');
INSERT INTO other VALUES('one;\nINSERT INTO cron_jobs VALUES(1);\n');\nDROP TABLE cron_jobs;\nCOMMIT;\n`;
  const source = await createTestInstance(db);
  expect(
    await importTree(db, source.id, { "cron.sql": Buffer.from(`\uFEFF${dump.replaceAll("\n", "\r\n")}`, "utf16le") }),
  ).toMatchObject({ jobs: 1, skipped: [] });
  expect((await jobsOf(source)).a.name).toBe("It's;");
});

test.each(["before", "after"])(
  "a run imported %s it is seen live is one run, and the live data takes precedence",
  async (when) => {
    const [source, event] = [await createTestInstance(db), boot("boot")];
    const firing = { jobId: "daily", runAtMs: T0, payloadKind: "agentTurn", deliveryMode: "none" };
    const outcome = { durationMs: 9000, summary: "Done.", deliveryStatus: "not-delivered" };
    const live = [
      event(0, "job_changed", { jobId: "daily", definition: { name: "Live name" }, digest: "d" }),
      event(0, "cron_started", firing),
      event(1, "turn_start", { runId: "turn", jobId: "daily", runAtMs: T0 }),
      event(2, "tool_call", { runId: "turn", toolName: "exec" }),
      event(8, "turn_end", { runId: "turn", status: "ok", final: true }),
      event(9, "cron_finished", { ...firing, ...outcome, status: "ok" }),
    ];
    const stored = job("daily", {
      updatedAtMs: T0 + HOUR,
      delivery: { mode: "announce" },
      state: { lastRunAtMs: T0, lastRunStatus: "ok", lastDurationMs: 9000 },
    });
    if (when === "after") await source.send(live);
    const summary = await importTree(db, source.id, {
      "cron/jobs.json": store([stored]),
      "cron/runs/daily.jsonl": lines([finished("daily", T0, outcome)]),
    });
    if (when === "before") await source.send(live);

    expect([summary.runs, summary.records.known]).toEqual(when === "after" ? [0, 1] : [1, 0]);
    expect(await source.runs()).toMatchObject([
      { jobName: "Live name", status: "ok", imported: false, toolCount: 1, flags: [], delivery: "not_requested" },
    ]);
  },
);

test("an import redacts secrets as the plugin does, and applies the plugin's settings", async () => {
  const secret = `sk-ant-${"a1B2".repeat(8)}`;
  const text = `${secret} for ops@example.com in ACME-4711`;
  const tree = {
    "openclaw.json":
      "{ plugins: { entries: { tidewatch: { config: { redactPatterns: ['ACME-\\\\d+'], includeJobPrompts: false } } } } }",
    "cron/jobs.json": store([
      job("a", {
        description: text,
        payload: { kind: "command", message: "the prompt", env: { PIN: "from-the-env" } },
        state: { lastError: text },
      }),
    ]),
    "cron/runs/a.jsonl": lines([
      finished("a", T0, { error: text, summary: "It printed from-the-env" }),
      finished("gone", T0, { summary: "the prompt" }),
      { eventType: "job_changed", ts: T0, jobId: "b", digest: "d", definition: { payload: { message: "the prompt" } } },
      { eventType: "tool_call", bootId: "b", runId: "r", ts: T0, toolName: "exec", args: { text } },
      { event: "session_failed", timestamp: T0, sessionId: "s", error: { message: text }, prompt: "the prompt" },
    ]),
  };
  for (const paths of [[""], ["cron/runs/a.jsonl", "cron/jobs.json"], ["cron/runs"]]) {
    const { id } = await createTestInstance(db);
    expect((await importTree(db, id, tree, { paths })).skipped).toEqual([]);
    const everything = JSON.stringify(await takeSnapshot(db, id));
    expect(everything).toContain("It printed [redacted]");
    expect(everything).not.toMatch(/a1B2|ops@example|ACME-4711|the prompt|from-the-env/);
  }
  const { id } = await createTestInstance(db);
  await expect(importTree(db, id, { ...tree, "openclaw.json": "{ redactPatterns: [" })).rejects.toThrow(
    "has redaction settings, but is not valid JSON5",
  );
});
