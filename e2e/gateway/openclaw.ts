import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "@playwright/test";
import { installFlagsIn } from "@/cli/openclaw.ts";
import { isAtLeast } from "@/contract/openclaw-versions.ts";
import { launch } from "../tidewatch.ts";

/** Both are set by scripts/test-gateway.js. */
const { GATEWAY_VERSION, GATEWAY_PATH } = process.env;

export const version = GATEWAY_VERSION;
export const isOldest = version?.startsWith("2026.3");
export const isCurrent = isAtLeast(version, 2026, 9);
export const isAugustOrLater = isAtLeast(version, 2026, 8);

/**
 * A gateway's port is unused during its set-up and its restarts. It is therefore below the range from which the system
 * gives ports to other servers, and starts from the process id so that two test workers differ.
 */
async function portForGateway() {
  for (let port = 20_000 + (process.pid % 10_000); ; port++) {
    const probe = createServer().listen(port, "127.0.0.1");
    const error = await once(probe, "listening").then(
      () => once(probe.close(), "close").then(() => undefined),
      (thrown) => thrown,
    );
    if (error === undefined) return port;
    if (error.code !== "EADDRINUSE") throw error;
  }
}

/** The config lets exec run without approval, and disables every outgoing request that the version can disable. */
function configFor(home, port, modelUrl) {
  const models = [
    {
      id: "scripted",
      name: "Scripted",
      contextWindow: 128_000,
      maxTokens: 4096,
      cost: { input: 3, output: 15, cacheRead: 0, cacheWrite: 0 },
    },
  ];
  const provider = { baseUrl: modelUrl, apiKey: "not-a-secret", api: "openai-completions", models };
  // The gateway has no price for this model, and its name is one that Tidewatch's price table knows.
  const reseller = { ...provider, models: [{ ...models[0], id: "claude-haiku-4.5", cost: undefined }] };
  const offline = isAugustOrLater
    ? { catalogRefresh: { enabled: false } }
    : isOldest
      ? { bedrockDiscovery: { enabled: false } }
      : { pricing: { enabled: false } };
  return {
    gateway: {
      mode: "local",
      bind: "loopback",
      port,
      auth: { mode: "token", token: randomUUID() },
      reload: isCurrent ? undefined : { mode: "off" },
    },
    update: { checkOnStart: false },
    telemetry: isAugustOrLater ? { enabled: false } : undefined,
    discovery: { mdns: { mode: "off" } },
    browser: { enabled: false },
    logging: { file: join(home, "gateway.log") },
    // The failing job has a provider of its own, because a rejected key puts its provider into a cooldown.
    models: { mode: "replace", ...offline, providers: { mock: provider, locked: provider, reseller } },
    agents: {
      defaults: {
        model: { primary: "mock/scripted" },
        workspace: join(home, "workspace"),
        skipBootstrap: true,
        memorySearch: isAugustOrLater ? undefined : { enabled: false },
        heartbeat: isCurrent ? undefined : { every: "24h" },
      },
    },
    tools: isCurrent ? undefined : { exec: { host: "gateway", security: "full", ask: "off" } },
    plugins: { allow: ["device-pair"], slots: { memory: "none" } },
  };
}

/** OpenClaw exits, before it loads any plugin, if one of its threads takes over 5 s to start on a busy machine. */
const isTooSlowToStart = ({ hasExited, stdout, stderr }) =>
  hasExited && (stdout + stderr).includes("state lease heartbeat did not become ready");

/** Sets up a real OpenClaw with its own home directory, and a plugin that blocks some commands. */
export async function setUpOpenClaw(home, modelUrl, editConfig = () => undefined) {
  if (!version) throw new Error('Run this with "npm run test:gateway".');
  const stateDirectory = join(home, ".openclaw");
  const port = await portForGateway();
  for (const directory of [stateDirectory, join(home, "workspace")]) mkdirSync(directory, { recursive: true });
  writeFileSync(join(home, "workspace", "notes.txt"), "All quiet.\n");
  const config = configFor(home, port, modelUrl);
  editConfig(config);
  writeFileSync(join(stateDirectory, "openclaw.json"), JSON.stringify(config));
  const switches = [
    "OPENCLAW_NO_AUTO_UPDATE",
    "OPENCLAW_DISABLE_BONJOUR",
    "OPENCLAW_OFFLINE",
    "OPENCLAW_NO_RESPAWN",
    "DO_NOT_TRACK",
  ];
  const env = {
    PATH: GATEWAY_PATH,
    HOME: home,
    TMPDIR: home,
    OPENCLAW_STATE_DIR: stateDirectory,
    ...Object.fromEntries(switches.map((name) => [name, "1"])),
  };

  const run = async (...args) => {
    const { code, stdout, stderr } = await launch("openclaw", args, { env }).exited;
    expect(code, `openclaw ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  };
  await run(
    "plugins",
    "install",
    fileURLToPath(new URL("policy-plugin", import.meta.url)),
    ...installFlagsIn(await run("plugins", "install", "--help")),
  );

  const gateways = [];
  const isReady = () =>
    fetch(`http://127.0.0.1:${port}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    );
  /** Returns the gateway's process when it is ready or has exited. */
  const startGateway = async () => {
    const gateway = launch("openclaw", ["gateway", "run"], { env, detached: true });
    gateways.push(gateway);
    await expect
      .poll(async () => gateway.hasExited || (await isReady()), { timeout: 240_000, intervals: [500] })
      .toBe(true);
    return gateway;
  };
  return {
    env,
    stateDirectory,
    run,
    config: () => JSON.parse(readFileSync(join(stateDirectory, "openclaw.json"), "utf8")),
    output: () => gateways.map(({ stdout, stderr }) => stdout + stderr).join(""),
    async start() {
      let gateway = await startGateway();
      for (let retries = 2; retries > 0 && isTooSlowToStart(gateway); retries--) gateway = await startGateway();
      expect(gateway.hasExited, gateway.stdout + gateway.stderr).toBe(false);
    },
    async kill() {
      const gateway = gateways.at(-1);
      if (gateway === undefined || gateway.hasExited) return;
      process.kill(-gateway.child.pid, "SIGKILL");
      await gateway.exited;
    },
    /** Adds a job that is due in a moment, so that the gateway's own scheduler runs it. */
    schedule: (name, ...args) => run("cron", "add", "--name", name, "--at", "2s", "--keep-after-run", ...args),
  };
}
