import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { LINK, tar, zip } from "../testing/archives.ts";
import { finished, importTree, job, lines, pretty, prompt, toolUse, transcript } from "../testing/history-files.ts";
import { createTestInstance, T0, takeSnapshot } from "../testing/source.ts";

const db = await testDatabase();
const HOUR = 3_600_000;

const tgz = (tree) => gzipSync(tar(tree), { level: 1 });
const under = (top, tree) => Object.fromEntries(Object.entries(tree).map(([path, content]) => [top + path, content]));
const store = (...ids) => pretty({ version: 1, jobs: ids.map((id) => job(id)) });
const log = (id) => lines([1, 2].map((n) => finished(id, T0 - n * HOUR, { summary: "For ACME-4711" })));
const STATE = {
  "openclaw.json": pretty({ plugins: { entries: { tidewatch: { config: { redactPatterns: ["ACME-\\d+"] } } } } }),
  "cron/jobs.json": store("a"),
  "cron/runs/a.jsonl": log("a"),
  "agents/main/sessions/s.jsonl": transcript("s", [
    prompt(T0 - HOUR, "[cron:a a] Go"),
    ...toolUse(T0 - HOUR, "read", {}),
  ]),
};

async function imported(tree, paths) {
  const source = await createTestInstance(db);
  return { source, summary: await importTree(db, source.id, tree, { paths }) };
}
const unreadOf = ({ unread }) => Object.fromEntries(unread.items.map(({ file, reason }) => [file, reason]));

async function snapshotOf(tree, paths) {
  await createTestInstance(db, "same");
  const summary = await importTree(db, "same", tree, { paths });
  return { summary, stored: await takeSnapshot(db, "same") };
}
const fromFolder = await snapshotOf(STATE);

test.each([
  ["backup.tar.gz", tgz(STATE)],
  ["no extension", tar(under("./", STATE))],
  ["home.tgz", tgz({ ...under("b/payload/posix/home/me/.openclaw/", STATE), "b/manifest.json": "{}" })],
  [
    "macOS.zip",
    zip({
      ...under("我的 copy/", STATE),
      "__MACOSX/我的 copy/cron/._jobs.json": "x",
      "我的 copy/cron/runs/._a.jsonl": "x",
    }),
  ],
  [
    "Windows.zip",
    zip(Object.fromEntries(Object.entries(STATE).map(([path, text]) => [path.replaceAll("/", "\\"), text]))),
  ],
])("the archive %s gives the same as its folder, with its own redaction settings", async (name, content) => {
  expect(fromFolder.summary).toMatchObject({ files: 3, runs: 2, jobs: 1, turns: 1, skipped: [] });
  expect(JSON.stringify(fromFolder.stored)).not.toContain("ACME");
  expect(await snapshotOf({ [name]: content }, [name])).toEqual(fromFolder);
});

test("an archive in a folder is read, and does not bring back a job that was removed since", async () => {
  const { source, summary } = await imported({
    "cron/jobs.json": store("a"),
    "old.zip": zip({ "cron/jobs.json": store("a", "b"), "cron/runs/b.jsonl": log("b") }),
    "photos.tar": tar({ "cat.jpg": "x" }),
  });
  expect(summary).toMatchObject({ runs: 2, skipped: [] });
  expect(unreadOf(summary)).toEqual({ "photos.tar": "The archive holds no cron history." });
  const { items } = await listJobs(db, { instance: [source.id], limit: 10 }, 0);
  expect(Object.fromEntries(items.map(({ sourceId, removed }) => [sourceId, removed]))).toEqual({ a: false, b: true });
});

test.each([tar, zip])("unsafe paths, links and nested archives are named and not unpacked (%#)", async (pack) => {
  const odd = {
    "../b.jsonl": log("b"),
    "cron/runs/c.jsonl": LINK,
    "cron/old.zip": zip(STATE),
    "cron/jobs.json/d.jsonl": "",
  };
  const { summary } = await imported({ x: pack({ ...STATE, ...odd }) }, ["x"]);
  expect(summary).toMatchObject({ runs: 2, files: 3, skipped: [], unread: { count: 4 } });
  expect(unreadOf(summary)).toEqual({
    "x/../b.jsonl": expect.stringContaining("outside the archive"),
    "x/cron/runs/c.jsonl": expect.stringContaining("link"),
    "x/cron/old.zip": expect.stringContaining("inside an archive"),
    "x/cron/jobs.json/d.jsonl": expect.stringContaining("conflicts"),
  });
});

const CRON = { "cron/jobs.json": store("a"), "cron/runs/a.jsonl": log("a") };
const withZeros = () => ({ ...CRON, "cron/runs/z.jsonl.bak": Buffer.alloc(50 << 20) });
test.each([
  ["a tar that ends between two files", () => tar(CRON).subarray(0, -1024), 2, /cut short/],
  ["a tar that ends inside a file", () => tar({ ...CRON, other: "x".repeat(4000) }).subarray(0, -3000), 2, /cut short/],
  ["a gzipped tar with no end", () => tgz(CRON).subarray(0, -12), 2, /cut short/],
  ["a zip with no end", () => zip(CRON).subarray(0, -30), 0, /without its end/],
  ["a tar that expands too far", () => tgz(withZeros()), 2, /200 times/],
  ["a zip that expands too far", () => zip(withZeros()), 2, /200 times/],
  ["an archive of other files", () => zip({ "cat.jpg": "x" }), 0, /no cron history/],
])("%s is reported, and what came before is kept", async (_name, content, runs, reason) => {
  const { summary } = await imported({ x: content() }, ["x"]);
  expect(summary).toMatchObject({ runs, skipped: [{ file: "x", reason: expect.stringMatching(reason) }] });
});

test.each([[""], ["cron"]])("run logs directly in the cron folder are read when %j is named", async (path) => {
  const flat = { "cron/jobs.json": store("a"), "cron/a.jsonl": log("a") };
  expect((await imported(flat, [path])).summary).toMatchObject({ runs: 2, files: 2, skipped: [] });
  expect((await imported({ ...flat, "cron/runs/b.jsonl": log("b") }, [path])).summary.runs).toBe(4);
});

test("whatever looks like history and is not read is named, and every file is counted once", async () => {
  const copies = [
    "cron/jobs.json.bak",
    "cron/runs/a.jsonl.1",
    "cron.bak/jobs.json",
    "cron/runs/old/a.jsonl",
    "stray.jsonl",
    "state.7z",
  ];
  const { summary } = await imported({
    ...STATE,
    ...Object.fromEntries(copies.map((path) => [path, log("copy")])),
    "agents/main/sessions/chat.jsonl": transcript("chat", [prompt(T0, "Hello")]),
    "agents/main/sessions/sessions.json": "{}",
    "cron/notes.md": "Remember the milk.",
  });
  expect(summary).toMatchObject({
    files: 3,
    chats: 1,
    unread: { count: 6 },
    records: { imported: 4, known: 0, skipped: 0 },
  });
  expect(Object.keys(unreadOf(summary)).sort()).toEqual([
    "cron.bak",
    "cron/jobs.json.bak",
    "cron/runs/a.jsonl.1",
    "cron/runs/old",
    "state.7z",
    "stray.jsonl",
  ]);
});

test("a state folder below the named one is read, but several are only named", async () => {
  expect((await imported(under("home/.openclaw/", CRON))).summary.runs).toBe(2);
  const { summary } = await imported({ ...under("one/", CRON), ...under("two/", CRON) });
  expect([summary.runs, Object.keys(unreadOf(summary))]).toEqual([0, ["one", "two"]]);
});
