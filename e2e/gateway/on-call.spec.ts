import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { startMockService } from "@/alerts/testing/mock-service.ts";
import { startSmtpServer } from "@/alerts/testing/smtp-server.ts";
import { scratchDirectory, startServer, tidewatch } from "../tidewatch.ts";
import { isOldest, setUpOpenClaw, version } from "./openclaw.ts";
import { startScriptedModel } from "./scripted-model.ts";

const scratch = scratchDirectory();
const dataDirectory = join(scratch.path, "data");
const harness = {};
const LONG_WAIT = { timeout: 150_000 };
/** The words that the edit adds to the job's prompt. */
const ADDED = "from the retired ledger";

const command = (...args) => tidewatch([...args, "--data-dir", dataDirectory], harness.openclaw.env).exited;

async function call(method, params = {}) {
  const flags = ["--json", "--timeout", "60000", "--params", JSON.stringify(params)];
  return JSON.parse(/^\{.*^\}/ms.exec(await harness.openclaw.run("gateway", "call", method, ...flags))[0]);
}

async function runJob(status) {
  await call("cron.run", { id: harness.sourceId, mode: "force" });
  const latest = async () => (await harness.server.api("GET", `/runs?job=${harness.sourceId}`)).items[0];
  await expect.poll(latest, LONG_WAIT).toMatchObject({ status, settled: true });
  return latest();
}

test.describe.configure({ mode: "serial", timeout: 600_000 });

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  for (const mock of [harness.model, harness.chat, harness.mail]) mock?.close();
  scratch.remove();
});

test(`connect --ask ${isOldest ? "is refused on" : "sets up"} OpenClaw ${version}, and the plugin gives its status`, async () => {
  harness.model = await startScriptedModel();
  harness.server = await startServer(dataDirectory);
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url);
  const { server, openclaw } = harness;
  const connect = (...flags) => command("connect", "--wait", "0", "--no-import", ...flags);
  if (isOldest)
    expect(await connect("--ask")).toMatchObject({ code: 1, stderr: expect.stringContaining("has no MCP client") });
  const { code, stdout, stderr } = await (isOldest ? connect() : connect("--ask"));
  expect(code, stdout + stderr).toBe(0);
  expect((await server.api("GET", "/tokens")).items.map(({ role }) => role)).toEqual(isOldest ? [] : ["viewer"]);

  await openclaw.start();
  await expect.poll(async () => (await server.api("GET", "/instances")).items[0].liveness, LONG_WAIT).toBe("connected");
  const status = await call("tidewatch.status");
  expect(status).toMatchObject({
    link: { state: "connected", url: server.url },
    spool: { events: expect.any(Number) },
    lastError: null,
  });
  expect(JSON.stringify(status)).not.toContain(openclaw.config().plugins.entries.tidewatch.config.key);
});

test("tidewatch why names the edit of the prompt that broke a job", async () => {
  const { server } = harness;
  [harness.chat, harness.mail] = [await startMockService("slack"), await startSmtpServer()];
  await server.api("POST", "/channels", harness.chat.channel);
  await server.api("POST", "/channels", { ...harness.mail.channel, escalateAfterMinutes: 0.1 });

  // The job has a provider of its own, because a failure can put its provider into a cooldown.
  const payload = { kind: "agentTurn", model: "locked/scripted", message: "Report the totals. [[chat]]" };
  const settings = { sessionTarget: "isolated", wakeMode: "now", delivery: { mode: "none" } };
  const schedule = { kind: "cron", expr: "7 3 1 7 *", tz: "UTC" };
  harness.sourceId = (await call("cron.add", { name: "Morning brief", schedule, payload, ...settings })).id;
  await runJob("ok");
  const patch = { payload: { ...payload, message: `Report the totals ${ADDED}. [[invalid]]` } };
  await call("cron.update", { id: harness.sourceId, patch });
  const { jobId } = await runJob("failed");

  await expect.poll(() => harness.chat.accepted.length, LONG_WAIT).toBeGreaterThan(0);
  harness.diagnosis = await server.api("GET", `/jobs/${jobId}/diagnosis`);
  expect(harness.diagnosis.changes.map(({ kind }) => kind)).toContain("prompt");
  expect(harness.diagnosis.summary).toContain(ADDED);
  const { stdout, stderr } = await command("why", "morning brief");
  expect(stdout, stderr).toMatch(/prompt/);
  expect(stdout, stderr).toContain(ADDED);
});

if (!isOldest) {
  test("an agent on the gateway gets the same answer through MCP", async () => {
    await harness.openclaw.run("agent", "--agent", "main", "--message", "Why did the morning brief break? [[why]]");
    const { messages } = harness.model.requests.get("why");
    expect(JSON.stringify(messages[0]), "the skill is offered").toContain("what failed last night");
    // OpenClaw may wrap a result in JSON, so quotes and their escapes are not compared.
    const unquoted = (text) => text.replace(/["\\]/g, "");
    const result = JSON.stringify(messages.findLast(({ role }) => role === "tool").content);
    for (const line of harness.diagnosis.summary.split("\n")) expect(unquoted(result)).toContain(unquoted(line));
  });
}

test("the incident, which nobody acknowledges, reaches a second channel by e-mail", async () => {
  await expect.poll(() => harness.mail.accepted.length, LONG_WAIT).toBeGreaterThan(0);
  const [{ subject, text }] = harness.mail.accepted;
  expect(subject).toContain("Morning brief");
  expect(text).toContain(ADDED);
  expect(harness.chat.accepted[0].raw).toContain("Morning brief");
});
