import { expect, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { finished, importTree, job, lines, pretty } from "@/ingest/testing/history-files.ts";
import { HOURLY, Simulation, YEARLY } from "./testing/simulation.ts";
import { DAY, HOUR, MINUTE } from "./words.ts";

const db = await testDatabase();
const LIMITED = "429 rate limit exceeded";

const bringIn = (gateway, jobs, runs) =>
  importTree(
    db,
    gateway.id,
    { "cron/jobs.json": pretty({ version: 1, jobs }), "cron/runs/all.jsonl": lines(runs) },
    { now: gateway.now },
  );
const past = (gateway, name, count, more) =>
  Array.from({ length: count }, (_, n) => finished(name, gateway.now - (n + 1) * MINUTE, more));

test("a history that is bad up to this minute shows as such, pages nobody and invents no miss", async () => {
  const gateway = await Simulation.start(db);
  const names = ["a", "b", "c", "d"];
  for (const name of names.slice(0, 2)) gateway.define(name, YEARLY);
  await gateway.pass(60);
  const lost = [1, 2, 3].map((n) =>
    job(`lost${n}`, {
      enabled: n > 1,
      schedule: { kind: "at", at: new Date(gateway.now - HOUR).toISOString() },
      state: { runningAtMs: gateway.now - DAY, autoDisabled: n === 1 },
    }),
  );
  await bringIn(
    gateway,
    [...names.map((name) => job(name, { updatedAtMs: gateway.now - 30 * DAY })), ...lost],
    [
      ...names.flatMap((name) => past(gateway, name, 30, { error: LIMITED })),
      ...["x", "y", "z"].flatMap((name) => past(gateway, name, 1)),
      ...Array.from({ length: 30 }, (_, n) => ({
        event: "session_failed",
        timestamp: gateway.now - MINUTE,
        sessionId: `chat${n}`,
        error: "boom",
      })),
    ],
  );
  for (const minutes of [1, 120, 120]) await gateway.pass(minutes);

  expect(await gateway.said()).toEqual([]);
  expect(await gateway.open()).toEqual(["4 jobs failed: rate limit"]);
  expect(await gateway.runs({ status: "missed" })).toEqual([]);
  const { items } = await listJobs(db, { instance: [gateway.id], limit: 500 });
  expect(items.filter(({ health }) => health === "failing")).toHaveLength(4);

  await gateway.run("a", { error: LIMITED });
  expect(await gateway.said()).toEqual([expect.stringMatching(/^Critical: a failed 31 times in a row/)]);
});

test("a failure at which an import happens to pause leaves no incident behind", async () => {
  const gateway = await Simulation.start(db);
  await bringIn(gateway, [job("a")], [finished("a", gateway.now - 2 * DAY, { error: LIMITED })]);
  await gateway.pass();
  await bringIn(gateway, [job("a")], [finished("a", gateway.now - DAY)]);
  await gateway.pass(1);
  expect([await gateway.incidents("open"), await gateway.incidents("resolved")]).toEqual([[], []]);
});

test("a run that is dated after its own import hides no live failure", async () => {
  const gateway = await Simulation.start(db);
  await bringIn(gateway, [job("a")], [finished("a", gateway.now + 6 * HOUR)]);
  await gateway.define("a").run("a", { error: "boom" });
  expect(await gateway.said()).toEqual(["Warning: a failed"]);
});

test("a run that looked good live, and failed by its imported log, is one failed run that pages nobody", async () => {
  const gateway = await Simulation.start(db);
  const script = { sessionId: "agent:main:cron:a", bootId: undefined, seq: undefined };
  gateway.emit("before_agent_start", script, gateway.now - 1 - MINUTE);
  gateway.emit("agent_end", script, gateway.now - 1 - MINUTE + 5000);
  await gateway.pass();
  await bringIn(gateway, [job("a")], [finished("a", gateway.now - MINUTE + 437, { error: "boom" })]);
  await gateway.pass(1);
  expect(await gateway.runs()).toMatchObject([{ status: "failed", imported: false }]);
  expect([await gateway.open(), await gateway.said()]).toEqual([["a failed"], []]);
});

test("slots begin when the plugin reports a job, not when its imported history ends", async () => {
  const gateway = await Simulation.start(db);
  await bringIn(gateway, [job("hourly")], [finished("hourly", gateway.now - 10 * DAY)]);
  await gateway.pass(120);
  gateway.define("hourly", HOURLY);
  await gateway.pass(1);
  expect(await gateway.runs({ status: "missed" })).toEqual([]);
  await gateway.pass(20);
  expect(await gateway.runs({ status: "missed" })).toHaveLength(1);
});

test("an import makes neither a critical streak nor a crowd of live trouble, until that goes on", async () => {
  const gateway = await Simulation.start(db);
  for (const name of ["a", "b", "c", "skipper"]) gateway.define(name);
  await gateway.pass(60);
  const skip = { status: "skipped", error: "no payload" };
  const history = [
    ...["a", "b", "c"].flatMap((name) => past(gateway, name, 5, { error: LIMITED })),
    ...past(gateway, "skipper", 5, skip),
  ];
  await gateway.record("skipper", { ...skip, calls: null }).run("a", { error: LIMITED });
  const before = await gateway.said();
  expect(before).toEqual([expect.stringMatching(/^Warning: a failed/)]);

  await bringIn(
    gateway,
    ["a", "b", "c", "skipper"].map((name) => job(name)),
    history,
  );
  await gateway.pass(1);
  expect(await gateway.said()).toEqual(before);
  await gateway.run("a", { error: LIMITED });
  expect((await gateway.said()).slice(1)).toEqual([expect.stringMatching(/^Critical: a failed 7 times/)]);
});

test("imported runs are the baseline for the first live one, and their lack of tools is none", async () => {
  const gateway = await Simulation.start(db);
  await gateway.pass(60);
  await bringIn(gateway, [job("a")], past(gateway, "a", 12));
  await gateway.define("a").run("a", { seconds: 120, calls: Array(15).fill({}) });
  const runs = await gateway.runs();
  expect(runs.filter(({ flags }) => flags.length > 0).map(({ review }) => review)).toEqual([
    { slow: expect.stringContaining("usually takes 10 s") },
  ]);
  expect(await gateway.said()).toEqual(["Warning: a was slow"]);
});
