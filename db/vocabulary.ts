/* The closed sets of values that are stored, and that the API and the pages share. */

export const RUN_KINDS = ["cron", "heartbeat", "interactive", "subagent", "internal", "external"] as const;
export const RUN_STATUSES = ["running", "ok", "failed", "timed_out", "interrupted", "skipped", "missed"] as const;
export const DELIVERIES = ["delivered", "failed", "suppressed", "not_requested", "unknown"] as const;
export const RUN_FLAGS = ["suspect", "fallback_model", "loop", "slow", "duplicate"] as const;
export const CAUSES = [
  "rate_limit",
  "quota",
  "auth",
  "overloaded",
  "timeout",
  "model_unavailable",
  "context_overflow",
  "delivery",
  "tool",
  "policy",
  "gateway_restart",
  "network",
  "config",
  "lock",
  "other",
] as const;
export const STEP_TYPES = ["tool", "block", "model", "retry", "fallback", "compaction", "subagent"] as const;
export const STEP_OUTCOMES = ["open", "ok", "error", "blocked"] as const;
/** Each role may do all that the ones before it may. */
export const ROLES = ["viewer", "operator", "admin"] as const;

export type RunKind = (typeof RUN_KINDS)[number];
export type RunStatus = (typeof RUN_STATUSES)[number];
export type Delivery = (typeof DELIVERIES)[number];
export type RunFlag = (typeof RUN_FLAGS)[number];
export type Cause = (typeof CAUSES)[number];
export type StepType = (typeof STEP_TYPES)[number];
export type StepOutcome = (typeof STEP_OUTCOMES)[number];
export type Role = (typeof ROLES)[number];

/** Why a run has each of its flags, in a sentence. */
export type FlagEvidence = Partial<Record<RunFlag, string>>;
