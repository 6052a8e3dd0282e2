import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

const DAY_MS = 86_400_000;
const MAX_DELIVERY_ATTEMPTS = 60;
const realNow = Date.now;

/** Loads the checkout's built plugin, and calls its hooks as OpenClaw 2026.9 does. */
export async function simulateGateway(checkout, stateDirectory) {
  const { default: plugin } = await import(pathToFileURL(join(checkout, "build/plugin/package/index.js")).href);
  const spool = join(stateDirectory, "tidewatch", "spool");
  const jobs = new Map();
  const getCron = () => ({ list: async () => [...jobs.values()] });
  let handlers = [];
  let service = null;
  let clock = realNow();
  // Each call gets its own duration, because the API lists calls of equal duration in no fixed order.
  let toolDurationMs = 100;

  /**
   * The plugin sees the simulated time only during a hook, so that its requests carry the real time. `skipsLast` leaves
   * out the handlers with a negative priority, which a blocked call never reaches.
   */
  function fire(hook, event, ctx, { skipsLast = false } = {}) {
    clock += 250;
    Date.now = () => clock;
    for (const { name, handler, priority } of handlers) {
      if (name === hook && !(skipsLast && priority < 0)) handler(event, ctx);
    }
    Date.now = realNow;
  }

  function load(url, key) {
    handlers = [];
    plugin.register({
      config: { plugins: { entries: { tidewatch: { hooks: { allowConversationAccess: true } } } } },
      pluginConfig: { url, key, includePrompts: true },
      logger: console,
      runtime: { version: "2026.9.6", state: { resolveStateDir: () => stateDirectory } },
      on: (name, handler, options) => handlers.push({ name, handler, priority: options?.priority ?? 0 }),
      registerService(registered) {
        service = registered;
      },
      registerAgentEventSubscription: ({ handle }) => handlers.push({ name: "agent_event", handler: handle }),
    });
  }

  /** Starts a turn and makes its tool calls. Returns a function that ends the turn. */
  function startTurn(ids, { model = "anthropic/claude-sonnet-4-5", tools = [] } = {}) {
    const ctx = { agentId: "main", sessionId: `session-${ids.runId}`, ...ids };
    const [provider, name] = model.split("/");
    const call = { provider, model: name, callId: `${ids.runId}:model:1` };
    const lifecycle = (data) => fire("agent_event", { ...ctx, stream: "lifecycle", data });
    fire("llm_input", { ...call, prompt: "Do the work." }, ctx);
    lifecycle({ phase: "start" });
    fire("model_call_started", call, ctx);
    fire("model_call_ended", { ...call, durationMs: 240 }, ctx);
    for (const [index, { toolName, params, error, isBlocked }] of tools.entries()) {
      const tool = { toolName, params, toolCallId: `${ids.runId}-tool-${index}` };
      fire("before_tool_call", tool, ctx, { skipsLast: isBlocked });
      fire("after_tool_call", { ...tool, error, durationMs: toolDurationMs++ }, ctx);
    }
    return ({ usage, reply, error }) => {
      fire("llm_output", { ...call, usage, assistantTexts: [reply] }, ctx);
      lifecycle({ phase: error ? "error" : "end", error, executionSettled: true });
    };
  }

  /** Runs a daily job once. `during` is called with the session key while the turn is in progress. */
  function runJob(jobId, { during, ...turn }) {
    const runAtMs = clock;
    const job = jobs.get(jobId) ?? {
      id: jobId,
      name: jobId.replaceAll("-", " "),
      enabled: true,
      createdAtMs: runAtMs,
      schedule: { kind: "every", everyMs: DAY_MS, anchorMs: runAtMs },
      sessionTarget: "isolated",
      payload: { kind: "agentTurn", message: `Run the ${jobId} job.` },
    };
    jobs.set(jobId, job);
    const runId = `${jobId}-${runAtMs}`;
    const sessionKey = `agent:main:cron:${jobId}:run:session-${runId}`;
    fire("cron_changed", { action: "started", jobId, job, runAtMs }, { getCron });
    const endTurn = startTurn({ runId, jobId, sessionKey, trigger: "cron" }, turn);
    during?.(sessionKey);
    endTurn(turn);
    const { error, reply: summary } = turn;
    const status = error ? "error" : "ok";
    const consecutiveErrors = error ? (job.state?.consecutiveErrors ?? 0) + 1 : 0;
    job.state = { nextRunAtMs: runAtMs + DAY_MS, lastRunAtMs: runAtMs, lastRunStatus: status, consecutiveErrors };
    const result = { status, error, summary, durationMs: clock - runAtMs };
    fire("cron_changed", { action: "finished", jobId, job, runAtMs, ...result }, { getCron });
  }

  async function deliver() {
    for (let attempt = 0; attempt < MAX_DELIVERY_ATTEMPTS; attempt++) {
      await sleep(1000);
      await service.stop();
      if (readdirSync(spool).length === 0) return;
    }
    throw new Error("The plugin did not deliver its spool");
  }

  return {
    spool,
    deliver,
    load,
    fire,
    startTurn,
    runJob,
    start: () => fire("gateway_start", {}, { getCron }),
    /** Stops the plugin's timers, writes the spool and tries to send it. */
    flush: () => service.stop(),
    setMinutesAgo(minutes) {
      clock = realNow() - minutes * 60_000;
    },
  };
}
