import { type Fields, fieldsOf, nameOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { importFromThisCopy } from "./gateway-rpc.ts";
import type { HostApi } from "./host.ts";
import type { Runtime } from "./runtime.ts";
import {
  onAgentEnd,
  onCliAgentEnd,
  onLifecycle,
  onLlmInput,
  onLlmOutput,
  onWholeTurnDiagnostic,
} from "./turns/attempts.ts";
import { onMessageWritten, onModelCallEnded, onModelCallStarted, onModelDiagnostic } from "./turns/model-calls.ts";
import { onScriptToolDiagnostic, onToolAllowed, onToolFinished, onToolRequested } from "./turns/tool-calls.ts";
import { onToolStreamEvent } from "./turns/tool-stream.ts";
import { isScriptRun, type Turn } from "./turns/turns.ts";
import { onSessionUsage } from "./turns/whole-turn.ts";

type Handler = (event: Fields, ctx: Fields) => unknown;
type Listener = (event: unknown, ctx?: unknown) => void;
type TurnHandler = (runtime: Runtime, turn: Turn, event: Fields) => void;

const RUN_FIRST = { priority: 1_000_000 };
const RUN_LAST = { priority: -1_000_000 };
const LIFECYCLE_PHASES = new Set(["start", "finishing", "end", "error"]);
const MODEL_DIAGNOSTICS = ["model.usage", "model.call.started", "model.call.completed", "model.call.error"];
const SCRIPT_TOOL_ENDS = new Set(["tool.execution.completed", "tool.execution.error", "tool.execution.blocked"]);

/**
 * Registers the hooks every time that OpenClaw loads the plugin, whatever it is loaded for. OpenClaw sends tool and
 * model hooks to one copy of the plugin, and cron and gateway hooks to another.
 */
export function registerHooks(api: HostApi, runtime: Runtime, configure: () => void): void {
  const { turns, cron, compactions, features } = runtime;
  const on = (hook: string, handler: Handler, options?: { priority: number }): void =>
    api.on(hook, safeListener(runtime, options === RUN_LAST ? `${hook}:last` : hook, handler), options);
  const withOpenedTurn = (handler: TurnHandler): Handler => withTurn(runtime, "open", handler);
  const withExistingTurn = (handler: TurnHandler): Handler => withTurn(runtime, "find", handler);

  const start = (ctx: Fields): void => {
    importFromThisCopy();
    configure();
    runtime.start(ctx);
  };

  on("gateway_start", (_event, ctx) => start(ctx));
  on("gateway_stop", (event) => runtime.onGatewayStop(event));
  on("before_model_resolve", (event, ctx) => turns.open(event, ctx));
  on("llm_input", withOpenedTurn(onLlmInput));
  on("llm_output", withOpenedTurn(onLlmOutput));
  on("before_tool_call", withOpenedTurn(onToolRequested), RUN_FIRST);
  on("before_tool_call", withExistingTurn(onToolAllowed), RUN_LAST);
  on("after_tool_call", withOpenedTurn(onToolFinished));
  on("before_compaction", (event, ctx) => compactions.report("started", event, ctx));
  on("after_compaction", (event, ctx) => compactions.report("finished", event, ctx));
  on("subagent_spawned", (event, ctx) => onSubagentSpawned(runtime, event, ctx));

  if (features.hasCronAndModelHooks) {
    on("model_call_started", withOpenedTurn(onModelCallStarted));
    on("model_call_ended", withExistingTurn(onModelCallEnded));
    on("cron_changed", (event, ctx) => {
      cron.captureScheduler(ctx);
      cron.onChanged(event);
      if (event.action === "finished") turns.abandon(String(event.jobId));
      if (event.action === "updated") void runtime.control.noteOtherEdits();
      void runtime.readCron();
    });
  }
  if (features.hasCronReconciledHook) {
    on("cron_reconciled", (_event, ctx) => {
      cron.captureScheduler(ctx);
      void runtime.readCron();
    });
  }
  if (features.hasBeforeAgentStartHook) on("before_agent_start", (event, ctx) => turns.open(event, ctx));
  if (!features.marksFinalLifecycleEvent) on("before_message_write", withExistingTurn(onMessageWritten));
  const hasFinalLifecycleEvent = subscribeToAgentEvents(api, runtime) && features.marksFinalLifecycleEvent;
  on("agent_end", withExistingTurn(hasFinalLifecycleEvent ? onCliAgentEnd : onAgentEnd));

  api.registerService?.({
    id: "tidewatch",
    start: safeListener(runtime, "service_start", start),
    stop: () => runtime.stop(),
  });
  if (features.hasUsageDiagnostics) void subscribeToDiagnostics(runtime);
}

/**
 * Wraps a handler so that it never returns a value or throws. OpenClaw would treat a returned value as a decision, and
 * an error thrown from `before_tool_call` blocks the tool.
 */
function safeListener(runtime: Runtime, name: string, handler: Handler): Listener {
  runtime.hookCounts[name] ??= 0;
  return (event, ctx) => {
    try {
      runtime.hookCounts[name] = (runtime.hookCounts[name] ?? 0) + 1;
      handler(fieldsOf(event), fieldsOf(ctx));
    } catch (error) {
      runtime.logErrorOnce(name, error);
    }
  };
}

function withTurn(runtime: Runtime, lookUp: "open" | "find", handler: TurnHandler): Handler {
  return (event, ctx) => {
    const turn = runtime.turns[lookUp](event, ctx);
    if (turn) handler(runtime, turn, event);
  };
}

/** The hook gives the parent's session but not its run, so the parent is the turn now running in that session. */
function onSubagentSpawned(runtime: Runtime, event: Fields, ctx: Fields): void {
  const parent = runtime.turns.runningIn(nameOf(ctx.requesterSessionKey));
  const childRunId = nameOf(event.runId);
  if (parent === undefined || childRunId === undefined) return;
  const label = runtime.redactor.optionalText(event.label, SIZE_CAPS.name);
  runtime.emit({ eventType: "subagent_spawned", ...parent.reference, childRunId, label });
}

/**
 * Agent events are OpenClaw's stream of lifecycle and tool events, separate from hooks. Returns false if it is absent.
 */
function subscribeToAgentEvents(api: HostApi, runtime: Runtime): boolean {
  const listener = safeListener(runtime, "agent_event", (event) => {
    const data = fieldsOf(event.data);
    const isLifecycle = event.stream === "lifecycle" && LIFECYCLE_PHASES.has(String(data.phase));
    // Streamed tool events are read only for runtimes other than the built-in one. On a version without model hooks,
    // the built-in runtime cannot be told from the others and is the only one that streams them, so they are ignored.
    const isToolCall = event.stream === "tool" && data.phase !== "update" && runtime.features.hasCronAndModelHooks;
    if (!isLifecycle && !isToolCall) return;
    const turn = runtime.turns[isLifecycle ? "open" : "find"](event, {});
    // A script or a compaction has its own lifecycle events, which must not start or end the run it belongs to.
    if (turn && turn.reference.runId === event.runId)
      (isLifecycle ? onLifecycle : onToolStreamEvent)(runtime, turn, data);
  });
  const events = api.runtime?.events;
  if (api.registerAgentEventSubscription && (runtime.features.marksFinalLifecycleEvent || !events?.onAgentEvent)) {
    api.registerAgentEventSubscription({ id: "tidewatch", handle: listener });
    return true;
  }
  if (!events?.onAgentEvent) return false;
  if (!runtime.subscriptions.has("agent events"))
    runtime.subscriptions.set("agent events", events.onAgentEvent(listener));
  return true;
}

/** Diagnostics add each model call's tokens and need no conversation access. Runs are also reported without them. */
async function subscribeToDiagnostics(runtime: Runtime): Promise<void> {
  const listener = safeListener(runtime, "diagnostic_event", (event) => {
    const type = String(event.type);
    const { marksFinalLifecycleEvent } = runtime.features;
    if (type === "model.usage") withTurn(runtime, "find", onSessionUsage)(event, { sessionKey: event.sessionKey });
    else if (type === "model.call.started") {
      if (event.observationUnit === "turn") withTurn(runtime, "open", onWholeTurnDiagnostic)(event, {});
    } else if (type === "model.call.completed" || type === "model.call.error") {
      withTurn(
        runtime,
        "find",
        event.observationUnit === "turn" ? onWholeTurnDiagnostic : onModelDiagnostic,
      )(event, {});
    } else if (marksFinalLifecycleEvent && type === "run.started") runtime.turns.open(event, {});
    else if (marksFinalLifecycleEvent && SCRIPT_TOOL_ENDS.has(type) && isScriptRun(String(event.runId))) {
      withTurn(runtime, "find", onScriptToolDiagnostic)(event, {});
    }
  });
  try {
    const { onInternalDiagnosticEvent } = await import("openclaw/plugin-sdk/diagnostic-runtime");
    const include = ["run.started", ...MODEL_DIAGNOSTICS, ...SCRIPT_TOOL_ENDS];
    const previous = runtime.subscriptions.get("diagnostics");
    runtime.subscriptions.set("diagnostics", onInternalDiagnosticEvent(listener, { include }));
    if (typeof previous === "function") previous();
  } catch {
    // The heartbeat reports that diagnostics are absent.
  }
}
