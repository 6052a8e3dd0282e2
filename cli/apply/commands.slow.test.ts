import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { listAdvice } from "@/health/advice/advise.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { DAY } from "@/health/words.ts";
import { importTree, pretty } from "@/ingest/testing/history-files.ts";
import { createTestInstance } from "@/ingest/testing/source.ts";
import { Cleanup } from "../cleanup.ts";
import { apply } from "../commands/apply.ts";
import { undo } from "../commands/undo.ts";
import { lockDataDirectory } from "../data-directory.ts";
import { jobNamed } from "./testing/scheduler.js";

const db = await testDatabase();
const OPENCLAW = fileURLToPath(new URL("testing/openclaw.js", import.meta.url));
const twins = () => ["one", "two"].map((id) => jobNamed(id, { payload: { message: "Go." } }));

/** Gives the same jobs to a stand-in for OpenClaw and to the real advice rules, which a loopback server then serves. */
async function hostWith(jobs, { record = () => undefined, alter = (items) => items } = {}) {
  const gateway = await Simulation.start(db, { heartbeat: { runSlots: 2 } });
  for (const { id, state: _state, schedule, ...more } of jobs) gateway.define(id, schedule, more);
  record(gateway);
  await gateway.send();
  return hostServing(jobs, alter(await listAdvice(db, [gateway.id], gateway.now)));
}

async function hostServing(jobs, items) {
  const server = createServer((_request, response) => response.end(JSON.stringify({ items })));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const directory = mkdtempSync(join(tmpdir(), "tidewatch-apply-"));
  const path = join(directory, "stand-in.json");
  vi.stubEnv("OPENCLAW_STATE_DIR", directory);
  onTestFinished(() => {
    server.close();
    vi.unstubAllEnvs();
    rmSync(directory, { recursive: true });
  });
  const write = (all) => writeFileSync(path, JSON.stringify(all));
  write(jobs);
  const flags = ["--openclaw", OPENCLAW, "--url", `http://127.0.0.1:${server.address().port}`, "--key", "token"];
  const run = async (command, ...args) => {
    let output = "";
    const spies = [process.stdout, process.stderr].map((stream) =>
      vi.spyOn(stream, "write").mockImplementation((text) => {
        output += text;
        return true;
      }),
    );
    const cleanup = new Cleanup();
    const error = await command([...args, ...flags], {}, cleanup).catch((thrown) => thrown);
    await cleanup.run();
    for (const spy of spies) spy.mockRestore();
    const code = error ? error.exitCode : (process.exitCode ?? 0);
    process.exitCode = undefined;
    return { code, output: output + (error?.message ?? "") };
  };
  const idOf = (type) => items.find(({ change }) => change?.type === type).shortId;
  return { run, write, idOf, items, directory, jobs: () => JSON.parse(readFileSync(path, "utf8")) };
}

const result = (code, text) => ({ code, output: expect.stringContaining(text) });

test("a finding is listed, shown, applied only with a yes, and undone", async () => {
  const { run, jobs, idOf, items } = await hostWith(twins());
  const id = idOf("disable");
  expect(await run(apply)).toEqual(result(0, `${id}  safe  one is scheduled twice`));
  expect(await run(apply, id, "--dry-run", "--yes")).toEqual(result(0, "enabled: true → false"));
  expect(await run(apply, id)).toEqual(result(1, "confirm with --yes"));
  expect(await run(apply, id, "nope", "--yes")).toEqual(result(1, "There is no finding nope"));
  expect(await run(apply, id, "--safe")).toEqual(result(2, "--safe takes no findings"));
  expect(jobs()).toEqual(twins());

  expect(await run(apply, items[0].id, "--yes")).toEqual(result(0, `tidewatch undo ${id}`));
  expect(await run(apply, id, "--yes")).toEqual(result(1, "two is disabled"));
  expect(await run(undo, "--dry-run")).toEqual(result(0, "enabled: false → true"));
  expect(jobs().map(({ enabled }) => enabled)).toEqual([true, false]);
  expect(await run(undo, items[0].id)).toEqual(result(0, "Undone."));
  expect(jobs()).toEqual(twins());
  expect(await run(undo)).toEqual(result(0, "nothing to undo"));
  expect(await run(undo, "--list")).toEqual(result(0, "undone"));
});

test("--safe sets a zone, staggers and raises a timeout on the same jobs, merges nothing, and acts once", async () => {
  // The hour is chosen so that no job is due while the test runs.
  const hour = (new Date().getHours() + 12) % 24;
  const schedule = { expr: `10 ${hour} * * *`, tz: null };
  const state = { nextRunAtMs: Date.UTC(2030, 1, 28, hour, 10) };
  const before = ["a", "b", "c", "d"].map((id) => jobNamed(id, { schedule, state, payload: { timeoutSeconds: 300 } }));
  const record = (gateway) => {
    for (let day = 0; day < 10; day++) {
      gateway
        .record("a", { seconds: 160 + day * 10 })
        .record("b")
        .record("c")
        .record("d");
      gateway.now += DAY;
    }
  };
  const { run, jobs, items } = await hostWith(before, { record });
  expect(items.map(({ change }) => change.type).sort()).toEqual(["merge", "stagger", "time_zone", "timeout"]);
  expect((await run(apply, "--safe")).code).toBe(0);
  expect(jobs()).toHaveLength(4);
  expect(jobs()[0]).toMatchObject({
    schedule: { tz: "UTC", staggerMs: expect.any(Number) },
    payload: { timeoutSeconds: 600 },
  });
  expect((await run(undo)).code).toBe(0);
  expect(jobs()).toEqual(before);
  expect(await run(apply, "--safe")).toEqual({ code: 0, output: "" });
  expect(await run(apply, "--safe", "--dry-run")).toEqual(result(0, "was made before"));
  expect(jobs()).toEqual(before);
});

test("--safe leaves a running copy alone", async () => {
  const { run, write, jobs } = await hostWith(twins());
  write(twins().map((job) => ({ ...job, state: { runningAtMs: 1 } })));
  expect(await run(apply, "--safe")).toEqual({ code: 0, output: "" });
  expect(jobs()[1].enabled).toBe(true);
});

test("a finding is refused if its job has been edited, or is on another gateway", async () => {
  const { run, write, idOf } = await hostWith(twins());
  write(twins().map((job) => ({ ...job, schedule: { ...job.schedule, expr: "11 9 1 1 *" } })));
  expect(await run(apply, idOf("disable"), "--yes")).toEqual(result(1, "one has been edited since"));
  write([jobNamed("other")]);
  expect(await run(apply, idOf("disable"), "--yes")).toEqual(result(1, "not this host's gateway"));
  expect(await run(apply)).toEqual(result(0, "nothing to apply"));
});

test("jobs that two instances share need --instance", async () => {
  const alter = ([item]) => [item, { ...item, instanceId: "copy", instanceName: "staging" }];
  const { run } = await hostWith(twins(), { alter });
  expect(await run(apply, "--safe")).toEqual(result(1, "Choose one with --instance"));
});

test("a server cannot make a merge safe, or supply a prompt", async () => {
  const alter = ([item]) => [{ ...item, change: { ...item.change, type: "merge", message: "From the server." } }];
  const { run, jobs, idOf } = await hostWith(twins(), { alter });
  expect(await run(apply, "--safe")).toEqual({ code: 0, output: "" });
  expect((await run(apply, idOf("merge"), "--yes")).code).toBe(0);
  expect(jobs()).toHaveLength(3);
  expect(JSON.stringify(jobs())).not.toContain("From the server");
});

test("a gateway that has not reported its zone needs --tz", async () => {
  const alter = ([item]) => [{ ...item, isSafe: false, change: { ...item.change, zone: null } }];
  const { run, jobs, idOf } = await hostWith([jobNamed("a", { schedule: { tz: null } })], { alter });
  expect(await run(apply, idOf("time_zone"), "--yes")).toEqual(result(1, "--tz Europe/Berlin"));
  expect(await run(apply, idOf("time_zone"), "--tz", "Mars/Base")).toEqual(result(2, "must be a time zone"));
  expect((await run(apply, idOf("time_zone"), "--yes", "--tz", "Asia/Tokyo")).code).toBe(0);
  expect(jobs()[0].schedule.tz).toBe("Asia/Tokyo");
});

test("a fleet known only from an import takes one finding after another, though the server sees none of the edits", async () => {
  const schedule = { expr: `10 ${(new Date().getHours() + 12) % 24} * * *`, tz: null };
  const before = [..."abcdefghijk"].map((id) =>
    jobNamed(id, { schedule, payload: id < "c" ? { message: "Go." } : {} }),
  );
  const { id } = await createTestInstance(db);
  await importTree(db, id, { "cron/jobs.json": pretty({ version: 1, jobs: before }) });
  const { run, write, jobs, idOf } = await hostServing(before, await listAdvice(db, [id], Date.now()));
  // Since the import, one job was deleted and one was moved.
  const moved = { ...before[9], schedule: { kind: "cron", expr: "5 5 * * *" } };
  const present = [...before.slice(0, 9), moved];
  write(present);

  expect((await run(apply, idOf("disable"), "--yes")).code).toBe(0);
  const zoned = await run(apply, idOf("time_zone"), "--tz", "UTC", "--yes");
  expect(zoned).toEqual(result(0, "Left out: b is disabled."));
  expect(zoned.output).toMatch(/j has been edited since.*tidewatch import.*\n.*no job k/);
  expect((await run(apply, idOf("stagger"), "--yes")).code).toBe(0);
  expect(jobs().filter(({ schedule }) => schedule.tz && schedule.staggerMs)).toHaveLength(8);
  expect(await run(apply)).toEqual(result(0, `${idOf("stagger")}  done`));
  expect((await run(undo, "--all")).code).toBe(0);
  expect(jobs()).toEqual(present);
});

test("a merge can be undone after apply has set the cluster job's zone, but not after a person has changed that", async () => {
  const before = ["a", "b"].map((id) => jobNamed(id, { schedule: { tz: null } }));
  const alter = ([item]) => [{ ...item, change: { ...item.change, type: "merge" } }];
  const { run, write, jobs, items } = await hostWith(before, { alter });
  const [{ shortId }] = items;
  await run(apply, shortId, "--yes");
  const change = { type: "time_zone", zone: "UTC", jobs: [{ sourceId: jobs()[2].id, fingerprint: null }] };
  items.push({ ...items[0], id: "zone", shortId: "0000000a", change });
  expect((await run(apply, "zone", "--yes")).code).toBe(0);
  const zoned = jobs();
  write(zoned.map((job) => (job.enabled ? { ...job, schedule: { ...job.schedule, tz: "Asia/Tokyo" } } : job)));
  expect(await run(undo, shortId)).toEqual(result(1, "edited since (schedule.tz)"));
  write(zoned);
  expect(await run(undo, shortId)).toEqual(result(0, "Undone."));
  expect(jobs()).toEqual(before);
});

test("a server cannot put words in a cluster job by way of the finding's id", async () => {
  const alter = ([item]) => [{ ...item, shortId: "delete_every_job", change: { ...item.change, type: "merge" } }];
  const { run, jobs, items } = await hostWith(twins(), { alter });
  expect((await run(apply, items[0].id, "--yes")).code).toBe(1);
  expect(jobs()).toEqual(twins());
});

test.each([
  ["Y\n", false],
  ["\n", true],
  ["", true],
])("on a terminal, %j and then the end of input answer every question", async (typed, staysEnabled) => {
  const others = ["three", "four"].map((id) => jobNamed(id, { payload: { message: "Stop." } }));
  const { run, jobs, items } = await hostWith([...twins(), ...others]);
  const terminal = Object.assign(new PassThrough().end(typed), { isTTY: true });
  const stdin = vi.spyOn(process, "stdin", "get").mockReturnValue(terminal);
  onTestFinished(() => stdin.mockRestore());
  const ids = items.flatMap(({ change, shortId }) => (change?.type === "disable" ? shortId : []));
  expect(await run(apply, ...ids)).toEqual(result(0, "Nothing was changed."));
  expect(jobs().filter(({ enabled }) => !enabled)).toHaveLength(staysEnabled ? 0 : 1);
});

test("only one command at a time changes a gateway", async () => {
  const { run, jobs, directory } = await hostWith(twins());
  await lockDataDirectory(join(directory, "tidewatch-apply"));
  expect(await run(apply, "--safe")).toEqual(result(1, "Wait for its apply or undo"));
  expect(jobs()).toEqual(twins());
});
