import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { jobIdOf } from "@/ingest/ids.ts";
import { Simulation } from "../testing/simulation.ts";
import { HOUR } from "../words.ts";
import { savingOf } from "./pipelines-saving.ts";
import { listPipelines, pipelineReportSchema, recordPipeline } from "./pipelines-state.ts";

const db = await testDatabase();
const HOURLY = { kind: "every", everyMs: HOUR };
const AGENT = { payload: { kind: "agentTurn", message: "Sync." } };
const COMMAND = { payload: { kind: "command", argv: ["lobster"] } };

async function start() {
  const gateway = await Simulation.start(db);
  const step = async (act) => {
    gateway.now += HOUR;
    await act();
    await gateway.send();
    return (await listPipelines(db, [gateway.id]))[0];
  };
  const define = (fields) => step(() => gateway.define("a", HOURLY, fields));
  const report = (state, problems = []) =>
    step(() => recordPipeline(db, jobIdOf(gateway.id, "a"), { state, file: "/a.lobster", problems }, gateway.now));
  const runCommand = () =>
    step(() =>
      gateway.emit("cron_finished", {
        jobId: "a",
        runAtMs: gateway.now - 200,
        durationMs: 200,
        status: "ok",
        payloadKind: "command",
      }),
    );
  expect(await define(AGENT)).toBeUndefined();
  return { gateway, step, define, report, runCommand };
}

test("a pipeline goes from drafted to converted, and measures the runs on each side", async () => {
  const { gateway, step, define, report, runCommand } = await start();
  await step(() => gateway.record("a", {}));
  expect(await report("drafted", ["No jq."])).toMatchObject({ jobName: "a", state: "drafted", problems: ["No jq."] });
  expect(await report("ready")).toMatchObject({ state: "ready", problems: [], saving: null });
  await define(COMMAND);
  expect((await report("converted")).saving).toMatchObject({ after: { runs: 0, costUsd: null }, savedUsd: null });
  await runCommand();
  await runCommand();
  expect((await report("converted")).saving).toMatchObject({
    before: { runs: 1, costUsd: 0.01 },
    after: { runs: 2, costUsd: 0, durationMs: 200 },
    savedUsd: 0.02,
  });
});

test("the job's definition overrules an older report, but not a newer one", async () => {
  const { define, report } = await start();
  await report("drafted", ["No jq."]);
  expect(await define(COMMAND)).toMatchObject({ state: "converted", problems: [] });
  await report("converted");
  expect(await define(AGENT)).toMatchObject({ state: "ready", saving: null });
  expect(await report("converted")).toMatchObject({ state: "converted" });
});

test("no saving is claimed for a job whose cost was never known", () => {
  const run = { costUsd: null, isCostEstimated: false, durationMs: 900 };
  expect(savingOf([run], [run])).toMatchObject({ before: { costUsd: null, durationMs: 900 }, savedUsd: null });
});

test("a report about an unknown job, or with text that cannot be stored, is refused", async () => {
  const report = { state: "ready", file: "/a", problems: [] };
  await expect(recordPipeline(db, "nope", report, 0)).rejects.toThrow("There is no such job.");
  expect(pipelineReportSchema.safeParse({ ...report, file: "a\0" }).success).toBe(false);
});
