import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { startMockService } from "@/alerts/testing/mock-service.ts";
import { cronCommand, runScriptCommand } from "@/health/advice/commands.ts";
import { launch, PASSWORD, scratchDirectory, startServer, tidewatch } from "../tidewatch.ts";
import { isAugustOrLater, isCurrent, isOldest, setUpOpenClaw, version } from "./openclaw.ts";
import { LEAKED_SECRET, startScriptedModel } from "./scripted-model.ts";

test.describe.configure({ mode: "serial" });

const scratch = scratchDirectory();
const dataDirectory = join(scratch.path, "data");
const harness = {};

const agentJob = (name, message, ...more) =>
  harness.openclaw.schedule(
    name,
    "--agent",
    "main",
    "--session",
    "isolated",
    "--no-deliver",
    "--message",
    message,
    ...more,
  );
const connect = (...args) =>
  tidewatch(["connect", "--data-dir", dataDirectory, "--wait", "300", ...args], harness.openclaw.env);

/** Waits on the list for the run to show this status, checks its counts there, and opens it. */
async function openRun(title, status, counts = {}) {
  const { page, server } = harness;
  await page.goto(`${server.url}/runs`);
  const row = page.getByRole("row").filter({ has: page.getByRole("link", { name: title }) });
  await expect(row.getByRole("cell").first()).toHaveText(status, { timeout: 180_000 });
  const headers = await page.getByRole("columnheader").allTextContents();
  for (const [header, value] of Object.entries(counts))
    await expect(row.getByRole("cell").nth(headers.indexOf(header))).toHaveText(value);
  await row.getByRole("link", { name: title }).click();
  await expect(page.getByRole("heading", { level: 1 })).toContainText(title);
}

/** The headlines that Discord and Slack have each been sent. */
const headlines = () =>
  harness.chats.map(({ accepted }) => accepted.map(({ body }) => body.text ?? body.embeds[0].title));
const incidents = async () => (await harness.server.api("GET", "/incidents")).items;

const timeline = () => harness.page.getByRole("region", { name: "Timeline" });
const steps = () =>
  timeline()
    .getByRole("listitem")
    .filter({ has: harness.page.getByRole("button") });

test.beforeAll(async ({ browser }) => {
  test.setTimeout(600_000);
  harness.model = await startScriptedModel();
  harness.server = await startServer(dataDirectory, { fromNothing: true });
  harness.chats = await Promise.all(["discord", "slack"].map(startMockService));
  for (const { channel } of harness.chats) await harness.server.api("POST", "/channels", channel);
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url);
  harness.page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await harness.page.goto((await harness.server.printed(/http\S+\/setup\S+/))[0]);
  await harness.page.getByLabel("E-mail address").fill("admin@example.com");
  await harness.page.getByLabel("Password").fill(PASSWORD);
  await harness.page.getByRole("button", { name: "Create admin" }).click();
  await harness.page.waitForURL("**/instances");
});

test.afterEach(async () => {
  const { status, expectedStatus } = test.info();
  if (status !== expectedStatus)
    console.log(harness.openclaw?.output().slice(-6000), await harness.page?.locator("body").innerText());
});

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  for (const mock of [harness.model, ...(harness.chats ?? [])]) mock?.close();
  scratch.remove();
});

test(`tidewatch connect installs the plugin in OpenClaw ${version}, and sees its first heartbeat`, async () => {
  const connecting = connect("--instance", "real");
  await connecting.printed(/Waiting for the plugin's first heartbeat/);
  await harness.openclaw.start();
  const { code, stdout, stderr } = await connecting.exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout + harness.openclaw.output()).not.toContain(
    harness.openclaw.config().plugins.entries.tidewatch.config.key,
  );

  const card = harness.page.getByRole("region", { name: "real" });
  await expect(card).toContainText("Connected");
  await expect(card).toContainText(version);
  await expect(card).not.toContainText("No conversation access");
});

test("the plugin reports the gateway's free disk and CPU use", async () => {
  const measured = async () => {
    const { items } = await harness.server.api("GET", "/instances");
    const { vitals } = items.find(({ name }) => name === "real");
    return vitals.filter(({ value }) => value !== null).map(({ name }) => name);
  };
  await expect.poll(measured, { timeout: 90_000 }).toEqual(expect.arrayContaining(["disk_free", "cpu"]));
});

test("a good cron job", async () => {
  await agentJob("Queue check", "Check the queue. [[good]]");
  await openRun("Queue check", "OK", { Tools: "2", Blocks: "0", Tokens: "3,150", Cost: "$0.011" });
  await expect(harness.page.getByTestId("verdict")).toHaveText(/^Succeeded in .*, with 2 tool calls\.$/);
  await expect(timeline()).toContainText("Set-up");
  await expect(steps()).toHaveText([
    /^Model.*1,000 in, 50 out/,
    /^readnotes\.txt/,
    /^Model/,
    /^execAPI_KEY=\[redacted\] echo depth=4/,
    /^Model/,
  ]);
  await expect(harness.page.getByText("The queue depth is 4.")).toBeVisible();
});

test("a job with a blocked tool, which runs while the dashboard is stopped", async () => {
  const { port } = harness.server;
  expect((await harness.server.stop()).code).toBe(0);
  await agentJob("Cache clean-up", "Clean the cache. [[blocked]]");
  const spool = join(harness.openclaw.stateDirectory, "tidewatch", "spool");
  const spooled = () =>
    readdirSync(spool)
      .map((name) => readFileSync(join(spool, name), "utf8"))
      .join("\n");
  await expect(() => expect(spooled()).toMatch(/"cron_finished".*The clean-up was refused/)).toPass({
    timeout: 180_000,
  });

  harness.server = await startServer(dataDirectory, { port });
  await openRun("Cache clean-up", "OK", { Tools: "1", Blocks: "1" });
  await expect(harness.page.getByTestId("verdict")).toContainText("its only tool call was blocked");
  await expect(steps()).toHaveText([/^Model/, /^execBlockedecho FORBIDDEN/, /^Model/]);
  await steps().nth(1).getByRole("button").click();
  await expect(harness.page.getByRole("region", { name: "Block reason" })).toContainText("Clean-ups need approval");
  await expect(harness.page.getByRole("region", { name: "Arguments" })).toContainText("command: echo FORBIDDEN");
});

test("a job that fails, which is reported to Discord and Slack", async () => {
  await agentJob(
    "Weekly report",
    "Write the report. [[refused]]",
    "--model",
    "locked/scripted",
    ...(isOldest ? [] : ["--fallbacks", ""]),
  );
  await openRun("Weekly report", "Failed", { Tools: "0", Blocks: "0" });
  await expect(harness.page.getByTestId("verdict")).toContainText(
    "the credentials for the provider locked are missing or were rejected",
  );
  await expect(steps().first()).toContainText(/^Model.*Failed/);

  const expectedHeadlines = [
    "Warning: Cache clean-up met a new policy block",
    "Warning: Weekly report failed: locked credentials rejected",
  ];
  await expect.poll(headlines).toEqual([expectedHeadlines, expectedHeadlines]);
  for (const { accepted } of harness.chats) expect(accepted[1].raw).toContain(harness.page.url());
});

test("a job that says it failed is flagged, and has a cost although the gateway has no price for its model", async () => {
  await agentJob("Server report", "Report on the server. [[unreachable]]", "--model", "reseller/claude-haiku-4.5");
  await openRun("Server report", /^OK/, { Tokens: "1,050", Cost: "~$0.001" });
  const quote = "“I could not reach the server, so no report today”";
  await expect(harness.page.getByRole("main")).toContainText(quote);
  const path = new URL(harness.page.url()).pathname;
  expect(await harness.server.api("GET", path)).toMatchObject({
    status: "ok",
    flags: ["suspect"],
    evidence: { suspect: expect.stringContaining(quote) },
    costUsd: expect.closeTo((1000 * 1 + 50 * 5) / 1e6, 9),
    costSource: "estimated",
  });
  const { items: events } = await harness.server.api("GET", `${path}/events`);
  expect(events.filter(({ usage }) => usage?.costUsd > 0)).toEqual([]);
});

test(isOldest ? "a job that runs no agent, since this version has no command jobs" : "a command job", async () => {
  const payload = isOldest
    ? ["--session", "main", "--system-event", "disk=41%", "--wake", "next-heartbeat"]
    : ["--command", "echo disk=41%", "--no-deliver"];
  await harness.openclaw.schedule("Disk check", ...payload);
  await openRun("Disk check", isOldest ? "Handed over" : "OK", { Tools: "0", Tokens: "–", Cost: "–" });
  await expect(harness.page.getByText("disk=41%")).toBeVisible();
  if (isOldest) await expect(harness.page.getByRole("heading", { name: "Text handed over" })).toBeVisible();
  else await expect(timeline()).toContainText("No model or tool call");
});

test("a chat turn", async () => {
  await harness.openclaw.run("agent", "--agent", "main", "--message", "What is new? [[chat]]");
  await openRun("Chat", "OK", { Tools: "1", Blocks: "0", Tokens: "2,100" });
  await expect(steps()).toHaveText([/^Model/, /^readnotes\.txt/, /^Model/]);
});

test("a killed gateway raises exactly one incident", async () => {
  await agentJob("Long import", "Import the archive. [[hang]]");
  await openRun("Long import", "Running", { Tools: "1" });
  const before = { incidents: (await incidents()).length, messages: headlines()[0].length };
  await harness.openclaw.kill();
  const raised = async () =>
    (await incidents()).slice(0, -before.incidents).map(({ rule, state }) => `${rule} ${state}`);
  await expect.poll(raised, { timeout: 200_000, intervals: [1000] }).toEqual(["silent open"]);
  // This is longer than a full pass of the health check, which could open a second incident.
  await new Promise((resolve) => setTimeout(resolve, 20_000));
  expect(await raised()).toEqual(["silent open"]);
  expect(headlines().map((lines) => lines.slice(before.messages))).toEqual(Array(2).fill(["Critical: real is silent"]));
});

test("after a restart the unfinished run is interrupted, and missing conversation access is shown", async () => {
  const interrupted = harness.page.url();
  const connecting = connect("--no-conversation-access");
  await connecting.printed(/Waiting for the plugin's first heartbeat/);
  await harness.openclaw.start();
  expect(await connecting.exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringMatching(/Already stored: ([4-9]|1\d) records/),
  });
  await harness.page.goto(interrupted);
  await expect(harness.page.getByTestId("verdict")).toHaveText(/^Interrupted after .*: the gateway restarted\.$/);
  await harness.page.goto(`${harness.server.url}/instances`);
  await expect(harness.page.getByRole("heading", { level: 2 })).toHaveText(["real"]);
  await expect(harness.page.getByText("No conversation access.", { exact: true })).toHaveCount(isOldest ? 0 : 1);
  await expect.poll(() => headlines()[0]).toContain("Recovered: real is silent");
});

/**
 * These versions run a one-shot job again when it was cut off. From 2026.8 that happens two minutes after the start, so
 * the later tests would see the second run or not, depending on their speed, unless it is awaited.
 */
const repeatsInterruptedJob = isOldest || isAugustOrLater;

if (repeatsInterruptedJob)
  test("the gateway's repeat of the interrupted job is a run of its own", async () => {
    const statuses = async () =>
      (await harness.server.api("GET", "/runs?kind=cron&order=asc")).items
        .filter(({ jobName }) => jobName === "Long import")
        .map(({ status }) => status);
    await expect.poll(statuses, { timeout: 420_000, intervals: [1000] }).toEqual(["interrupted", "ok"]);
  });

test("without conversation access a run still has its outcome and its tools", async () => {
  await agentJob("Second check", "Check the queue. [[good]]");
  await openRun("Second check", "OK", { Tools: "2", Tokens: isAugustOrLater || isOldest ? "3,150" : "–" });
  await expect(steps()).toHaveCount(5);
});

test("each firing is one run, no secret was stored, and the gateway logged no plugin error", async () => {
  const { items } = await harness.server.api("GET", "/runs?kind=cron,interactive&order=asc");
  const titles = items.map(({ jobName }) => jobName ?? "chat");
  expect(titles).toEqual([
    "Queue check",
    "Cache clean-up",
    "Weekly report",
    "Server report",
    "Disk check",
    "chat",
    ...Array(repeatsInterruptedJob ? 2 : 1).fill("Long import"),
    "Second check",
  ]);
  expect(harness.chats.flatMap(({ refusals }) => refusals)).toEqual([]);
  expect((await incidents()).filter(({ rule }) => !["new_block", "failed", "silent"].includes(rule))).toEqual([]);
  for (const { id } of items)
    expect(JSON.stringify(await harness.server.api("GET", `/runs/${id}/events`))).not.toContain(LEAKED_SECRET);
  expect(harness.openclaw.output()).not.toMatch(
    /\[tidewatch\] (Could not handle|The server refused|Not reporting)|unknown typed hook/,
  );
});

test("the running gateway's own history imports as the runs that were seen live", async () => {
  const copy = await harness.server.addInstance("copy");
  const runImport = (...args) =>
    tidewatch(["import", harness.openclaw.stateDirectory, ...args], harness.openclaw.env).exited;
  const outcomes = async (query) =>
    (await harness.server.api("GET", `/runs?kind=cron&order=asc&${query}`)).items.map(
      ({ startedAt, status, flags }) => ({
        second: startedAt.slice(0, 19),
        status,
        isDuplicate: flags.includes("duplicate"),
      }),
    );
  const live = await outcomes("");
  expect((await runImport("--data-dir", dataDirectory)).stdout).toMatch(/into "real".\nImported: 0 runs and 0 jobs/);
  expect(await outcomes("")).toEqual(live);

  expect(await runImport("--url", harness.server.url, "--key", copy.key)).toMatchObject({ code: 0, stderr: "" });
  // A run that was cut off is not in every version's log.
  const finished = (runs) => runs.filter(({ status }) => status !== "interrupted");
  expect(finished(await outcomes(`instance=${copy.id}`))).toEqual(finished(live));
});

const job = async (name) =>
  (await harness.server.api("GET", `/jobs?instance=${harness.instanceId}`)).items.find(
    (one) => one.name === name && !one.removed,
  );
const onGateway = async (name) => {
  const listed = await harness.openclaw.run("cron", "list", "--all", "--json");
  return JSON.parse(listed.slice(listed.search(/^\{/m))).jobs.filter((one) => one.name === name);
};
const addRecurringJob = (name, ...schedule) =>
  harness.openclaw.run(
    "cron",
    "add",
    "--name",
    name,
    ...schedule,
    "--agent",
    "main",
    "--session",
    "isolated",
    "--no-deliver",
    "--message",
    "Check the queue. [[good]]",
  );

async function runInShell(command, env) {
  const { code, stdout, stderr } = await launch("sh", ["-ec", command], { env: { ...harness.openclaw.env, ...env } })
    .exited;
  expect(code, `${command}\n${stdout}${stderr}`).toBe(0);
}

/** Clicks a button on the page, and then the one in its dialog. */
async function act(label, fill = async () => undefined) {
  await harness.page.getByRole("button", { name: label, exact: true }).click();
  await fill(harness.page.getByRole("dialog"));
  await harness.page.getByRole("dialog").getByRole("button", { name: label, exact: true }).dblclick();
  const done = {
    "Run now": /^DoneRun now/,
    Pause: /^DonePause/,
    Resume: /^DoneResume/,
    "Change model": /^DoneChange the model/,
  };
  await expect(harness.page.getByRole("list", { name: "Actions" }).getByRole("listitem").first()).toHaveText(
    done[label],
    {
      timeout: 120_000,
    },
  );
}

test("with allowControl off nothing happens, even if the server receives a heartbeat that says it is on", async () => {
  const { page, server } = harness;
  harness.instanceId = (await server.api("GET", "/instances")).items.find(({ name }) => name === "real").id;
  await addRecurringJob("Standing", "--cron", "7 3 1 1 *", "--tz", "UTC");
  await expect.poll(() => job("Standing")).toBeDefined();
  const { id } = await job("Standing");
  expect((await server.request("POST", "/api/v1/actions", { type: "pause", jobId: id })).status).toBe(409);
  await page.goto(`${server.url}/jobs/${id}`);
  await page.getByRole("button", { name: "Pause" }).click();
  const [command] = await page.getByRole("dialog").locator("pre").allTextContents();

  const { key } = harness.openclaw.config().plugins.entries.tidewatch.config;
  await expect(async () => {
    await server.api("POST", "/ingest", { eventType: "heartbeat", ts: Date.now(), control: ["run", "pause"] }, key);
    for (const type of ["run", "pause"]) await server.api("POST", "/actions", { type, jobId: id });
  }).toPass();
  const states = async () => (await server.api("GET", "/actions")).items.map(({ state }) => state);
  await expect.poll(states, { timeout: 180_000, intervals: [2000] }).toEqual(["expired", "expired"]);
  expect(await onGateway("Standing")).toMatchObject([{ enabled: true }]);
  expect((await server.api("GET", `/runs?job=${id}`)).items).toEqual([]);

  await runInShell(command);
  await expect.poll(async () => (await job("Standing")).enabled).toBe(false);
  await harness.openclaw.run("cron", "enable", (await job("Standing")).sourceId);
});

test(
  isOldest
    ? "with allowControl on, this version still only shows commands"
    : "with allowControl on, a job is paused, resumed, given another model and run from the browser",
  async () => {
    const { page, server, openclaw } = harness;
    await openclaw.run("config", "set", "plugins.entries.tidewatch.config.allowControl", "true");
    if (!isCurrent) await openclaw.kill().then(openclaw.start);
    const control = async () =>
      (await server.api("GET", "/instances")).items.find(({ id }) => id === harness.instanceId).heartbeat.control;
    await expect.poll(control, { timeout: 120_000 }).toEqual(isOldest ? [] : ["run", "pause", "resume", "set_model"]);
    const { id } = await job("Standing");
    await page.goto(`${server.url}/jobs/${id}`);
    if (isOldest) {
      await page.getByRole("button", { name: "Run now" }).click();
      await expect(page.getByRole("dialog")).toContainText("This version of OpenClaw does not let a plugin do that");
      return;
    }

    await act("Pause");
    expect(await onGateway("Standing")).toMatchObject([{ enabled: false }]);
    await act("Resume");
    await act("Change model", (dialog) => dialog.getByLabel("Model").fill("locked/scripted"));
    const message = "Check the queue. [[good]]";
    expect(await onGateway("Standing")).toMatchObject([
      { enabled: true, payload: { model: "locked/scripted", message } },
    ]);
    await page.goto(`${server.url}/settings/audit`);
    const change = page.getByRole("listitem").filter({ hasText: "model: none → locked/scripted" });
    await change.getByRole("button", { name: "Undo" }).click();
    await expect(change).toContainText("Undone by admin@example.com", { timeout: 60_000 });
    expect((await onGateway("Standing"))[0].payload).not.toHaveProperty("model");

    await page.goto(`${server.url}/jobs/${id}`);
    await act("Run now");
    await page.getByRole("list", { name: "Actions" }).getByRole("link", { name: "Run now" }).click();
    await expect(page.getByTestId("verdict")).toHaveText(/^Succeeded in .*, with 2 tool calls\.$/, {
      timeout: 120_000,
    });

    // Actions also work after a restart, and the restart repeats no action.
    await openclaw.kill().then(openclaw.start);
    await page.goto(`${server.url}/jobs/${id}`);
    await act("Pause");
    expect((await server.api("GET", `/runs?job=${id}`)).items).toHaveLength(1);
    expect(openclaw.output()).not.toMatch(/\[tidewatch\] (Could not handle|The server refused)/);
  },
);

test("the advice's commands work as they are pasted, and clear their findings", async () => {
  for (let add = 0; add < 2; add++) await addRecurringJob("Twice", "--cron", "7 3 1-7 2 1");
  const advice = async () =>
    (await harness.server.api("GET", `/advice?instance=${harness.instanceId}`)).items.filter(
      ({ kind }) => kind !== "schedule_pileup",
    );
  await expect
    .poll(async () => (await advice()).map(({ kind }) => kind))
    .toEqual(["duplicate_jobs", ...Array(3).fill("schedule_trap")]);
  for (const left of [2, 1, 0]) {
    await runInShell((await advice())[0].command);
    await expect.poll(advice, { timeout: 30_000 }).toHaveLength(left);
  }
  const kept = async () => (await onGateway("Twice")).filter(({ enabled }) => enabled);
  const [{ id: sourceId }] = await kept();
  await runInShell(cronCommand("edit", sourceId, "--stagger", "10m"));
  await runInShell(cronCommand("edit", sourceId, "--timeout-seconds", "90", "--message", "1. It's one.\n2. Two."));
  expect(await kept()).toMatchObject([
    {
      schedule: { expr: "7 3 1-7 2 +1", tz: expect.any(String), staggerMs: 600_000 },
      payload: { timeoutSeconds: 90, message: "1. It's one.\n2. Two." },
    },
  ]);
  const script = isOldest ? [] : [runScriptCommand(sourceId)];
  await runInShell([cronCommand("edit", sourceId, "--to", { variable: "TARGET" }), ...script].join("\n"), {
    TARGET: "#ops",
    SCRIPT: "./sync.sh",
  });
  expect(await kept()).toMatchObject([
    { delivery: { to: "#ops" }, payload: { kind: isOldest ? "agentTurn" : "command" } },
  ]);
});
