import { beforeAll, expect, test } from "vitest";
import { Simulation } from "@/health/testing/simulation.ts";
import { listIncidents, listOpenIncidents } from "./queries/incidents.ts";
import { listJobOverviews } from "./queries/job-overviews.ts";
import { listJobs } from "./queries/jobs.ts";
import { readStatusSeries } from "./queries/overview.ts";
import { runQuerySchema } from "./queries/run-query.ts";
import { listRuns } from "./queries/runs.ts";
import { filterByTags, listTags } from "./queries/tags.ts";
import { readToolReport } from "./queries/tools.ts";
import { readUsageReport } from "./queries/usage.ts";
import { rollUp } from "./rollups.ts";
import { createTagRule, deleteTagRule, jobTagsSchema, readTagsOfJob, writeTagsOfJob } from "./tags.ts";
import { testDatabase } from "./testing/database.ts";

const db = await testDatabase();
const NAMES = ["Daily Überblick", "daily_sync", "100% backup", "mail"];

let gateway: Simulation;
let startedAt: number;
beforeAll(async () => {
  gateway = await Simulation.start(db);
  startedAt = gateway.now;
  for (const name of NAMES) gateway.define(name, undefined, name === "mail" ? { agentId: "post" } : {});
  gateway.emit("cron_finished", { jobId: "daily_sync", runAtMs: startedAt - 10 ** 9, status: "ok", agentId: "main" });
  for (let round = 0; round < 3; round++) {
    for (const name of NAMES) gateway.record(name, { calls: [{ toolName: name, durationMs: 5 }] });
    gateway.now += 30 * 3_600_000;
  }
  await gateway.record("mail", { error: "boom" }).run("daily_sync", { error: "another fault" });
});

test.each([
  [{ name: "DAILY" }, ["Daily Überblick", "daily_sync"]],
  [{ name: "überblick" }, ["Daily Überblick"]],
  [{ name: "daily_" }, ["daily_sync"]],
  [{ name: "%" }, ["100% backup"]],
  [{ name: "\\" }, []],
  [{ name: "*ail" }, ["mail"]],
  [{ agent: "post" }, ["mail"]],
  [{ agent: "pos" }, []],
  [{ agent: "main" }, ["daily_sync"]],
  [{ name: "ail", agent: "p*" }, ["mail"]],
])("the rule %j tags %j", async (patterns, names) => {
  const rule = await createTagRule(db, { tag: "found", ...patterns }, 0);
  const { items } = await listJobs(db, { tag: ["found"], limit: 10 }, gateway.now);
  await deleteTagRule(db, rule.id);
  expect([items.map(({ name }) => name).sort(), rule.jobs]).toEqual([names, names.length]);
});

test("tags are normalised, and one that a filter could not name is refused", () => {
  expect(jobTagsSchema.parse({ tags: [" Team:Ops", "team:ops", "账单"] }).tags).toEqual(["team:ops", "账单"]);
  for (const tag of ["a,b", "a b", ""]) expect(() => jobTagsSchema.parse({ tags: [tag] })).toThrow("Must be 1 to 40");
});

test("lists and totals cover only the tagged jobs, before and after the rollup", async () => {
  const [mail, backup] = ["mail", "100% backup"].map(gateway.jobId);
  await writeTagsOfJob(db, mail, ["ops"]);
  await createTagRule(db, { tag: "ops", agent: "post" }, 0);
  await createTagRule(db, { tag: "storage", name: "backup" }, 0);
  await createTagRule(db, { tag: "unused", name: "nothing" }, 0);
  expect(await readTagsOfJob(db, backup)).toEqual({ tags: [], allTags: ["storage"] });
  expect((await listTags(db)).map(({ tag, jobs }) => `${tag} ${jobs}`)).toEqual(["ops 1", "storage 1", "unused 0"]);

  const { now } = gateway;
  const tags = ["ops", "storage"];
  const scope = { instanceIds: undefined, tags, from: startedAt, to: now };
  expect(await listJobOverviews(db, scope, now)).toMatchObject([{ tags: ["ops"] }, { tags: ["storage"] }]);
  expect((await listRuns(db, runQuerySchema.parse({ tag: "OPS,storage" }))).items).toHaveLength(7);
  expect((await listRuns(db, runQuerySchema.parse({ tag: "unused" }))).items).toEqual([]);
  expect(await listOpenIncidents(db, undefined, now, tags)).toMatchObject([{ jobIds: [mail] }]);
  expect((await listIncidents(db, { tag: ["storage"], limit: 10 }, now)).items).toEqual([]);
  expect(await filterByTags(db, [{ jobIds: ["x", mail] }, { jobId: "x" }], tags)).toEqual([{ jobIds: ["x", mail] }]);
  do {
    expect((await readUsageReport(db, scope, now)).total).toMatchObject({ runs: 7, inputTokens: 7000 });
    const { buckets } = await readStatusSeries(db, scope);
    expect(buckets.reduce((sum, { ok = 0 }) => sum + ok, 0)).toBe(6);
    const { tools, slowest } = await readToolReport(db, scope);
    expect(Object.fromEntries(tools.map(({ tool, calls }) => [tool, calls]))).toEqual({
      mail: 3,
      "100% backup": 3,
      exec: 1,
    });
    expect(new Set(slowest.map(({ jobId }) => jobId))).toEqual(new Set([mail, backup]));
  } while (await rollUp(db, now));
  expect((await readUsageReport(db, { ...scope, tags: ["unused"] }, now)).month.soFarUsd).toBeNull();
});
