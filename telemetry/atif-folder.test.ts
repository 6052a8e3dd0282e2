import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { boot, T0 } from "@/ingest/testing/source.ts";
import { TASKS } from "@/server/workers/tasks.ts";
import { atifFileName, readAtifStatus, writeQueuedTrajectories } from "./atif-folder.ts";
import { newHarness, shortRun } from "./testing/harness.ts";
import { sampleRun } from "./testing/known-runs.ts";

const db = await testDatabase();

async function setUp() {
  const harness = await newHarness(db);
  await db.$client`truncate pending_trajectories`;
  const directory = mkdtempSync(join(tmpdir(), "tidewatch-atif-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  harness.context.environment.atifDirectory = directory;
  const folder = { directory, render: (run) => TASKS.trajectory(db, run) };
  const write = (change = {}) => writeQueuedTrajectories(db, { ...folder, ...change }, () => harness.now);
  return Object.assign(harness, {
    directory,
    write,
    async ingest(events) {
      await harness.source.send(events, T0 + 60_000);
      await harness.count();
    },
    files: () => readdirSync(directory).sort(),
    read: (id) => readFileSync(join(directory, atifFileName(id)), "utf8"),
    status: () => readAtifStatus(db, directory, harness.now),
    async runIds() {
      const rows = await db.$client`select id from runs where instance_id = ${harness.source.id} order by started_at`;
      return rows.map(({ id }) => id);
    },
  });
}

test("each settled run gets one file, and a subagent's late event rewrites its parent's too", async () => {
  const { ingest, write, files, read, runIds } = await setUp();
  const event = boot("a");
  await ingest([...sampleRun(event, T0), event(30, "turn_start", { runId: "open", sessionKey: "../../open" })]);
  expect([await write(), await write()]).toEqual([true, false]);
  const [parent, child] = await runIds();
  expect(files()).toEqual([parent, child].map(atifFileName).sort());
  expect(JSON.parse(read(parent)).schema_version).toMatch(/^ATIF/);

  await ingest([event(8.5, "tool_call", { runId: `child-${T0}`, toolCallId: "c2", toolName: "late_tool" })]);
  await write();
  expect([read(parent), read(child)]).toEqual(Array(2).fill(expect.stringContaining("late_tool")));
  expect(files()).toHaveLength(2);
});

test("the file of a run that is merged into another is removed", async () => {
  const { ingest, write, files, runIds } = await setUp();
  const [event, turn, firing] = [boot("a"), { runId: "turn" }, { jobId: "brief", runAtMs: T0 }];
  await ingest([event(1, "turn_start", turn), event(2, "turn_end", { ...turn, status: "ok", final: true })]);
  await ingest([event(0, "cron_started", firing), event(3, "cron_finished", { ...firing, status: "ok" })]);
  await ingest([event(50, "heartbeat")]);
  await write();
  expect(files()).toHaveLength(2);
  await ingest([event(1.5, "turn_start", { ...turn, ...firing })]);
  await write();
  expect(files()).toEqual((await runIds()).map(atifFileName));
  expect(files()).toHaveLength(1);
});

test("a missing folder is reported, and its runs are written once it is back", async () => {
  const harness = await setUp();
  rmSync(harness.directory, { recursive: true });
  await harness.ingest(shortRun("a", 0));
  await expect(harness.write()).rejects.toThrow("The folder does not exist");
  harness.now += 5000;
  expect(await harness.status()).toMatchObject({ waiting: 1, lagMs: 5000, lastError: "The folder does not exist" });
  expect(await harness.allSamples()).toContainEqual(
    expect.objectContaining({ name: "export_lag_seconds", labels: { signal: "atif" }, value: 5 }),
  );
  mkdirSync(harness.directory);
  await harness.write();
  expect([harness.files().length, await harness.status()]).toMatchObject([1, { waiting: 0, lastSuccessAt: T0 + 5000 }]);
});

test("a file that cannot be written leaves no part behind, and does not stop the others", async () => {
  const { ingest, write, files, read, runIds, directory, status } = await setUp();
  await ingest(shortRun("a", 0));
  await ingest(shortRun("b", 10));
  const [blocked, other] = await runIds();
  mkdirSync(join(directory, atifFileName(blocked)));
  for (const _ of [1, 2]) await expect(write()).rejects.toThrow(/EISDIR/);
  expect(read(other)).toContain("ATIF");
  expect([files().length, (await status()).waiting]).toEqual([2, 1]);
});

test("a disk that fills during a write is reported, keeps the earlier file whole, and loses no correction", async () => {
  const { ingest, write, files, read, runIds, status } = await setUp();
  const event = boot("a");
  await ingest(sampleRun(event, T0));
  await write();
  const [parent] = await runIds();
  const before = [files(), read(parent)];
  await ingest([event(8.5, "tool_call", { runId: `child-${T0}`, toolCallId: "c2", toolName: "late_tool" })]);
  // `writeFile` accepts a stream, so the error comes from inside it, after some bytes are on disk.
  async function* render() {
    yield "{";
    throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
  }
  const { waiting } = await status();
  for (const _ of [1, 2]) await expect(write({ render })).rejects.toThrow("The disk is full");
  expect([files(), read(parent)]).toEqual(before);
  expect(await status()).toMatchObject({ waiting, lastError: "The disk is full" });
  await write();
  expect([read(parent), (await status()).waiting]).toEqual([expect.stringContaining("late_tool"), 0]);
});

test("one server writes at a time, and another takes over from one that has died", async () => {
  const harness = await setUp();
  await harness.ingest(shortRun("a", 0));
  await new Promise((started) => void harness.write({ render: () => new Promise(() => started(undefined)) }));
  expect([await harness.write(), harness.files()]).toEqual([false, []]);
  harness.now += 15_000;
  expect([await harness.write(), harness.files().length]).toEqual([true, 1]);
});

test("nothing is queued without a folder", async () => {
  const harness = await setUp();
  harness.context.environment.atifDirectory = undefined;
  await harness.ingest(shortRun("a", 0));
  expect((await harness.status()).waiting).toBe(0);
});
