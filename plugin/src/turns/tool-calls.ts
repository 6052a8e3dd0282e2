import { countOf, type Fields, fieldsOf, nameOf, textOf } from "@/contract/fields.ts";
import { serialise } from "@/contract/redaction/digest.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { Reporter, ToolEventFields } from "../reporter.ts";
import { isCodexResult, type ToolOutcome, toolOutcomeOf } from "./tool-outcome.ts";
import type { ToolCall, Turn } from "./turns.ts";

/**
 * The dispatcher is a tool (`tool_call`) through which the model calls other tools. Such an inner call has the id
 * `tool_search_code:<dispatcher call id>:<tool>:<n>`.
 */
const INNER_CALL_ID = /^tool_search_code:(.+):[^:]+:\d+$/;

/** OpenClaw serves its own tools to a CLI over MCP, and gives each such call an id of its own. */
export const isMcpCallId = (toolCallId: string): boolean => toolCallId.startsWith("mcp-");

/** Handles `before_tool_call` ahead of every other plugin, so that blocked calls are seen too. */
export function onToolRequested(reporter: Reporter, turn: Turn, event: Fields): void {
  const call = startCall(reporter, turn, event);
  if (call) call.passedPolicies = false;
}

/** Runs after every other plugin's handler, and so only for a call that none of them blocked. */
export function onToolAllowed(_reporter: Reporter, turn: Turn, event: Fields): void {
  const call = turn.toolCalls.get(String(event.toolCallId));
  if (call) call.passedPolicies = true;
}

export function onToolFinished(reporter: Reporter, turn: Turn, event: Fields): void {
  if (isMcpCallId(String(event.toolCallId))) turn.hasMcpCallHooks = true;
  finishCall(reporter, turn, event, "hook");
}

/** `after_tool_call` does not fire for a script job's calls, so only a diagnostic event reports their end. */
export function onScriptToolDiagnostic(reporter: Reporter, turn: Turn, event: Fields): void {
  if (!turn.toolCalls.has(String(event.toolCallId))) return;
  onToolFinished(reporter, turn, {
    toolCallId: event.toolCallId,
    durationMs: event.durationMs,
    error: event.type === "tool.execution.error" ? (textOf(event.errorCategory) ?? "The call failed") : undefined,
    result: { details: event.type === "tool.execution.blocked" ? { status: "blocked", reason: event.reason } : {} },
  });
}

/** Codex never starts a call that a plugin blocked, so nothing reports that call's end. */
export function finishStoppedCalls(reporter: Reporter, turn: Turn): void {
  if (turn.attempt.isBuiltIn !== false) return;
  for (const [toolCallId, { passedPolicies }] of turn.toolCalls) {
    if (passedPolicies === false)
      finishCall(reporter, turn, { toolCallId, durationMs: 0, error: "Blocked by a plugin" }, "stream");
  }
}

/** Outside the built-in runtime, both a hook and the event stream may announce a call. It is reported once. */
export function startCall(reporter: Reporter, turn: Turn, event: Fields): ToolCall | undefined {
  const toolCallId = nameOf(event.toolCallId);
  if (toolCallId === undefined) return undefined;
  const announced = turn.attempt.isBuiltIn ? undefined : turn.toolCalls.get(toolCallId);
  if (announced) return Object.assign(announced, argumentsOf(reporter, event.params));
  turn.finishedToolCalls.delete(toolCallId);
  const call = openCall(reporter, turn, toolCallId, event);
  turn.toolCalls.set(toolCallId, call);
  const { reportedId, toolName, argsJson, argsDigest } = call;
  const { runId, jobId, runAtMs } = turn.reference;
  reporter.emitToolEvent(
    "tool_start",
    { runId, jobId, runAtMs, toolCallId: reportedId, toolName, argsDigest },
    argsJson,
  );
  return call;
}

/**
 * Outside the built-in runtime, both sources may report a call's end, in either order. The hook has the arguments and
 * the output, but under Codex only the stream has the failure. So a second report is sent if it adds either.
 */
export function finishCall(reporter: Reporter, turn: Turn, event: Fields, source: "hook" | "stream"): void {
  const toolCallId = nameOf(event.toolCallId) ?? `unnamed-${Date.now()}-${turn.totals.tools}`;
  const earlier = turn.finishedToolCalls.get(toolCallId);
  const requested = turn.toolCalls.get(toolCallId) ?? earlier?.call;
  turn.toolCalls.delete(toolCallId);
  const reported = toolOutcomeOf(event, requested?.passedPolicies === false);
  // A dispatcher's result repeats that of the call it made, unless the dispatcher itself failed.
  if (requested?.innerCalls && (reported.message === undefined || requested.innerFailed)) return;

  const isCounted = earlier !== undefined && earlier.outcome.status !== "ok";
  if (earlier && source === "stream" && (isCounted || reported.status === "ok")) return;
  const outcome = isCounted && reported.status !== earlier.outcome.status ? earlier.outcome : reported;
  const call = requested?.innerCalls
    ? openCall(reporter, turn, `dispatcher:${toolCallId}`.slice(0, SIZE_CAPS.name), event)
    : (requested ?? openCall(reporter, turn, toolCallId, event));
  // Only a call that went through `before_tool_call` can have had its arguments rewritten by a policy. Codex reports
  // its arguments again in another form and allows no rewrite, so a difference there does not count.
  if (call.passedPolicies !== undefined && event.params && !isCodexResult(event.result)) {
    const serialised = serialise(withoutAliases(event.params));
    if (serialised !== call.serialisedArgs && reporter.digestOfSerialised(serialised) !== call.argsDigest)
      Object.assign(call, { requestedDigest: call.argsDigest }, argumentsOf(reporter, event.params));
  }
  call.serialisedArgs = undefined;

  if (!isCounted && outcome.status !== "ok") turn.totals[outcome.status === "blocked" ? "blocks" : "toolErrors"]++;
  const dispatcherCall = dispatcherCallOf(turn, toolCallId);
  if (dispatcherCall && outcome.status !== "ok") dispatcherCall.innerFailed = true;
  const sent = { ...outcome, message: reporter.redactor.optionalText(outcome.message, SIZE_CAPS.error) };
  if (turn.attempt.isBuiltIn === false) turn.finishedToolCalls.set(toolCallId, { call, outcome: sent });
  emitCall(reporter, turn, call, sent, event);
}

function emitCall(
  reporter: Reporter,
  turn: Turn,
  { reportedId, toolName, argsJson, argsDigest, requestedDigest }: ToolCall,
  { status, message, exitCode }: ToolOutcome & { message: string | undefined },
  event: Fields,
): void {
  const { content = event.result, details } = fieldsOf(event.result);
  const wasBlocked = status === "blocked";
  const { runId, jobId, runAtMs } = turn.reference;
  const body: ToolEventFields<"tool_call"> = {
    runId,
    jobId,
    runAtMs,
    toolCallId: reportedId,
    toolName,
    argsDigest,
    requestedDigest,
    action: wasBlocked ? "block" : requestedDigest === undefined ? "allow" : "redact",
    reason: wasBlocked ? message : undefined,
    error: wasBlocked ? undefined : message,
    exitCode,
    needsApproval: fieldsOf(details).status === "needs_approval" || undefined,
    durationMs: countOf(event.durationMs),
    result: reporter.config.includeToolResults ? reporter.redactor.value(content) : undefined,
  };
  reporter.emitToolEvent("tool_call", body, argsJson);
}

function openCall(reporter: Reporter, turn: Turn, toolCallId: string, event: Fields): ToolCall {
  const dispatcherCall = dispatcherCallOf(turn, toolCallId);
  const replacesDispatcherCall = dispatcherCall !== undefined && dispatcherCall.innerCalls++ === 0;
  if (!replacesDispatcherCall) turn.totals.tools++;
  // After a tool call, an error no longer belongs to the previous model call. The exception is a step that stands for
  // all of an attempt's model calls, because that step is still open while the tools run.
  if (turn.attempt.wholeTurnCallId === undefined) turn.errorCandidateCallId = undefined;
  const { argsJson, argsDigest, serialisedArgs } = argumentsOf(reporter, event.params);
  return {
    reportedId: replacesDispatcherCall ? dispatcherCall.reportedId : toolCallId,
    toolName: reporter.redactor.optionalText(event.toolName, SIZE_CAPS.name) ?? "unknown",
    argsJson,
    argsDigest,
    serialisedArgs,
    startedAt: Date.now(),
    innerCalls: 0,
    innerFailed: false,
  };
}

function argumentsOf(
  reporter: Reporter,
  params: unknown,
): Pick<ToolCall, "argsJson" | "argsDigest" | "serialisedArgs"> {
  const own = withoutAliases(params);
  const serialisedArgs = serialise(own);
  const argsJson = JSON.stringify(reporter.redactor.value(own));
  return { argsJson, argsDigest: reporter.digestOfSerialised(serialisedArgs), serialisedArgs };
}

/**
 * So that its policies can read them, OpenClaw copies the arguments of Claude Code's file tools to the names that its
 * own tools use, such as `path` for `file_path`. This removes those copies.
 */
function withoutAliases(params: unknown): unknown {
  const fields = fieldsOf(params);
  if (fields.file_path === undefined || fields.path !== fields.file_path) return params;
  const aliases = fields.old_string === undefined ? ["path"] : ["path", "edits"];
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !aliases.includes(name)));
}

function dispatcherCallOf(turn: Turn, toolCallId: string): ToolCall | undefined {
  const dispatcherCallId = INNER_CALL_ID.exec(toolCallId)?.[1];
  return dispatcherCallId === undefined ? undefined : turn.toolCalls.get(dispatcherCallId);
}
