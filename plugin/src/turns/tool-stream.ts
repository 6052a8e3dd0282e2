import { countOf, type Fields, nameOf } from "@/contract/fields.ts";
import { GENERIC_CLI_ERROR } from "@/contract/tool-results.ts";
import type { Reporter } from "../reporter.ts";
import { finishCall, isMcpCallId, startCall } from "./tool-calls.ts";
import type { Turn } from "./turns.ts";

/** The prefixes that Claude Code and Gemini CLI put before the name of one of OpenClaw's own tools. */
const OPENCLAW_TOOL_PREFIX = /^(?:mcp__openclaw__|mcp_openclaw_)/;

/**
 * Reads tool calls from the agent event stream, for the runtimes whose hooks miss some. Before 2026.9 no hook reports
 * the end of a CLI backend's call, and Codex's hook does not say whether a call failed.
 */
export function onToolStreamEvent(reporter: Reporter, turn: Turn, data: Fields): void {
  const [toolCallId, name] = [nameOf(data.toolCallId), nameOf(data.name)];
  if (turn.attempt.isBuiltIn || toolCallId === undefined || name === undefined) return;
  turn.attempt.isBuiltIn = false;
  const isOpenClawTool = OPENCLAW_TOOL_PREFIX.test(name);
  const toolName = isOpenClawTool ? name.replace(OPENCLAW_TOOL_PREFIX, "") : hookNameOf(name);
  const error = data.isError === true ? GENERIC_CLI_ERROR : undefined;
  const call = turn.toolCalls.get(toolCallId) ?? turn.finishedToolCalls.get(toolCallId)?.call;
  const durationMs = call && countOf(Date.now() - call.startedAt);
  const end = { toolCallId, toolName, result: data.result, error, durationMs };

  if (isOpenClawTool) onOpenClawTool(reporter, turn, data, end);
  else if (data.phase === "result") finishCall(reporter, turn, end, "stream");
  else if (data.phase === "start" && call === undefined)
    startCall(reporter, turn, { toolCallId, toolName, params: data.args });
}

/**
 * Handles a CLI backend's call of one of OpenClaw's own tools, which the hooks know by another id. Depending on the
 * version, the hooks report the whole call, only its start, or nothing. Which of these happened is known only once the
 * call has ended.
 */
function onOpenClawTool(reporter: Reporter, turn: Turn, data: Fields, end: Fields & { toolCallId: string }): void {
  if (data.phase === "start") turn.streamedMcpCalls.set(end.toolCallId, { params: data.args, startedAt: Date.now() });
  const start = turn.streamedMcpCalls.get(end.toolCallId);
  if (data.phase !== "result" || start === undefined) return;
  turn.streamedMcpCalls.delete(end.toolCallId);
  if (turn.hasMcpCallHooks) return;
  const candidates = [...turn.toolCalls].filter(([id, call]) => isMcpCallId(id) && call.toolName === end.toolName);
  const digest = reporter.digest(start.params);
  const [hookId] = candidates.find(([, call]) => call.argsDigest === digest) ?? candidates[0] ?? [];
  const own = hookId === undefined ? { params: start.params } : { toolCallId: hookId };
  finishCall(reporter, turn, { ...end, ...own, durationMs: Date.now() - start.startedAt }, "stream");
}

/** Returns the name that OpenClaw's hooks use for a runtime's tool, such as `web_fetch` for `WebFetch`. */
function hookNameOf(name: string): string {
  const snakeCase = name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
  return snakeCase === "bash" ? "exec" : snakeCase;
}
