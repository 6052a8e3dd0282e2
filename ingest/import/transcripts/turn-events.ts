import type { EventBody, EventOf } from "@/contract/events.ts";
import { countOf, type Fields, textOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { exitCodeOf, failureOf, isPolicyBlock } from "@/contract/tool-results.ts";
import { digest } from "../../parsing/parse-event.ts";
import { type SessionFile, sessionFileRunId } from "../../runs/session-files.ts";
import type { ConversionOptions, HistoryEvent } from "../events.ts";
import { isUnfinished, type JobTurn } from "./job-turns.ts";
import { type Message, type ModelCall, type ToolRequest, type ToolResult, textIn } from "./messages.ts";

export interface TurnContext extends ConversionOptions {
  source: SessionFile;
  agentId: string | undefined;
  isLoggedAsOk: boolean;
}

type OpenRequest = ToolRequest & { at: number; toolCallId: string; wasStarted: boolean };

/** OpenClaw gives its plugins only the first line of a tool's error, up to this length. */
const MAX_TOOL_ERROR_LENGTH = 400;
const MAX_DURATION_MS = 2e9;
/**
 * The `seq` of a turn's end if the run log has a line for the turn. It is large so that this end sorts after, and so
 * replaces, an end that an earlier import stored without the run log.
 */
const LOGGED_END_SEQ = 1e9;

/** Converts a job's turn to the redacted events that the plugin would have sent. The last event is `turn_end`. */
export function turnEventsOf(turn: JobTurn, context: TurnContext): HistoryEvent[] {
  return new TurnConverter(turn, context).convert();
}

class TurnConverter {
  readonly #turn: JobTurn;
  readonly #context: TurnContext;
  readonly #runId: string;
  readonly #events: HistoryEvent[] = [];
  readonly #totals = { tools: 0, toolErrors: 0, blocks: 0 };
  #openRequests: OpenRequest[] = [];
  /** Some providers repeat their call ids in every reply, so the calls are numbered instead. */
  #requestCount = 0;
  #modelCallCount = 0;
  #attemptCount = 1;
  #lastCall: ModelCall | undefined;
  #lastAt: number;

  constructor(turn: JobTurn, context: TurnContext) {
    this.#turn = turn;
    this.#context = context;
    this.#runId = sessionFileRunId(context.source, turn.jobId, turn.startedAt);
    this.#lastAt = turn.startedAt;
  }

  convert(): HistoryEvent[] {
    const { jobId, logged, sessionId, startedAt, prompt, messages } = this.#turn;
    const { redactor, agentId, includePrompts, includeJobPrompts } = this.#context;
    const runAtMs = logged?.runAtMs;
    const identity = { jobId, runAtMs, sessionId, sessionKey: logged?.sessionKey, agentId, trigger: "cron" };
    const jobName = redactor.optionalText(this.#turn.jobName, SIZE_CAPS.name);
    this.#add(startedAt, runAtMs, { eventType: "turn_start", ...identity, jobName });
    if (includePrompts && includeJobPrompts && prompt !== undefined)
      this.#add(startedAt, 0, { eventType: "turn_update", prompt: redactor.text(prompt, SIZE_CAPS.summary) });
    for (const message of messages) {
      this.#addMessage(message);
      this.#lastAt = Math.max(this.#lastAt, message.at);
    }
    this.#closeRequests();

    const reply = this.#reply();
    if (reply !== undefined) this.#add(this.#lastAt, ["reply", this.#lastAt], { eventType: "attempt_end", reply });
    const end = { ...this.#outcome(), final: true, totals: this.#totals };
    const seq = logged === undefined ? this.#events.length : LOGGED_END_SEQ;
    this.#add(this.#lastAt, [this.#lastAt, end.status], { eventType: "turn_end", ...identity, ...end, seq });
    return this.#events;
  }

  #reply(): string | undefined {
    const { redactor, includePrompts, isLoggedAsOk } = this.#context;
    // OpenClaw gives the model's error in place of a reply, and some versions log such a run as a success.
    const error = isLoggedAsOk ? this.#lastError() : undefined;
    if (error !== undefined && this.#lastCall?.stopReason !== "aborted") return error;
    // The scheduler's summary is the last reply, so the plugin would have sent the reply of a run that has no line in
    // the run log.
    const isSent = includePrompts || this.#turn.logged === undefined;
    return isSent && !isUnfinished(this.#turn)
      ? redactor.optionalText(this.#lastCall?.text, SIZE_CAPS.summary)
      : undefined;
  }

  /** A transcript has no record of how the turn ended, so its last message never overrules the run log. */
  #outcome(): Pick<EventOf<"turn_end">, "status" | "error"> {
    if (this.#context.isLoggedAsOk) return { status: "ok" };
    const error = this.#lastError();
    if (error !== undefined) return { status: this.#lastCall?.stopReason === "aborted" ? "aborted" : "failed", error };
    if (!isUnfinished(this.#turn) && this.#lastCall?.stopReason !== "aborted") return { status: "ok" };
    return { status: "aborted", error: this.#turn.logged ? undefined : "The transcript ends before the turn did." };
  }

  #lastError(): string | undefined {
    const last = this.#turn.messages.findLast(({ kind }) => kind !== "compaction");
    const written = last?.kind === "model" || last?.kind === "attempt" ? last.error : undefined;
    return this.#context.redactor.optionalText(written, SIZE_CAPS.error);
  }

  #addMessage(message: Message): void {
    const { at } = message;
    if (message.kind === "model") this.#addModelCall(message);
    else if (message.kind === "request") this.#openRequest(message.request, at, true);
    else if (message.kind === "result") this.#addToolResult(message);
    else if (message.kind === "attempt") {
      const { provider, model, usage } = message;
      this.#add(at, at, { eventType: "attempt_end", provider, model, usage });
    } else if (message.kind === "compaction") {
      this.#add(at, at, {
        eventType: "compaction",
        phase: "finished",
        startedAtMs: at,
        tokenCount: message.tokenCount,
      });
    }
  }

  #addModelCall(call: ModelCall): void {
    const { at, startedAt, provider, model, usage } = call;
    this.#closeRequests();
    const modelCallId = String(++this.#modelCallCount);
    if (this.#lastCall?.error !== undefined) this.#addRetry(this.#lastCall, call, modelCallId);
    const durationMs = startedAt === undefined ? undefined : Math.min(at - startedAt, MAX_DURATION_MS);
    this.#add(at, modelCallId, { eventType: "model_call", modelCallId, provider, model, durationMs });
    const error = this.#context.redactor.optionalText(call.error, SIZE_CAPS.error);
    if ((usage ?? error) !== undefined)
      this.#add(at, modelCallId, { eventType: "model_result", modelCallId, usage, error });
    for (const request of call.requests) this.#openRequest(request, at, call.error === undefined);
    this.#lastCall = call;
  }

  #addRetry(failed: ModelCall, next: ModelCall, key: string): void {
    const at = Math.max(next.startedAt ?? failed.at, failed.at);
    const error = this.#context.redactor.optionalText(failed.error, SIZE_CAPS.error);
    const waitedMs = Math.min(at - failed.at, MAX_DURATION_MS);
    this.#add(at, key, { eventType: "retry", attempt: ++this.#attemptCount, waitedMs, error });
    const [from, to] = [failed, next].map(({ provider, model }) => [provider, model].filter(Boolean).join("/"));
    if (from && to && from !== to) this.#add(at, key, { eventType: "model_fallback", from, to, error });
  }

  /** `wasStarted` is false if the reply that asked for the call failed, because OpenClaw then runs none of its tools. */
  #openRequest(request: ToolRequest, at: number, wasStarted: boolean): void {
    this.#openRequests.push({ ...request, at, toolCallId: String(++this.#requestCount), wasStarted });
  }

  /** Reports the calls that never returned. */
  #closeRequests(): void {
    for (const request of this.#openRequests.filter(({ wasStarted }) => wasStarted)) {
      this.#totals.tools++;
      this.#add(request.at, request.toolCallId, { eventType: "tool_start", ...this.#callFields(request) });
    }
    this.#openRequests = [];
  }

  #addToolResult(result: ToolResult): void {
    const { at, details } = result;
    const { redactor, includeToolResults } = this.#context;
    const index = this.#openRequests.findIndex(({ id, name }) =>
      result.id === undefined ? name === result.name : id === result.id,
    );
    // A result with an id but no open request is a repeat, or answers a call that was made before this turn.
    if (index < 0 && result.id !== undefined) return;
    const [request] = index < 0 ? [] : this.#openRequests.splice(index, 1);
    const call = request ?? { name: result.name, args: undefined, toolCallId: String(++this.#requestCount) };
    const written = result.isError
      ? (textOf(details.error) ?? textIn(result.content) ?? "The call failed")
      : failureOf(details);
    const failure = written && firstLineOf(redactor.text(written, SIZE_CAPS.error));
    const [wasBlocked, exitCode] = [isPolicyBlock(details, failure), exitCodeOf(details)];
    this.#totals.tools++;
    if (wasBlocked) this.#totals.blocks++;
    else if (failure !== undefined || exitCode) this.#totals.toolErrors++;
    const durationMs = countOf(details.durationMs) ?? (request && countOf(at - request.at));
    this.#add(at, call.toolCallId, {
      eventType: "tool_call",
      ...this.#callFields(call),
      action: wasBlocked ? "block" : "allow",
      reason: wasBlocked ? (redactor.optionalText(details.reason, SIZE_CAPS.error) ?? failure) : undefined,
      error: wasBlocked ? undefined : failure,
      exitCode,
      needsApproval: details.status === "needs_approval" || undefined,
      durationMs: durationMs && Math.min(durationMs, MAX_DURATION_MS),
      result: includeToolResults ? redactor.value(result.content) : undefined,
    });
  }

  #callFields({
    toolCallId,
    name,
    args,
  }: Pick<OpenRequest, "toolCallId" | "name" | "args">): Omit<EventOf<"tool_start">, "eventType"> {
    const { redactor, salt } = this.#context;
    return {
      toolCallId,
      toolName: redactor.optionalText(name, SIZE_CAPS.name) ?? "unknown",
      args: redactor.value(args),
      argsDigest: args === undefined ? undefined : digest(salt, args),
    };
  }

  /** `key` distinguishes the event from the turn's other events of its type, in this import and in any later one. */
  #add(ts: number, key: unknown, body: EventBody & Fields): void {
    const id = `import:${digest(this.#context.salt, [this.#runId, body.eventType, key])}`;
    this.#events.push({ seq: this.#events.length, ...body, id, ts, runId: this.#runId });
  }
}

function firstLineOf(text: string): string {
  const [line] = text.trim().split(/[\r\n]/, 1);
  if (!line) return "The call failed";
  return line.length > MAX_TOOL_ERROR_LENGTH ? `${line.slice(0, MAX_TOOL_ERROR_LENGTH).toWellFormed()}…` : line;
}
