import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { PLUGIN_VERSION } from "../version.ts";
import { KEY } from "./receiver.ts";

const RUNTIME = Symbol.for(`tidewatch.runtime.${PLUGIN_VERSION}`);
const CONVERSATION_HOOKS = ["agent_end", "llm_input", "llm_output", "before_model_resolve"];
export const GATEWAY_SECRET = "gateway-token-that-must-not-be-sent";

// Each runtime listens for the exit of its process, and a test file makes many runtimes in one.
process.setMaxListeners(0);

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "tidewatch-plugin-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  return directory;
}

export function merged(fields, patch) {
  const changes = Object.entries(patch).map(([key, value]) => [
    key,
    value && typeof value === "object" ? merged(fields?.[key], value) : value,
  ]);
  return Object.fromEntries(
    Object.entries({ ...fields, ...Object.fromEntries(changes) }).filter(([, value]) => value !== null),
  );
}

/** Simulates one gateway process, with the plugin API of the given OpenClaw version. */
export async function startGateway({
  version = "2026.9.6",
  stateDirectory = temporaryDirectory(),
  config,
  hasAccess = true,
  hasDiagnostics = true,
  hasScheduler = true,
  jobs = [],
  methods = {},
}) {
  const isSeptember2026 = version.startsWith("2026.9");
  const isMarch2026 = version.startsWith("2026.3");
  const [handlers, services, agentListeners] = [[], [], []];
  const gateway = { stateDirectory, jobs, logs: [], handlers, cronCalls: [], methods };
  const pluginMethods = new Map();
  /** Calls a method that the plugin registered. */
  gateway.call = (name) =>
    new Promise((resolve, reject) =>
      pluginMethods.get(name)({ respond: (ok, result, error) => (ok ? resolve(result) : reject(error)) }),
    );
  const scheduler = {
    list: async () => gateway.jobs,
    /** Merges as OpenClaw does: null removes a field. */
    async update(id, patch) {
      gateway.cronCalls.push(["update", id, patch]);
      gateway.jobs = gateway.jobs.map((job) => (job.id === id ? merged(job, patch) : job));
      gateway.fire("cron_changed", { action: "updated", jobId: id });
    },
    enqueueRun: async (...args) => void gateway.cronCalls.push(["enqueueRun", ...args]),
  };
  gateway.scheduler = scheduler;
  delete globalThis[RUNTIME];
  globalThis.fakeDiagnosticListeners = isSeptember2026 && hasDiagnostics ? new Set() : undefined;
  globalThis.fakeGatewayMethods = methods;
  const gatewayConfig = {
    gateway: { auth: { token: GATEWAY_SECRET } },
    plugins: { entries: { tidewatch: { hooks: { allowConversationAccess: hasAccess } } } },
  };

  /** Loads a fresh copy of the plugin module, and registers only the hooks that `serves` selects. */
  async function load(pluginConfig, serves) {
    vi.resetModules();
    (await import("../index.ts")).default.register({
      config: gatewayConfig,
      pluginConfig: { key: KEY, ...pluginConfig },
      logger: { info: (line) => gateway.logs.push(line), warn: (line) => gateway.logs.push(line) },
      runtime: {
        version,
        state: { resolveStateDir: () => stateDirectory },
        events: { onAgentEvent: (listener) => agentListeners.push(listener) },
      },
      on(hook, handler, options) {
        if (serves(hook) && (hasAccess || !CONVERSATION_HOOKS.includes(hook)))
          handlers.push({ hook, handler, priority: options?.priority ?? 0 });
      },
      registerGatewayMethod(name, handler) {
        if (serves("gateway_start")) pluginMethods.set(name, handler);
      },
      registerService: (service) => serves("gateway_start") && services.push(service),
      registerAgentEventSubscription: isSeptember2026
        ? ({ handle }) => serves("gateway_start") && agentListeners.push(handle)
        : undefined,
    });
    await vi.dynamicImportSettled();
  }
  gateway.reload = async (pluginConfig) => {
    handlers.length = 0;
    services.length = 0;
    if (isSeptember2026) agentListeners.length = 0;
    await load(pluginConfig, (hook) => /^(gateway|cron)_/.test(hook));
    await load(pluginConfig, (hook) => !/^(gateway|cron)_/.test(hook));
    if (globalThis[RUNTIME]?.isGatewayUp) for (const service of services) service.start({});
  };
  /** Loads a copy that the gateway never starts, as OpenClaw does for some runs. */
  gateway.loadUnstartedCopy = (pluginConfig) => load(pluginConfig, () => false);
  await gateway.reload(config);
  const runtime = globalThis[RUNTIME];

  gateway.fire = (name, event = {}, ctx = {}) => {
    const hook = name.replace(":low", "");
    const getCron = isMarch2026 || !hasScheduler ? undefined : () => scheduler;
    const fullCtx = /^(gateway|cron)_/.test(hook) ? { ...ctx, config: gatewayConfig, getCron } : ctx;
    const listeners = {
      agent_event: agentListeners,
      diagnostic_event: [...(globalThis.fakeDiagnosticListeners ?? [])],
    }[hook];
    const called =
      listeners ??
      handlers
        .filter((entry) => entry.hook === hook && entry.priority < 0 === name.endsWith(":low"))
        .map(({ handler }) => handler);
    for (const handler of called) expect(handler(event, fullCtx)).toBeUndefined();
  };
  /** Waits for the reads and writes in progress. */
  gateway.settle = () => runtime?.readCron();
  /** Stops the plugin's timers and sends pending events, without firing the `gateway_stop` hook. */
  gateway.stop = async () => {
    for (const service of services.splice(0)) await service.stop();
  };
  onTestFinished(gateway.stop);
  return gateway;
}
