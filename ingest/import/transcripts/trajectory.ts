import { type Fields, fieldsOf, nameOf, textOf, usageOf } from "@/contract/fields.ts";
import { parseTime } from "../../parsing/time.ts";
import { idOf } from "../values.ts";
import { type Message, messageOf, type ToolResult } from "./messages.ts";

interface Attempt {
  startedAt: number;
  prompt?: string;
  /** The calls and results that have lines of their own, as under the Codex runtime. */
  toolLines: Message[];
  /** The copy of the session's messages that OpenClaw writes at the end of the attempt. */
  snapshot: unknown[];
  totals?: Extract<Message, { kind: "attempt" }>;
  /** The data of the `trace.artifacts` line, which lists the tools that were called and the last tool error. */
  artifacts: Fields;
  hasArtifacts?: boolean;
}

const WORK_TYPES = new Set<unknown>(["prompt.submitted", "tool.call", "model.completed", "trace.artifacts"]);

/**
 * Converts a trajectory to the messages of a transcript. A trajectory is OpenClaw's debugging record of a session, with
 * a few lines for each attempt, and can outlast the transcript.
 */
export class TrajectoryReader {
  #attempt: Attempt | undefined;

  /** Returns the messages of the attempt that this line completes, or the reason why the line is invalid. */
  read(line: Fields): Message[] | string {
    const [at, data] = [parseTime(line.ts), fieldsOf(line.data)];
    if (at === undefined) return "ts is missing, or is neither an ISO 8601 time nor an epoch number.";
    const [id, name] = [idOf(data.toolCallId), nameOf(data.name ?? data.toolName)];
    const completed = this.#startsAttempt(line.type, id) ? this.end() : [];
    this.#attempt ??= { startedAt: at, toolLines: [], snapshot: [], artifacts: {} };
    const attempt = this.#attempt;
    attempt.prompt ??= textOf(data.prompt) ?? textOf(data.finalPromptText);
    if (line.type === "tool.call") {
      attempt.toolLines.push({ kind: "request", at, request: { id, name, args: data.arguments } });
    } else if (line.type === "tool.result") {
      const isError = data.isError === true || data.success === false;
      const content = data.contentItems ?? data.output;
      attempt.toolLines.push({ kind: "result", at, id, name, isError, content, details: fieldsOf(data.result) });
    } else if (line.type === "model.completed" || line.type === "trace.artifacts") {
      if (Array.isArray(data.messagesSnapshot)) attempt.snapshot = data.messagesSnapshot;
      if (line.type === "trace.artifacts") [attempt.artifacts, attempt.hasArtifacts] = [data, true];
      attempt.totals = {
        kind: "attempt",
        at,
        provider: nameOf(line.provider),
        model: nameOf(line.modelId),
        usage: usageOf(data.usage) ?? attempt.totals?.usage,
        error: textOf(data.promptError),
      };
    }
    return completed;
  }

  /**
   * An attempt's artifacts follow all of its work, so later work is another attempt's even if its start is lost. The
   * exception is the late result of a call that this attempt made.
   */
  #startsAttempt(type: unknown, callId: string | undefined): boolean {
    if (type === "session.started") return true;
    if (!this.#attempt?.hasArtifacts) return false;
    if (type !== "tool.result") return WORK_TYPES.has(type);
    return !this.#attempt.toolLines.some((line) => line.kind === "request" && line.request.id === callId);
  }

  end(): Message[] {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    if (attempt === undefined) return [];
    const { startedAt, prompt = "", toolLines, totals } = attempt;
    const steps = toolLines.length > 0 ? toolLines : stepsOf(attempt);
    // A trajectory drops the content of a line that is too large, and the attempt's tool calls are then unknown.
    if (steps.length === 0 && attempt.artifacts.toolMetas === undefined) return [];
    return [{ kind: "prompt", at: startedAt, text: prompt }, ...steps, ...(totals ? [totals] : [])];
  }
}

/**
 * The snapshot of messages begins with the session's earlier turns, and OpenClaw truncates or drops a long one. The
 * calls that it lacks are taken from the attempt's list of tools, which gives the error of only the last failed call.
 */
function stepsOf({ startedAt, snapshot, totals, artifacts }: Attempt): Message[] {
  const messages = snapshot.map(fieldsOf).flatMap((message) => {
    const at = parseTime(message.timestamp) ?? 0;
    return at < startedAt || message.role === "user" ? [] : (messageOf(message, at) ?? []);
  });
  const listed = (Array.isArray(artifacts.toolMetas) ? artifacts.toolMetas : [])
    .map(fieldsOf)
    .filter(({ toolName }) => toolName !== undefined)
    .slice(messages.filter(({ kind }) => kind === "result").length);
  const lastError = fieldsOf(artifacts.lastToolError);
  const failed = listed.findLast(({ toolName, meta }) => toolName === lastError.toolName && meta === lastError.meta);
  const results = listed.map(
    (call): ToolResult => ({
      kind: "result",
      at: totals?.at ?? startedAt,
      id: undefined,
      name: nameOf(call.toolName),
      isError: call === failed || call.isError === true,
      content: call === failed ? lastError.error : undefined,
      details: {},
    }),
  );
  return [...messages, ...results];
}
