import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { Scheduler } from "@/cli/apply/scheduler.ts";
import { OpenClaw } from "@/cli/openclaw.ts";
import { scratchDirectory, startServer, tidewatch } from "../tidewatch.ts";
import { setUpOpenClaw } from "./openclaw.ts";
import { startTaskModel } from "./task-model.ts";

test.describe.configure({ mode: "serial", timeout: 600_000 });

const scratch = scratchDirectory();
const dataDirectory = join(scratch.path, "data");
const harness = {};
const LONG_WAIT = { timeout: 120_000 };
/** The fields of a listed job that describe its runs or its last edit, and not the job. */
const RUN_STATE = /^(state|updatedAtMs|nextRunAtMs|configRevision|last[A-Z].*|deliverySuppressionReason)$/;

/** Runs a `tidewatch` command on the gateway's host, and returns what it printed. */
async function onHost(...args) {
  const { code, stdout, stderr } = await tidewatch([...args, "--data-dir", dataDirectory], harness.openclaw.env).exited;
  expect(code, `tidewatch ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

async function call(method, params) {
  const flags = ["--json", "--timeout", "60000", "--params", JSON.stringify(params)];
  return JSON.parse(/^\{.*^\}/ms.exec(await harness.openclaw.run("gateway", "call", method, ...flags))[0]);
}

/** Returns the gateway's whole jobs, by id. */
async function definitions() {
  const { jobs } = await call("cron.list", { includeDisabled: true });
  const definitionOf = (job) => Object.fromEntries(Object.entries(job).filter(([key]) => !RUN_STATE.test(key)));
  return Object.fromEntries(jobs.map((job) => [job.id, definitionOf(job)]));
}

/** Adds an agent job, and returns its id on the gateway. */
async function addJob(name, schedule, payload) {
  const settings = { sessionTarget: "isolated", wakeMode: "now", delivery: { mode: "none" } };
  const job = { name, schedule: { kind: "cron", ...schedule }, payload: { kind: "agentTurn", ...payload } };
  return (await call("cron.add", { ...settings, ...job })).id;
}

async function findingOf(kind, jobCount) {
  const find = async () =>
    (await harness.server.api("GET", "/advice")).items.find(
      (advice) => advice.kind === kind && advice.jobIds.length === jobCount,
    );
  await expect.poll(find, LONG_WAIT).toBeDefined();
  return find();
}

/** A job counts as small if its runs take under a minute, which real runs on a busy machine do not. */
async function reportShortRuns(jobIds) {
  const events = jobIds.flatMap((jobId) =>
    [3, 2, 1].flatMap((hoursAgo) => {
      const [runAtMs, runId] = [Date.now() - hoursAgo * 3_600_000, randomUUID()];
      return [
        { eventType: "turn_start", runId, jobId, runAtMs, ts: runAtMs },
        { eventType: "turn_end", runId, status: "ok", final: true, ts: runAtMs + 900 },
        { eventType: "cron_finished", jobId, runAtMs, status: "ok", durationMs: 1000, ts: runAtMs + 1000 },
      ].map((event) => ({ id: randomUUID(), ...event }));
    }),
  );
  const { key } = harness.openclaw.config().plugins.entries.tidewatch.config;
  expect((await harness.server.api("POST", "/ingest", { events }, key)).rejected).toEqual([]);
}

async function settledRuns(name) {
  const { items } = await harness.server.api("GET", "/runs?limit=100");
  return items.filter(({ jobName, settled }) => settled && jobName?.startsWith(name));
}

test.beforeAll(async () => {
  test.setTimeout(600_000);
  harness.model = await startTaskModel();
  harness.server = await startServer(dataDirectory);
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url);
  await onHost("connect", "--wait", "0", "--no-import");
  await harness.openclaw.start();
});

test.afterEach(async () => {
  const { status, expectedStatus } = test.info();
  if (status === expectedStatus) return;
  console.log(harness.openclaw?.output().slice(-6000));
  for (const path of ["/jobs", "/runs"]) console.log(JSON.stringify(await harness.server?.api("GET", path)));
});

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  harness.model?.close();
  scratch.remove();
});

test("three jobs are merged, the cluster job's run shows each task, and undo gives identical definitions", async () => {
  const prompts = {
    Inbox: "Check the inbox for ops@example.com.",
    Backup: "Check last night's backup.\nIts key is API_KEY=only-on-the-gateway-1234.",
    Wetter: 'Prüfe das Wetter in "Köln" für $HEUTE.',
  };
  const ids = [];
  for (const [name, message] of Object.entries(prompts))
    ids.push(await addJob(name, { expr: "7 3 1 1 *", tz: "UTC" }, { message, timeoutSeconds: 200 }));
  await reportShortRuns(ids);
  const { shortId } = await findingOf("cluster_candidate", 3);
  const before = await definitions();

  const shown = await onHost("apply", shortId, "--yes");
  expect(shown).toContain("Add Cluster: Inbox, Backup, Wetter");
  expect(shown).not.toContain("only-on-the-gateway");
  const merged = await definitions();
  for (const id of ids) expect(merged[id]).toEqual({ ...before[id], enabled: false });
  const cluster = Object.values(merged).find(({ id }) => !(id in before));
  const { schedule, delivery } = before[ids[0]];
  expect(cluster).toMatchObject({ enabled: true, schedule, delivery, payload: { timeoutSeconds: 600 } });
  for (const prompt of Object.values(prompts)) expect(cluster.payload.message).toContain(prompt);

  await call("cron.run", { id: cluster.id, mode: "force" });
  await expect
    .poll(async () => (await settledRuns("Cluster"))[0], LONG_WAIT)
    .toMatchObject({
      status: "ok",
      toolCount: 0,
      suspectCheck: "task_failed",
      tasks: [
        { name: "Inbox", outcome: "ok" },
        { name: "Backup", outcome: "failed", detail: "the disk is full" },
        { name: "Wetter", outcome: "ok" },
      ],
    });
  const incidents = async () => (await harness.server.api("GET", "/incidents")).items.map(({ detail }) => detail);
  await expect.poll(incidents, LONG_WAIT).toContainEqual(expect.stringContaining("Its task Backup failed"));

  await onHost("undo");
  expect(await definitions()).toEqual(before);
});

test("--safe disables a duplicate and sets the gateway's zone, and does not redo what was undone", async () => {
  const twice = ["Report", { expr: "11 4 2 1 *", tz: "UTC" }, { message: "Write the report." }];
  const [kept, copy] = [await addJob(...twice), await addJob(...twice)];
  const zoneless = await addJob("Invoices", { expr: "13 5 3 1 *" }, { message: "Send the invoices." });
  await findingOf("duplicate_jobs", 2);
  const { change } = await findingOf("schedule_trap", 1);
  const before = await definitions();

  await onHost("apply", "--safe");
  const after = await definitions();
  expect([after[kept].enabled, after[copy].enabled, after[zoneless].schedule.tz]).toEqual([true, false, change.zone]);

  await onHost("undo");
  await findingOf("duplicate_jobs", 2);
  expect(await onHost("apply", "--safe")).toBe("");
  expect(await definitions()).toEqual(before);
});

test("a stagger and a timeout are edited and cleared exactly", async () => {
  const id = await addJob("Slow", { expr: "17 6 4 1 *", tz: "UTC" }, { message: "Go.", timeoutSeconds: 60 });
  const before = await definitions();
  const scheduler = new Scheduler(new OpenClaw(wrapperFor(harness.openclaw.env)));
  const job = (await scheduler.jobs()).get(id);
  const { schedule, payload } = job.definition;
  const wanted = { schedule: { ...schedule, staggerMs: 120_000 }, payload: { ...payload, timeoutSeconds: 120 } };
  const edited = await scheduler.edit(job, { ...job.definition, ...wanted });
  expect(edited.definition).toEqual({ ...job.definition, ...wanted });
  await scheduler.edit(edited, job.definition);
  expect(await definitions()).toEqual(before);
});

/** Writes a script that runs `openclaw` with the gateway's environment. */
function wrapperFor(env) {
  const path = join(scratch.path, "openclaw-wrapper");
  const variables = Object.entries(env).map(([name, value]) => `'${name}=${value}'`);
  writeFileSync(path, `#!/bin/sh\nexec env -i ${variables.join(" ")} openclaw "$@"\n`, { mode: 0o700 });
  return path;
}
