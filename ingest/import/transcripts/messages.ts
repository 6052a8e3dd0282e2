import type { Usage } from "@/contract/events.ts";
import { countOf, type Fields, fieldsOf, nameOf, textOf, usageOf } from "@/contract/fields.ts";
import { parseTime } from "../../parsing/time.ts";
import { idOf, lowercaseOf, numbersOf } from "../values.ts";

/* Reads the lines of a session transcript. Nothing here is redacted yet. */

export interface ToolRequest {
  id: string | undefined;
  name: string | undefined;
  args: unknown;
}

export interface ModelCall {
  kind: "model";
  at: number;
  startedAt?: number;
  provider?: string;
  model?: string;
  usage?: Usage;
  stopReason?: string;
  error?: string;
  text?: string;
  requests: ToolRequest[];
}

export interface ToolResult {
  kind: "result";
  at: number;
  id: string | undefined;
  name: string | undefined;
  isError: boolean;
  content: unknown;
  details: Fields;
}

export type Message =
  | { kind: "prompt"; at: number; text: string }
  | ModelCall
  | ToolResult
  | { kind: "request"; at: number; request: ToolRequest }
  /** The totals of one attempt, which only a trajectory (OpenClaw's debugging record of a session) has. */
  | { kind: "attempt"; at: number; provider?: string; model?: string; usage?: Usage; error?: string }
  | { kind: "compaction"; at: number; tokenCount?: number };

/** OpenClaw writes copies of delivered messages, and its own notices, as replies of these models. */
const GATEWAY_MODELS = new Set(["delivery-mirror", "gateway-injected"]);
const TOOL_REQUEST_TYPES = new Set(["toolcall", "tooluse", "tool_use", "functioncall"]);

export function isTranscriptLine({ type, message, id, parentId, traceSchema }: Fields): boolean {
  if (traceSchema === "openclaw-trajectory") return true;
  if (typeof type !== "string") return false;
  return fieldsOf(message).role !== undefined || (id !== undefined && (type === "session" || parentId !== undefined));
}

/** Returns undefined for a line that says nothing about a turn, and a string with the reason for an invalid one. */
export function messageOfLine(line: Fields): Message | string | undefined {
  const type = lowercaseOf(line.type);
  const message = fieldsOf(line.message);
  if (type !== "message" && type !== "compaction" && message.role == null) return undefined;
  const at = parseTime(line.timestamp) ?? parseTime(message.timestamp);
  if (at === undefined) return "timestamp is missing, or is neither an ISO 8601 time nor an epoch number.";
  if (type === "compaction") return { kind: type, at, tokenCount: countOf(line.tokensBefore) };
  return message.role == null ? "The message has no role." : messageOf(message, at);
}

/** `at` is when the message was complete. A reply's own `timestamp` is when its model call started. */
export function messageOf(message: Fields, at: number): Message | undefined {
  switch (lowercaseOf(message.role)) {
    case "user":
      return { kind: "prompt", at, text: textIn(message.content) ?? "" };
    case "assistant":
      return GATEWAY_MODELS.has(nameOf(message.model) ?? "") ? undefined : modelCallOf(message, at);
    case "toolresult":
      return {
        kind: "result",
        at,
        id: idOf(message.toolCallId),
        name: nameOf(message.toolName),
        isError: message.isError === true || lowercaseOf(message.isError) === "true",
        content: message.content,
        details: numbersOf(message.details),
      };
    default:
      return undefined;
  }
}

export function textIn(content: unknown): string | undefined {
  if (!Array.isArray(content)) return textOf(content);
  return textOf(content.flatMap((part) => textOf(fieldsOf(part).text) ?? []).join("\n"));
}

function modelCallOf(message: Fields, at: number): ModelCall {
  const parts = Array.isArray(message.content) ? message.content.map(fieldsOf) : [];
  const [stopReason, startedAt] = [lowercaseOf(message.stopReason), parseTime(message.timestamp)];
  return {
    kind: "model",
    at,
    startedAt: startedAt !== undefined && startedAt < at ? startedAt : undefined,
    provider: nameOf(message.provider),
    model: nameOf(message.model),
    usage: usageOf({ ...numbersOf(message.usage), cost: numbersOf(fieldsOf(message.usage).cost) }),
    stopReason,
    error: textOf(message.errorMessage) ?? (stopReason === "error" ? "The model call failed" : undefined),
    text: textIn(message.content),
    requests: parts
      .filter(({ type }) => TOOL_REQUEST_TYPES.has(lowercaseOf(type) ?? ""))
      .map((part) => ({ id: idOf(part.id), name: nameOf(part.name), args: part.arguments ?? part.input })),
  };
}
