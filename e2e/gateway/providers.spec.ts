import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { pluginSetupScripts } from "@/ingest/plugin-setup.ts";
import { launch, scratchDirectory, startServer } from "../tidewatch.ts";
import { isCurrent, isOldest, setUpOpenClaw, version } from "./openclaw.ts";
import { startScriptedModel } from "./scripted-model.ts";

/* The gateway has credentials only for providers on loopback, so reading its quotas sends no request to a real one. */

const scratch = scratchDirectory();
const harness = {};
const LONG_WAIT = { timeout: 150_000 };

/**
 * Returns when the gateway has sent a job's prompt to the model and the run has ended. A busy gateway can fail or skip a
 * run while it prepares it. Such a run says nothing about the provider, so the job is scheduled again.
 */
async function runOnModel(script, ...args) {
  const { server, openclaw, model } = harness;
  for (let attempt = 1; attempt <= 3 && !model.scripts.includes(script); attempt++) {
    const name = `${script} ${attempt}`;
    await openclaw.schedule(name, "--no-deliver", "--message", `[[${script}]]`, ...args);
    const hasEnded = async () =>
      (await server.api("GET", "/runs")).items.some(({ jobName, status }) => jobName === name && status !== "running");
    await expect.poll(hasEnded, LONG_WAIT).toBe(true);
  }
  expect(model.scripts).toContain(script);
}

test.afterEach(async () => {
  const { status, expectedStatus } = test.info();
  if (status !== expectedStatus)
    console.log(harness.openclaw?.output().slice(-3000), (await harness.server?.api("GET", "/runs"))?.items);
});

test.afterAll(async () => {
  await harness.openclaw?.kill();
  await harness.server?.stop();
  harness.model?.close();
  scratch.remove();
});

test(`OpenClaw ${version} shows one provider down and another ok, and reports its accounts`, async () => {
  harness.model = await startScriptedModel();
  harness.server = await startServer(join(scratch.path, "data"));
  harness.openclaw = await setUpOpenClaw(join(scratch.path, "home"), harness.model.url);
  const { server, openclaw } = harness;
  const { key } = await server.addInstance("providers");
  const { script } = pluginSetupScripts(server.url, key)[isCurrent ? 0 : isOldest ? 2 : 1];
  const commands = script.replace("\nopenclaw gateway restart", "");
  const setUp = await launch("sh", ["-ec", commands], { env: openclaw.env, cwd: scratch.path }).exited;
  expect(setUp.code, setUp.stdout + setUp.stderr).toBe(0);
  await openclaw.run("config", "set", "plugins.entries.tidewatch.config.reportAccounts", "true");
  await openclaw.start();
  await runOnModel("chat");
  await runOnModel("refused", "--model", "locked/scripted");

  const providers = async () =>
    Object.fromEntries((await server.api("GET", "/providers")).items.map((item) => [item.provider, item]));
  await expect.poll(providers, LONG_WAIT).toMatchObject({
    mock: { state: "ok", models: [{ model: "scripted", latency: { calls: expect.any(Number) } }] },
    locked: { state: "down", lastRefusal: { cause: "auth" } },
  });
  if (!isCurrent) return;
  await expect.poll(providers, LONG_WAIT).toMatchObject({
    mock: { signIn: { status: "static" }, quotas: [] },
    locked: { resetSource: "cooldown", resetsAt: expect.any(String) },
  });
  expect(openclaw.output()).not.toContain("[tidewatch] Could not handle the providers");
});
