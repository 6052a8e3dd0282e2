import { countOf, type Fields, fieldsOf, nameOf, usageOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { Reporter } from "../reporter.ts";
import type { Turn } from "./turns.ts";

/** A change of model after a failed attempt is a fallback. No version has a hook for it. */
export function recordModel(reporter: Reporter, turn: Turn, event: Fields): void {
  const model = nameOf([event.provider, event.model].filter(nameOf).join("/"));
  if (model === undefined || String(event.runId).includes(":compaction:")) return;
  const error = turn.attemptError ?? turn.previousAttemptError;
  if (turn.model !== undefined && turn.model !== model && error !== undefined) {
    reporter.emit({ eventType: "model_fallback", ...turn.reference, from: turn.model, to: model, error });
  }
  turn.model = model;
}

export function onModelCallStarted(reporter: Reporter, turn: Turn, event: Fields): void {
  recordModel(reporter, turn, event);
  if (turn.attempt.wholeTurnCallId === undefined || turn.attempt.hasEnded) turn.attempt.isBuiltIn = true;
  const modelCallId = newModelCall(turn);
  turn.modelCallIds.set(String(event.callId), modelCallId);
  reporter.emit({ eventType: "model_start", ...turn.reference, ...modelOf(event), modelCallId });
}

export function onModelCallEnded(reporter: Reporter, turn: Turn, event: Fields): void {
  const modelCallId = turn.modelCallIds.get(String(event.callId)) ?? newModelCall(turn);
  const durationMs = countOf(event.durationMs);
  reporter.emit({ eventType: "model_call", ...turn.reference, ...modelOf(event), modelCallId, durationMs });
}

/** 2026.9 gives each call's tokens and cost as a diagnostic, a moment after the call. */
export function onModelDiagnostic(reporter: Reporter, turn: Turn, event: Fields): void {
  const modelCallId = turn.modelCallIds.get(String(event.callId));
  const usage = usageOf(event.usage);
  if (modelCallId !== undefined && usage !== undefined) {
    reporter.emit({ eventType: "model_result", ...turn.reference, modelCallId, usage });
  }
}

/**
 * Older gateways report a call's cost only on the message that the call produced, and on 2026.3 that message is the
 * only record of the call. The message's content is not read.
 */
export function onMessageWritten(reporter: Reporter, turn: Turn, event: Fields): void {
  const message = fieldsOf(event.message);
  if (message.role !== "assistant" || !turn.hasSeenConversationHook || turn.attemptEndedAt !== undefined) return;
  if (message.api === "cli" || turn.attempt.wholeTurnCallId !== undefined) return;
  if (turn.modelCallIds.size === 0) {
    const startedAt = countOf(message.timestamp);
    reporter.emit({
      eventType: "model_call",
      ...turn.reference,
      ...modelOf(message),
      modelCallId: newModelCall(turn),
      durationMs: startedAt === undefined ? undefined : countOf(Date.now() - startedAt),
    });
  }
  const usage = usageOf(message.usage);
  if (usage !== undefined) {
    reporter.emit({ eventType: "model_result", ...turn.reference, modelCallId: String(turn.modelCalls), usage });
  }
  const error = reporter.redactor.optionalText(message.errorMessage, SIZE_CAPS.error);
  if (error !== undefined) attributeErrorToModelCall(reporter, turn, error);
}

/**
 * Attaches an error to the latest model call. This is needed because `model_call_ended` has no error text, and on
 * 2026.6 reports "completed" after a 429.
 */
export function attributeErrorToModelCall(reporter: Reporter, turn: Turn, error: string): void {
  if (turn.errorCandidateCallId === undefined) return;
  reporter.emit({ eventType: "model_result", ...turn.reference, modelCallId: turn.errorCandidateCallId, error });
  turn.errorCandidateCallId = undefined;
}

function newModelCall(turn: Turn): string {
  turn.attempt.hasModelCall = true;
  turn.errorCandidateCallId = String(++turn.modelCalls);
  return turn.errorCandidateCallId;
}

export function modelOf(event: Fields): { provider: string | undefined; model: string | undefined } {
  return { provider: nameOf(event.provider), model: nameOf(event.model) };
}
