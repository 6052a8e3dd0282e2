import { countOf, type Fields, nameOf, usageOf } from "@/contract/fields.ts";
import { WHOLE_TURN_PREFIX } from "@/contract/runtimes.ts";
import type { Reporter } from "../reporter.ts";
import type { Turn } from "./turns.ts";

/*
 * CLI backends and Codex do not report single model calls, so one model step, called a "whole turn" step, stands for
 * each of their attempts.
 */

export function startWholeTurn(reporter: Reporter, turn: Turn): string {
  const modelCallId = openStep(turn);
  reporter.emit({ eventType: "model_start", ...turn.reference, ...turn.attempt.model, modelCallId });
  return modelCallId;
}

/** Ends the attempt's step, and first opens it if nothing showed at its start which runtime ran the attempt. */
export function endWholeTurn(reporter: Reporter, turn: Turn, duration?: number): string {
  const { attempt } = turn;
  const modelCallId = attempt.wholeTurnCallId ?? openStep(turn);
  if (attempt.hasEnded) return modelCallId;
  attempt.hasEnded = true;
  // Records whether this runtime reports its tool calls. Codex does, and is recognised by its start event. The CLI
  // backends that do have by now sent other events, which set `isBuiltIn` to false.
  turn.toolsShown = turn.toolsShown !== false && (attempt.hasStartEvent || attempt.isBuiltIn === false);
  const durationMs = duration ?? countOf(Date.now() - attempt.startedAt);
  reporter.emit({ eventType: "model_call", ...turn.reference, ...attempt.model, modelCallId, durationMs });
  return modelCallId;
}

/** The server keeps a step's greatest count of each kind of token, so a total replaces the last call's tokens. */
export function reportUsage(reporter: Reporter, turn: Turn, modelCallId: string, event: Fields): void {
  const usage = usageOf(event.usage);
  if (usage !== undefined) reporter.emit({ eventType: "model_result", ...turn.reference, modelCallId, usage });
}

/** The `model.usage` diagnostic follows the turn. It is the only total for a CLI backend other than `claude-cli`. */
export function onSessionUsage(reporter: Reporter, turn: Turn, event: Fields): void {
  if (turn.modelCalls === 0 && turn.outcome?.startsWith("ok")) {
    turn.attempt.model = { provider: nameOf(event.provider), model: nameOf(event.model) };
    turn.stepsWithoutTotal.push(endWholeTurn(reporter, turn, countOf(event.durationMs)));
  }
  const modelCallId = turn.stepsWithoutTotal.shift();
  if (modelCallId !== undefined) reportUsage(reporter, turn, modelCallId, event);
}

function openStep(turn: Turn): string {
  const modelCallId = `${WHOLE_TURN_PREFIX}${++turn.modelCalls}`;
  turn.attempt.wholeTurnCallId = modelCallId;
  turn.errorCandidateCallId = modelCallId;
  return modelCallId;
}
