import type { Facts, Finish } from "./facts.ts";

/** No model answers this quickly, so a successful firing that is shorter had no agent turn. */
const MAX_QUEUEING_MS = 250;

/**
 * True if the firing only handed its text to the agent's main session. The scheduler's summary is then the job's own
 * text, not a reply. `facts` are the merged facts of the run.
 */
export function isHandedOver(facts: Facts): boolean {
  const { finish, payloadKind, sessionTarget, trigger } = facts;
  if (facts.jobId === undefined || trigger === "external") return false;
  const isDefinitionKnown = sessionTarget !== undefined || (payloadKind !== undefined && !finish?.assumed);
  if (isDefinitionKnown) return payloadKind === undefined ? sessionTarget === "main" : payloadKind === "systemEvent";

  // An import has at best today's definition, and the job may have been edited since the run, so what the run's own
  // record shows takes precedence.
  if (finish === undefined) return false;
  const assumedKind = payloadKind ?? finish.assumed?.payloadKind;
  if (assumedKind !== undefined && assumedKind !== "systemEvent" && assumedKind !== "agentTurn") return false;
  // In OpenClaw 2026.6, the key of the session that receives the text ends in the firing's time. The key of an isolated
  // session ends in the session's id instead.
  if (finish.sessionKey?.endsWith(`:run:${facts.runAtMs}`)) return true;
  if (hasOwnTurn(facts, finish)) return false;
  return assumedKind === "systemEvent" || looksQueued(facts, finish, assumedKind);
}

function hasOwnTurn({ trigger, lastModel, end }: Facts, { sessionId, provider, model, usage }: Finish): boolean {
  const hasReportedTurn = trigger !== "heartbeat" && (lastModel ?? end) !== undefined;
  return hasReportedTurn || (sessionId ?? provider ?? model ?? usage?.input ?? usage?.output) !== undefined;
}

/** Recognises a hand-over from a run log's line that has no session, model or usage. */
function looksQueued({ runAtMs = 0 }: Facts, finish: Finish, assumedKind: string | undefined): boolean {
  if (finish.status !== "ok" || finish.assumed === undefined || finish.sessionKey !== undefined) return false;
  // The versions that report `completionStatus` also have command jobs, whose lines look the same.
  if (finish.completionStatus !== undefined) return false;
  if (finish.deliveryStatus !== undefined && finish.deliveryStatus !== "not-requested") return false;
  // A firing that wakes the agent lasts as long as the turn. The versions that log `deliveryStatus` also log the session
  // of an isolated run, so for them the missing session is enough.
  if (assumedKind === undefined && finish.deliveryStatus !== undefined) return true;
  return !finish.isUntimed && finish.at - runAtMs < MAX_QUEUEING_MS;
}
