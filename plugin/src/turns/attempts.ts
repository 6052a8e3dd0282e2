import type { EventOf } from "@/contract/events.ts";
import { countOf, type Fields, fieldsOf, nameOf, textOf, usageOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { isCliProvider } from "@/contract/runtimes.ts";
import type { Reporter } from "../reporter.ts";
import { attributeErrorToModelCall, modelOf, recordModel } from "./model-calls.ts";
import { finishStoppedCalls } from "./tool-calls.ts";
import { Attempt, type Turn } from "./turns.ts";
import { endWholeTurn, reportUsage, startWholeTurn } from "./whole-turn.ts";

type Status = EventOf<"turn_end">["status"];

/**
 * Handles OpenClaw's report that an attempt started, ended or failed. These lifecycle events are the only source of
 * attempts that does not need `allowConversationAccess`.
 */
export function onLifecycle(reporter: Reporter, turn: Turn, data: Fields): void {
  if (data.phase === "start") {
    if (turn.attempt.hasEnded) replaceAttempt(reporter, turn);
    turn.attempt.hasStartEvent = turn.attempt.awaitsOutput;
    startAttempt(reporter, turn);
    return;
  }
  endAttempt(reporter, turn, textOf(data.error));
  if (data.phase === "finishing") return;
  if (data.stopReason === "timeout") endTurn(reporter, turn, "timeout", true);
  else if (data.aborted === true) endTurn(reporter, turn, "aborted", true);
  // Before 2026.9 an error is sent for each attempt, and nothing says that it was the last.
  else if (data.phase === "error") endTurn(reporter, turn, "failed", data.executionSettled === true);
  else endTurn(reporter, turn, turn.attemptError === undefined ? "ok" : "failed", true);
}

/**
 * Handles `agent_end` on gateways before 2026.9. `success` is true even after a 429, so the outcome is taken from the
 * last message.
 */
export function onAgentEnd(reporter: Reporter, turn: Turn, event: Fields): void {
  const last = fieldsOf(Array.isArray(event.messages) ? event.messages.at(-1) : undefined);
  if (event.success === false) {
    const error = textOf(event.error);
    endAttempt(reporter, turn, error);
    const wasAborted = last.stopReason === "aborted" || error === "aborted";
    endTurn(reporter, turn, /timed out/i.test(error ?? "") ? "timeout" : wasAborted ? "aborted" : "failed", wasAborted);
    return;
  }
  const modelError = last.stopReason === "error" ? (textOf(last.errorMessage) ?? "The model call failed") : undefined;
  endAttempt(reporter, turn, turn.attemptError ?? modelError);
  if (turn.outcome === undefined || (turn.outcome.startsWith("ok") && modelError !== undefined)) {
    endTurn(reporter, turn, turn.attemptError === undefined ? "ok" : "failed", turn.attemptError === undefined);
  }
}

/** From 2026.9, `agent_end` is read only for a CLI backend's error, which is otherwise lost if a fallback follows. */
export function onCliAgentEnd(reporter: Reporter, turn: Turn, event: Fields): void {
  const { wholeTurnCallId, hasStartEvent } = turn.attempt;
  if (event.success === false && !hasStartEvent && (wholeTurnCallId !== undefined || isUnnamedCli(turn.attempt)))
    endAttempt(reporter, turn, textOf(event.error));
}

export function onLlmInput(reporter: Reporter, turn: Turn, event: Fields): void {
  replaceAttempt(reporter, turn);
  turn.attempt.model = modelOf(event);
  turn.attempt.awaitsOutput = true;
  const isFirst = !turn.hasSeenConversationHook;
  turn.hasSeenConversationHook = true;
  recordModel(reporter, turn, event);
  if (isCliProvider(turn.attempt.model.provider)) {
    startUnannouncedAttempt(reporter, turn);
    startWholeTurn(reporter, turn);
  }
  if (!isFirst || !reporter.config.includePrompts) return;
  const prompt = reporter.redactor.optionalText(event.prompt, SIZE_CAPS.summary);
  reporter.emit({ eventType: "turn_update", ...turn.reference, prompt });
}

export function onLlmOutput(reporter: Reporter, turn: Turn, event: Fields): void {
  const text = Array.isArray(event.assistantTexts) ? event.assistantTexts.at(-1) : undefined;
  const { attempt } = turn;
  const isCli = isUnnamedCli(attempt) && text !== undefined;
  const hasUnlistedCalls = attempt.awaitsOutput && !attempt.hasModelCall && usageOf(event.usage) !== undefined;
  attempt.awaitsOutput = false;
  if (isCli) startUnannouncedAttempt(reporter, turn);
  if (isCli || hasUnlistedCalls || attempt.wholeTurnCallId !== undefined) {
    const modelCallId = endWholeTurn(reporter, turn);
    reportUsage(reporter, turn, modelCallId, event);
    if (!attempt.hasStartEvent && !attempt.hasDiagnostic) turn.stepsWithoutTotal.push(modelCallId);
  }
  const reply = reporter.config.includePrompts && text;
  reporter.emit({
    eventType: "attempt_end",
    ...turn.reference,
    provider: nameOf(event.provider),
    model: nameOf(event.model),
    usage: usageOf(event.usage),
    reply: reporter.redactor.optionalText(reply, SIZE_CAPS.summary),
  });
}

/**
 * Handles the diagnostics that `claude-cli` and Codex send for a whole attempt, which need no conversation access.
 * These runtimes do not report single model calls, so one "whole turn" step stands for all of an attempt's calls.
 */
export function onWholeTurnDiagnostic(reporter: Reporter, turn: Turn, event: Fields): void {
  const callId = String(event.callId);
  if (event.type === "model.call.started") {
    if (turn.attempt.hasDiagnostic || turn.attempt.hasModelCall) replaceAttempt(reporter, turn);
    const { attempt } = turn;
    attempt.hasDiagnostic = true;
    attempt.isBuiltIn = false;
    if (attempt.model.model === undefined) {
      // The diagnostic names the model's maker, where every other source names the backend.
      attempt.model = modelOf(event.api === "claude-code" ? { ...event, provider: "claude-cli" } : event);
      recordModel(reporter, turn, attempt.model);
    }
    if (attempt.wholeTurnCallId === undefined && isCliProvider(attempt.model.provider))
      startUnannouncedAttempt(reporter, turn);
    turn.modelCallIds.set(callId, attempt.wholeTurnCallId ?? startWholeTurn(reporter, turn));
    return;
  }
  const modelCallId = turn.modelCallIds.get(callId);
  if (modelCallId === undefined) return;
  if (modelCallId === turn.attempt.wholeTurnCallId) {
    endWholeTurn(reporter, turn, countOf(event.durationMs));
    if (event.type === "model.call.error") turn.attempt.errorCategory = nameOf(event.errorCategory) ?? "unknown";
  }
  reportUsage(reporter, turn, modelCallId, event);
}

/**
 * Recognises a CLI backend whose provider name does not show that it is one: the attempt got its prompt, and then sent
 * none of the events of the built-in runtime or of Codex.
 */
function isUnnamedCli({ awaitsOutput, hasStartEvent, hasModelCall, wholeTurnCallId }: Attempt): boolean {
  return awaitsOutput && !hasStartEvent && !hasModelCall && wholeTurnCallId === undefined;
}

function replaceAttempt(reporter: Reporter, turn: Turn): void {
  const { wholeTurnCallId, errorCategory } = turn.attempt;
  if (errorCategory !== undefined && turn.attemptError === undefined)
    endAttempt(reporter, turn, `The model call failed (${errorCategory})`);
  if (wholeTurnCallId !== undefined) endWholeTurn(reporter, turn);
  turn.attempt = new Attempt();
}

/** A CLI backend sends no lifecycle `start` in a job, and in a chat sends it before the prompt. */
function startUnannouncedAttempt(reporter: Reporter, turn: Turn): void {
  if (turn.attempts === 0 || turn.attemptEndedAt !== undefined) startAttempt(reporter, turn);
}

function startAttempt(reporter: Reporter, turn: Turn): void {
  turn.attempts++;
  if (turn.attemptEndedAt !== undefined) {
    reporter.emit({
      eventType: "retry",
      ...turn.reference,
      attempt: turn.attempts,
      waitedMs: Math.max(Date.now() - turn.attemptEndedAt, 0),
      error: turn.attemptError,
    });
  }
  turn.previousAttemptError = turn.attemptError;
  turn.attemptEndedAt = undefined;
  turn.attemptError = undefined;
  turn.outcome = undefined;
}

function endAttempt(reporter: Reporter, turn: Turn, error: string | undefined): void {
  turn.attemptEndedAt ??= Date.now();
  if (turn.attempt.wholeTurnCallId !== undefined || isUnnamedCli(turn.attempt)) endWholeTurn(reporter, turn);
  finishStoppedCalls(reporter, turn);
  if (error === undefined) return;
  turn.attemptError = reporter.redactor.text(error, SIZE_CAPS.error);
  attributeErrorToModelCall(reporter, turn, turn.attemptError);
}

/** Several hooks report the end of the same turn. Another event is sent only if the outcome has changed. */
function endTurn(reporter: Reporter, turn: Turn, status: Status, final: boolean): void {
  const outcome = `${status} ${final} ${turn.attemptError}`;
  if (outcome === turn.outcome) return;
  turn.outcome = outcome;
  reporter.emit({
    eventType: "turn_end",
    ...turn.identity,
    ...turn.reference,
    status,
    final,
    error: turn.attemptError,
    totals: { ...turn.totals },
    // A turn that succeeded has called a model. If that was not seen, neither were its tools.
    toolsShown: status === "ok" && turn.modelCalls === 0 ? false : turn.toolsShown,
  });
}
