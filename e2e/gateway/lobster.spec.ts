import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "@playwright/test";
import { findSource } from "@/cli/apply/pipeline-source.ts";
import { lobsterBin } from "../../scripts/lobster.js";
import { scratchDirectory, startServer, tidewatch } from "../tidewatch.ts";
import { isOldest, setUpOpenClaw } from "./openclaw.ts";
import { startScriptedModel } from "./scripted-model.ts";

test.describe.configure({ mode: "serial", timeout: 600_000 });

const scratch = scratchDirectory();
const [dataDirectory, workspace] = [join(scratch.path, "data"), join(scratch.path, "home", "workspace")];
const harness = {};
const LONG_WAIT = { timeout: 180_000 };
/** The fields of a listed job that describe its runs or its last edit, and not the job. */
const RUN_STATE = /^(state|updatedAtMs|nextRunAtMs|configRevision|last[A-Z].*|deliverySuppressionReason)$/;
const PROMPT = [
  "[[good]] Run these, and reply with their output:",
  "1. `cat notes.txt`",
  `2. \`printf '%s\\n' "\${NOT_SET:-stays literal}" '$HOME'\``,
  "3. `API_KEY=only-on-the-gateway-1234 sh depth.sh`",
].join("\n");

function onHost(args, { hasLobster = true } = {}) {
  const { env } = harness.openclaw;
  const PATH = hasLobster ? lobsterBin + delimiter + env.PATH : env.PATH;
  return tidewatch([...args, "--data-dir", dataDirectory], { ...env, PATH }).exited;
}

async function call(method, params) {
  const flags = ["--json", "--timeout", "60000", "--params", JSON.stringify(params)];
  return JSON.parse(/^\{.*^\}/ms.exec(await harness.openclaw.run("gateway", "call", method, ...flags))[0]);
}

async function definition() {
  const { jobs } = await call("cron.list", { includeDisabled: true });
  const job = jobs.find(({ id }) => id === harness.sourceId);
  return Object.fromEntries(Object.entries(job).filter(([key]) => !RUN_STATE.test(key)));
}

const pipelines = async () => (await harness.server.api("GET", "/pipelines")).items;

async function runOnce() {
  const settled = async () =>
    (await harness.server.api("GET", `/runs?job=${harness.finding.jobIds[0]}`)).items.filter((run) => run.settled);
  const count = (await settled()).length;
  await call("cron.run", { id: harness.sourceId, mode: "force" });
  await expect.poll(settled, LONG_WAIT).toHaveLength(count + 1);
  return (await settled())[0];
}

test.beforeAll(async () => {
  test.setTimeout(600_000);
  harness.model = await startScriptedModel();
  harness.server = await startServer(dataDirectory);
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url);
  expect(await onHost(["connect", "--wait", "0", "--no-import"])).toMatchObject({ code: 0 });
  await harness.openclaw.start();
  writeFileSync(join(workspace, "depth.sh"), "echo depth=4\n");
  const job = await call("cron.add", {
    name: "Queue report",
    schedule: { kind: "cron", expr: "7 3 1 1 *", tz: "UTC" },
    sessionTarget: "isolated",
    wakeMode: "now",
    delivery: { mode: "none" },
    payload: { kind: "agentTurn", message: PROMPT, model: "mock/scripted", lightContext: true },
  });
  harness.sourceId = job.id;
  const find = async () =>
    (await harness.server.api("GET", "/advice")).items.find(({ kind }) => kind === "pipeline_candidate");
  await expect.poll(find, LONG_WAIT).toBeDefined();
  harness.finding = await find();
});

test.afterEach(() => {
  const { status, expectedStatus } = test.info();
  if (status !== expectedStatus) console.log(harness.openclaw?.output().slice(-6000));
});

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  harness.model?.close();
  scratch.remove();
});

if (isOldest) {
  test("a gateway without command jobs is told so, and nothing is converted", async () => {
    expect(harness.finding).toMatchObject({ change: null, remedy: expect.stringContaining("no command jobs") });
    expect(await onHost(["apply", harness.finding.shortId, "--yes"])).toMatchObject({ code: 1 });
    expect(await pipelines()).toEqual([]);
  });
} else {
  test("a run's tool calls are read from the gateway's own transcript", async () => {
    expect(await runOnce()).toMatchObject({ status: "ok", toolCount: 2 });
    const source = await findSource({ id: harness.sourceId, definition: { payload: {} } }, workspace, call);
    expect(source.leftOut).toEqual(['read {"path":"notes.txt"}']);
    // Some versions mask the command's secret in the transcript, and then it cannot become a step.
    expect([...source.steps.map(({ run }) => run), ...source.unconverted]).toEqual([
      expect.stringMatching(/^API_KEY=hunter2-must-not-be-stored echo depth=4$|^The transcript hides .* echo depth=4/),
    ]);
  });

  test("a job is drafted, checked, converted to Lobster, and undone to an identical definition", async () => {
    const [before, apply] = [await definition(), ["apply", harness.finding.shortId, "--yes"]];
    expect(await onHost(apply, { hasLobster: false })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("Lobster is not installed"),
    });
    const [{ state, file }] = await pipelines();
    expect(state).toBe("drafted");

    const draft = readFileSync(file, "utf8");
    writeFileSync(file, draft.replace("id: step-2", "id: step-1"));
    expect((await onHost([...apply, "--dry-run"])).stdout).toMatch(/Lobster's dry run failed: Duplicate.*step-1/);
    writeFileSync(file, draft);

    const converted = await onHost(apply);
    expect(converted).toMatchObject({ code: 0, stderr: "" });
    expect(converted.stdout).not.toContain("only-on-the-gateway");
    expect(await definition()).toMatchObject({
      payload: { kind: "command", argv: expect.arrayContaining([join(lobsterBin, "lobster"), file]) },
      delivery: before.delivery,
    });
    expect(await runOnce()).toMatchObject({
      status: "ok",
      model: null,
      summary: "All quiet.\n\nstays literal\n$HOME\n\ndepth=4",
    });
    const [pipeline] = await pipelines();
    expect(pipeline).toMatchObject({ state: "converted", saving: { before: { runs: 1 }, after: { runs: 1 } } });
    expect(pipeline.saving.savedUsd).toBeCloseTo(0.01125);

    writeFileSync(join(workspace, "depth.sh"), "echo The queue is gone. >&2; exit 3\n");
    expect(await runOnce()).toMatchObject({
      status: "failed",
      error: "command exited with code 1: workflow command failed (3): The queue is gone.",
    });

    expect(await onHost(["undo"])).toMatchObject({ code: 0, stderr: "" });
    expect(await definition()).toEqual(before);
    expect(await pipelines()).toMatchObject([{ state: "ready", saving: null }]);
    expect(existsSync(file)).toBe(true);
  });
}
