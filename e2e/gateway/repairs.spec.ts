import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { POWERS } from "@/contract/control.ts";
import { withoutRunState } from "@/contract/cron-records.ts";
import { pluginSetupScripts } from "@/ingest/plugin-setup.ts";
import { launch, scratchDirectory, startServer } from "../tidewatch.ts";
import { isCurrent, isOldest, setUpOpenClaw } from "./openclaw.ts";
import { startScriptedModel } from "./scripted-model.ts";
import { startScriptedTelegram } from "./scripted-telegram.ts";

test.describe.configure({ mode: "serial" });

const scratch = scratchDirectory();
const harness = {};
const LONG_WAIT = { timeout: 120_000, intervals: [500] };
const FALLBACK_CHAT = "4242";
const DAY_MS = 86_400_000;
const OUTAGE = [401, { message: "Incorrect API key provided" }];
const PROVIDERS = ["first", "second", "third", "fourth"];

const api = (...args) => harness.server.api(...args);
const heartbeat = async () => (await api("GET", "/instances")).items[0].heartbeat;
const runsOf = async ({ id }) => (await api("GET", `/runs?job=${id}`)).items;
const repairsOf = async ({ id }, kind) => (await api("GET", `/repairs?job=${id}&kind=${kind}`)).items;
const call = async (method, params) =>
  JSON.parse(
    await harness.openclaw.run(
      "gateway",
      "call",
      method,
      "--json",
      "--timeout",
      "60000",
      "--params",
      JSON.stringify(params),
    ),
  );

/** Reads a job's unredacted definition from the gateway. */
async function definitionOf({ sourceId }) {
  const { sessionTarget, schedule, enabled, payload, delivery } = withoutRunState(
    await call("cron.get", { id: sourceId }),
  );
  return { sessionTarget, schedule, enabled, payload, delivery };
}

/** Adds a job that is not due for months, and returns it as Tidewatch lists it. */
async function addJob(name, payload, fields = {}) {
  const schedule = { kind: "cron", expr: "7 3 1 7 *", tz: "UTC" };
  await call("cron.add", {
    name,
    schedule,
    sessionTarget: "isolated",
    wakeMode: "now",
    delivery: { mode: "none" },
    payload,
    ...fields,
  });
  const find = async () => (await api("GET", "/jobs")).items.find((job) => job.name === name);
  await expect.poll(find, LONG_WAIT).toBeDefined();
  return find();
}

const prompt = (script, model) => ({ kind: "agentTurn", message: `Do the work. [[${script}]]`, model });

/** The scheduler starts these runs itself. The delay covers the time that the command to add the job takes. */
const dueSoonThenEvery = (everyMs) => ({ schedule: { kind: "every", everyMs, anchorMs: Date.now() + 15_000 } });

/** Requests an action as an operator, and returns it once it has ended. */
async function act(type, job, fields) {
  const { items } = await api("POST", "/actions", { type, jobId: job.id, ...fields });
  const read = async () => (await api("GET", `/actions?id=${items[0].id}`)).items[0];
  await expect.poll(async () => (await read()).state, LONG_WAIT).not.toMatch(/pending|taken/);
  return read();
}

async function allow(powers) {
  const { openclaw } = harness;
  await openclaw.run("config", "set", "plugins.entries.tidewatch.config.allowControl", JSON.stringify(powers));
  if (!isCurrent) await openclaw.kill().then(openclaw.start);
  await expect.poll(heartbeat, LONG_WAIT).toMatchObject({ controlAllowed: powers, control: isOldest ? [] : powers });
}

test.beforeAll(async () => {
  test.setTimeout(600_000);
  harness.model = await startScriptedModel();
  harness.telegram = await startScriptedTelegram(FALLBACK_CHAT);
  harness.server = await startServer(join(scratch.path, "data"));
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url, (config) => {
    const { mock } = config.models.providers;
    for (const id of PROVIDERS) config.models.providers[id] = { ...mock, models: [{ ...mock.models[0], id }] };
    if (isOldest) return;
    config.channels = { telegram: harness.telegram.channel };
    config.plugins.allow.push("telegram");
  });
  const { server, openclaw } = harness;
  const { key } = await server.addInstance("repaired");
  const { script } = pluginSetupScripts(server.url, key)[isCurrent ? 0 : isOldest ? 2 : 1];
  const commands = script.replace("\nopenclaw gateway restart", "");
  const { code, stderr } = await launch("sh", ["-ec", commands], { env: openclaw.env, cwd: scratch.path }).exited;
  expect(code, stderr).toBe(0);
  const fallback = JSON.stringify({ channel: "telegram", to: FALLBACK_CHAT });
  await openclaw.run("config", "set", "plugins.entries.tidewatch.config.fallbackDelivery", fallback);
  await openclaw.start();
  await expect.poll(heartbeat, LONG_WAIT).toMatchObject({ hasFallbackDelivery: true });
});

test.afterEach(async () => {
  const { status, expectedStatus } = test.info();
  if (status === expectedStatus) return;
  console.log(harness.openclaw?.output().slice(-6000));
  for (const path of ["/actions", "/repairs", "/providers", "/incidents", "/runs"])
    console.log(path, await (await harness.server.request("GET", `/api/v1${path}`)).text());
});

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  harness.model?.close();
  harness.telegram?.close();
  scratch.remove();
});

test("allowControl takes a list of powers, of which 2026.3 can use none", () => allow(POWERS));

if (!isOldest) {
  test("a model that the gateway does not have is refused, and a real one is set and undone exactly", async () => {
    const job = await addJob("Edited", prompt("chat"), {
      delivery: { mode: "announce", channel: "telegram", to: "999", threadId: "5" },
    });
    const before = await definitionOf(job);
    expect(await act("set_model", job, { model: "first/frist" })).toMatchObject({
      state: "failed",
      reason: "unknown_model",
    });
    for (const [type, model] of [["set_model", "first/first"], ["reroute_delivery"]]) {
      const action = await act(type, job, { model });
      expect(action).toMatchObject({ state: "done" });
      const entry = async () => (await api("GET", "/audit")).items.find(({ subjectId }) => subjectId === action.id);
      expect((await harness.server.request("POST", `/api/v1/audit/${(await entry()).id}/undo`)).ok).toBe(true);
      await expect.poll(async () => (await entry()).undoneBy, LONG_WAIT).not.toBeNull();
    }
    expect(await definitionOf(job)).toEqual(before);
  });

  test("an operator stops an agent's run and a command's, and the jobs stay enabled", async () => {
    for (const payload of [prompt("wait"), { kind: "command", argv: ["sleep", "300"] }]) {
      const job = await addJob(`Stopped ${payload.kind}`, payload);
      const { runId } = await act("run", job);
      if (payload.kind === "agentTurn") await expect.poll(() => harness.model.scripts, LONG_WAIT).toContain("wait");
      expect(await act("stop_run", job, { runId })).toMatchObject({ state: "done", error: null });
      expect(await runsOf(job)).toMatchObject([{ status: "interrupted", cause: null }]);
      expect(await definitionOf(job)).toMatchObject({ enabled: true });
    }
  });

  test("without the gateway's permission, a repair that is set to act is only suggested", async () => {
    await allow(["resume"]);
    const modes = { switch_model: "act", rerun: "act", stop_run: "act", reroute_delivery: "act" };
    const tiers = [
      { name: "standard", models: ["first/first", "second/second"] },
      { name: "unlucky", models: ["third/third", "fourth/fourth"] },
    ];
    await api("PATCH", "/repairs/settings", { modes, tiers, rerunSpacingSeconds: 1 });
    harness.model.outages.set("first", OUTAGE);
    harness.daily = await addJob("Daily", prompt("chat", "first/first"), dueSoonThenEvery(DAY_MS));
    harness.dailyBefore = await definitionOf(harness.daily);
    await expect
      .poll(() => repairsOf(harness.daily, "switch_model"), LONG_WAIT)
      .toMatchObject([{ state: "suggested", canApply: false, allowCommand: expect.stringContaining("set_model") }]);
    const [{ id }] = await repairsOf(harness.daily, "switch_model");
    expect((await harness.server.request("POST", `/api/v1/repairs/${id}/apply`)).status).toBe(409);
    expect(await definitionOf(harness.daily)).toEqual(harness.dailyBefore);
    expect((await api("GET", `/actions?job=${harness.daily.id}`)).items).toEqual([]);
  });

  test("the jobs of a failed provider move, the lost run is made up, and they move back when it recovers", async () => {
    const { daily, model } = harness;
    await allow(POWERS);
    await expect
      .poll(() => runsOf(daily), LONG_WAIT)
      .toMatchObject([
        { status: "ok", provider: "second" },
        { status: "failed", provider: "first" },
      ]);
    const frequent = await addJob("Frequent", prompt("chat", "first/first"), dueSoonThenEvery(15_000));
    const hasSucceededOn = (provider) => async () =>
      (await runsOf(frequent)).some((run) => run.status === "ok" && run.provider === provider);
    await expect.poll(hasSucceededOn("second"), LONG_WAIT).toBe(true);

    model.outages.delete("first");
    await api("PATCH", "/repairs/settings", { trialMinutes: 0.1 });
    await expect.poll(hasSucceededOn("first"), LONG_WAIT).toBe(true);
    await expect
      .poll(async () => (await repairsOf(daily, "switch_model")).flatMap(({ jobs }) => jobs), LONG_WAIT)
      .toContainEqual(expect.objectContaining({ jobId: daily.id, state: "undone", helped: true }));
    expect(await definitionOf(daily)).toEqual(harness.dailyBefore);
    expect(await runsOf(daily)).toHaveLength(2);
    await api("PATCH", "/repairs/settings", { trialMinutes: 60 });
    await call("cron.remove", { id: frequent.sourceId });
  });

  test("a repair that does not help is undone, and its incident becomes critical", async () => {
    for (const model of ["third", "fourth"]) harness.model.outages.set(model, OUTAGE);
    const job = await addJob("Unlucky", prompt("chat", "third/third"), dueSoonThenEvery(DAY_MS));
    await expect
      .poll(() => repairsOf(job, "switch_model"), LONG_WAIT)
      .toMatchObject([{ state: "undone", helped: false }]);
    expect(await runsOf(job)).toMatchObject([{ provider: "fourth" }, { provider: "third" }]);
    expect((await definitionOf(job)).payload.model).toBe("third/third");
    const severities = async () =>
      (await api("GET", "/incidents")).items
        .filter(({ jobIds }) => jobIds.includes(job.id))
        .map(({ severity }) => severity);
    await expect.poll(severities, LONG_WAIT).toContain("critical");
  });

  test("a run in a tool loop is stopped, and its job stays enabled", async () => {
    const job = await addJob("Looping", prompt("loop"), dueSoonThenEvery(DAY_MS));
    await expect.poll(() => repairsOf(job, "stop_run"), LONG_WAIT).toMatchObject([{ state: "applied" }]);
    await expect
      .poll(() => runsOf(job), LONG_WAIT)
      .toMatchObject([{ flags: expect.arrayContaining(["loop"]), error: expect.stringContaining("Tidewatch") }]);
    expect(await definitionOf(job)).toMatchObject({ enabled: true });
  });

  test("a job whose chat is gone delivers to the fallback target, until the repair is undone", async () => {
    const delivery = { mode: "announce", channel: "telegram", to: "999" };
    const job = await addJob("Undelivered", prompt("chat"), { ...dueSoonThenEvery(DAY_MS), delivery });
    await expect.poll(() => repairsOf(job, "reroute_delivery"), LONG_WAIT).toMatchObject([{ state: "applied" }]);
    await call("cron.run", { id: job.sourceId, mode: "force" });
    await expect.poll(() => repairsOf(job, "reroute_delivery"), LONG_WAIT).toMatchObject([{ helped: true }]);
    expect(harness.telegram.messages).toContain("All is quiet.");
    const [{ id }] = await repairsOf(job, "reroute_delivery");
    expect((await harness.server.request("POST", `/api/v1/repairs/${id}/undo`)).ok).toBe(true);
    await expect.poll(() => repairsOf(job, "reroute_delivery"), LONG_WAIT).toMatchObject([{ state: "undone" }]);
    expect((await definitionOf(job)).delivery).toEqual(delivery);
  });
}
