import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { startMockService } from "@/alerts/testing/mock-service.ts";
import { PASSWORD, scratchDirectory, startServer, tidewatch } from "../tidewatch.ts";
import { isCurrent, isMarch, setUpOpenClaw, version } from "./openclaw.ts";
import { LEAKED_SECRET, startScriptedModel } from "./scripted-model.ts";

test.describe.configure({ mode: "serial" });

const scratch = scratchDirectory();
const dataDirectory = join(scratch.path, "data");
const rig = {};

const agentJob = (name, message, ...more) =>
  rig.openclaw.schedule(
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
  tidewatch(["connect", "--data-dir", dataDirectory, "--wait", "300", ...args], rig.openclaw.env);

/** Waits on the list for the run to show this status, checks its counts there, and opens it. */
async function openRun(title, status, counts = {}) {
  const { page, server } = rig;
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
const headlines = () => rig.chats.map(({ accepted }) => accepted.map(({ body }) => body.text ?? body.embeds[0].title));
const incidents = async () => (await rig.server.api("GET", "/incidents")).items;

const timeline = () => rig.page.getByRole("region", { name: "Timeline" });
const steps = () =>
  timeline()
    .getByRole("listitem")
    .filter({ has: rig.page.getByRole("button") });

test.beforeAll(async ({ browser }) => {
  test.setTimeout(600_000);
  rig.model = await startScriptedModel();
  rig.server = await startServer(dataDirectory);
  rig.chats = await Promise.all(["discord", "slack"].map(startMockService));
  for (const { channel } of rig.chats) await rig.server.api("POST", "/channels", channel);
  rig.openclaw = await setUpOpenClaw(join(scratch.path, "home"), rig.model.url);
  rig.page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await rig.page.goto((await rig.server.printed(/http\S+\/setup\S+/))[0]);
  await rig.page.getByLabel("E-mail address").fill("admin@example.com");
  await rig.page.getByLabel("Password").fill(PASSWORD);
  await rig.page.getByRole("button", { name: "Create admin" }).click();
  await rig.page.waitForURL("**/instances");
});

test.afterEach(async () => {
  const { status, expectedStatus } = test.info();
  if (status !== expectedStatus)
    console.log(rig.openclaw?.output().slice(-6000), await rig.page?.locator("body").innerText());
});

test.afterAll(async () => {
  await rig.openclaw?.kill();
  await rig.server?.stop();
  for (const mock of [rig.model, ...(rig.chats ?? [])]) mock?.close();
  scratch.remove();
});

test(`tidewatch connect installs the plugin in OpenClaw ${version}, and sees its first heartbeat`, async () => {
  const connecting = connect("--instance", "real");
  await connecting.printed(/Waiting for its first heartbeat/);
  await rig.openclaw.start();
  const { code, stdout, stderr } = await connecting.exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout + rig.openclaw.output()).not.toContain(rig.openclaw.config().plugins.entries.tidewatch.config.key);

  const card = rig.page.getByRole("region", { name: "real" });
  await expect(card).toContainText("Connected");
  await expect(card).toContainText(version);
  await expect(card).not.toContainText("No conversation access");
});

test("a good cron job", async () => {
  await agentJob("Queue check", "Check the queue. [[good]]");
  await openRun("Queue check", "OK", { Tools: "2", Blocks: "0", Tokens: "3,150", Cost: "$0.011" });
  await expect(rig.page.getByTestId("verdict")).toHaveText(/^Succeeded in .*, with 2 tool calls\.$/);
  await expect(timeline()).toContainText("Set-up");
  await expect(steps()).toHaveText([
    /^Model.*1,000 in, 50 out/,
    /^readnotes\.txt/,
    /^Model/,
    /^execAPI_KEY=\[redacted\] echo depth=4/,
    /^Model/,
  ]);
  await expect(rig.page.getByText("The queue depth is 4.")).toBeVisible();
});

test("a job with a blocked tool, which runs while the dashboard is stopped", async () => {
  const { port } = rig.server;
  expect((await rig.server.stop()).code).toBe(0);
  await agentJob("Cache clean-up", "Clean the cache. [[blocked]]");
  const spool = join(rig.openclaw.stateDirectory, "tidewatch", "spool");
  const spooled = () =>
    readdirSync(spool)
      .map((name) => readFileSync(join(spool, name), "utf8"))
      .join("\n");
  await expect(() => expect(spooled()).toMatch(/"cron_finished".*The clean-up was refused/)).toPass({
    timeout: 180_000,
  });

  rig.server = await startServer(dataDirectory, { port });
  await openRun("Cache clean-up", "OK", { Tools: "1", Blocks: "1" });
  await expect(rig.page.getByTestId("verdict")).toContainText("its only tool call was blocked");
  await expect(steps()).toHaveText([/^Model/, /^execBlockedecho FORBIDDEN/, /^Model/]);
  await steps().nth(1).getByRole("button").click();
  await expect(rig.page.getByRole("region", { name: "Block reason" })).toContainText("Clean-ups need approval");
  await expect(rig.page.getByRole("region", { name: "Arguments" })).toContainText("command: echo FORBIDDEN");
});

test("a job that fails, which Discord and Slack are told of", async () => {
  await agentJob(
    "Weekly report",
    "Write the report. [[refused]]",
    "--model",
    "locked/scripted",
    ...(isMarch ? [] : ["--fallbacks", ""]),
  );
  await openRun("Weekly report", "Failed", { Tools: "0", Blocks: "0" });
  await expect(rig.page.getByTestId("verdict")).toContainText(
    "the credentials for the provider locked are missing or were refused",
  );
  await expect(steps().first()).toContainText(/^Model.*Failed/);

  const told = [
    "Warning: Cache clean-up met a new policy block",
    "Warning: Weekly report failed: locked credentials refused",
  ];
  await expect.poll(headlines).toEqual([told, told]);
  for (const { accepted } of rig.chats) expect(accepted[1].raw).toContain(rig.page.url());
});

test(isMarch ? "a job that runs no agent, since this version has no command jobs" : "a command job", async () => {
  const payload = isMarch
    ? ["--session", "main", "--system-event", "disk=41%", "--wake", "next-heartbeat"]
    : ["--command", "echo disk=41%", "--no-deliver"];
  await rig.openclaw.schedule("Disk check", ...payload);
  await openRun("Disk check", "OK", { Tools: "0", Tokens: "–", Cost: "–" });
  await expect(rig.page.getByText("disk=41%")).toBeVisible();
  await expect(timeline()).toContainText("No model or tool call");
});

test("a chat turn", async () => {
  await rig.openclaw.run("agent", "--agent", "main", "--message", "What is new? [[chat]]");
  await openRun("Chat", "OK", { Tools: "1", Blocks: "0", Tokens: "2,100" });
  await expect(steps()).toHaveText([/^Model/, /^readnotes\.txt/, /^Model/]);
});

test("a killed gateway raises exactly one incident", async () => {
  await agentJob("Long import", "Import the archive. [[hang]]");
  await openRun("Long import", "Running", { Tools: "1" });
  const before = { incidents: (await incidents()).length, messages: headlines()[0].length };
  await rig.openclaw.kill();
  const raised = async () =>
    (await incidents()).slice(0, -before.incidents).map(({ rule, state }) => `${rule} ${state}`);
  await expect.poll(raised, { timeout: 200_000, intervals: [1000] }).toEqual(["silent open"]);
  // Longer than a full pass, in which a second incident would have its chance.
  await new Promise((resolve) => setTimeout(resolve, 20_000));
  expect(await raised()).toEqual(["silent open"]);
  expect(headlines().map((lines) => lines.slice(before.messages))).toEqual(Array(2).fill(["Critical: real is silent"]));
});

test("the run that it cut off is interrupted once it is back, and connecting without conversation access says so", async () => {
  const interrupted = rig.page.url();
  const connecting = connect("--no-conversation-access");
  await connecting.printed(/Waiting for its first heartbeat/);
  await rig.openclaw.start();
  expect(await connecting.exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringMatching(/Known already: [4-9]/),
  });
  await rig.page.goto(interrupted);
  await expect(rig.page.getByTestId("verdict")).toHaveText(/^Interrupted after .*: the gateway restarted\.$/);
  await rig.page.goto(`${rig.server.url}/instances`);
  await expect(rig.page.getByRole("heading", { level: 2 })).toHaveText(["real"]);
  await expect(rig.page.getByText("No conversation access.", { exact: true })).toHaveCount(isMarch ? 0 : 1);
  await expect.poll(() => headlines()[0]).toContain("Recovered: real is silent");
});

test("without conversation access a run still has its outcome and its tools", async () => {
  await agentJob("Second check", "Check the queue. [[good]]");
  await openRun("Second check", "OK", { Tools: "2", Tokens: isCurrent || isMarch ? "3,150" : "–" });
  await expect(steps()).toHaveCount(5);
});

test("each firing is one run, no secret was stored, and the gateway logged no fault of the plugin's", async () => {
  const { items } = await rig.server.api("GET", "/runs?kind=cron,interactive&order=asc");
  const titles = items.map(({ jobName }) => jobName ?? "chat");
  expect(titles).toEqual([
    "Queue check",
    "Cache clean-up",
    "Weekly report",
    "Disk check",
    "chat",
    // 2026.3 runs a one-shot job again when it was cut off.
    ...Array(isMarch ? 2 : 1).fill("Long import"),
    "Second check",
  ]);
  expect(rig.chats.flatMap(({ refusals }) => refusals)).toEqual([]);
  expect((await incidents()).filter(({ rule }) => !["new_block", "failed", "silent"].includes(rule))).toEqual([]);
  for (const { id } of items)
    expect(JSON.stringify(await rig.server.api("GET", `/runs/${id}/events`))).not.toContain(LEAKED_SECRET);
  expect(rig.openclaw.output()).not.toMatch(
    /\[tidewatch\] (Could not handle|The server refused|Not reporting)|unknown typed hook/,
  );
});

test("the running gateway's own history imports as the runs that were seen live", async () => {
  const copy = await rig.server.addInstance("copy");
  const bringIn = (...args) => tidewatch(["import", rig.openclaw.stateDirectory, ...args], rig.openclaw.env).exited;
  const outcomes = async (query) =>
    (await rig.server.api("GET", `/runs?kind=cron&order=asc&${query}`)).items.map(({ startedAt, status, flags }) => ({
      second: startedAt.slice(0, 19),
      status,
      isDuplicate: flags.includes("duplicate"),
    }));
  const live = await outcomes("");
  expect((await bringIn("--data-dir", dataDirectory)).stdout).toMatch(/into "real".\nImported: 0 runs and 0 jobs/);
  expect(await outcomes("")).toEqual(live);

  expect(await bringIn("--url", rig.server.url, "--key", copy.key)).toMatchObject({ code: 0, stderr: "" });
  // A run that was cut off is not in every version's log.
  const finished = (runs) => runs.filter(({ status }) => status !== "interrupted");
  expect(finished(await outcomes(`instance=${copy.id}`))).toEqual(finished(live));
});
