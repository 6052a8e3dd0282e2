/* The enumerated values that are stored in the database and shared by the API and the pages. */

/** docs/reference/runs.md defines each kind, status, flag and cause. A `subagent` is an agent that another started. */
export const RUN_KINDS = ["cron", "heartbeat", "interactive", "subagent", "internal", "external"] as const;
export const RUN_STATUSES = ["running", "ok", "failed", "timed_out", "interrupted", "skipped", "missed"] as const;
/** Whether OpenClaw delivered a run's result to its recipient, such as a chat. This is unrelated to alert delivery. */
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
/** A `compaction` is OpenClaw summarising a conversation to fit the model's context window. */
export const STEP_TYPES = ["tool", "block", "model", "retry", "fallback", "compaction", "subagent"] as const;
export const STEP_OUTCOMES = ["open", "ok", "error", "blocked"] as const;
/** Each role has all the permissions of the roles before it. */
export const ROLES = ["viewer", "operator", "admin"] as const;

export type RunKind = (typeof RUN_KINDS)[number];
export type RunStatus = (typeof RUN_STATUSES)[number];
export type Delivery = (typeof DELIVERIES)[number];
export type RunFlag = (typeof RUN_FLAGS)[number];
export type Cause = (typeof CAUSES)[number];
export type StepType = (typeof STEP_TYPES)[number];
export type StepOutcome = (typeof STEP_OUTCOMES)[number];
export type Role = (typeof ROLES)[number];

/** For each flag of a run, a sentence that explains why the flag was set. */
export type FlagEvidence = Partial<Record<RunFlag, string>>;
/**
 * The API returns `suspectCheck` and `verdict` as fields of the run. Evidence that the first release stored has
 * neither.
 */
export type StoredEvidence = FlagEvidence & { suspectCheck?: SuspectCheck; verdict?: AppliedVerdict };

/** A task is `missing` if the reply has no line for it, and `unknown` if its line may be in the part that was cut off. */
export const TASK_OUTCOMES = ["ok", "failed", "missing", "unknown"] as const;
/** One task of a cluster job's run. */
export interface Task {
  name: string;
  outcome: (typeof TASK_OUTCOMES)[number];
  detail: string | null;
}

/** The findings from checking a run against its job's history and assertions. Each is a sentence. */
export interface Review {
  slow?: string;
  /**
   * Set when `slow` was determined by a fixed limit because the job has no baseline yet. Such a run does not open an
   * incident.
   */
  lacksBaseline?: true;
  /** The run is `ok`, but may not have done its work. */
  suspect?: string;
  suspectCheck?: SuspectCheck;
  duplicate?: string;
  /** The run is far above the baseline in tool calls, tokens or cost. */
  spike?: string;
  /** The run had a kind of blocked tool call that the job had not had before. */
  newBlock?: string;
  assertion?: string;
  /** The API returns this as a field of the run. */
  tasks?: Task[];
  /**
   * Set when the run was derived again from its stored parts (see recalculation.ts), and never returned by the API. On
   * a job's run, the next health check removes it.
   */
  isRecalculated?: true;
}

export const SEVERITIES = ["warning", "critical"] as const;
/** docs/reference/alert-rules.md defines each rule. A "one shot" is a job that is scheduled to run once. */
export const JOB_RULES = [
  "failed",
  "missed",
  "never_ran",
  "stuck",
  "skipping",
  "delivery",
  "loop",
  "assertion",
  "new_block",
  "suspect",
  "spike",
  "slow",
  "disabled",
  "one_shot_lost",
  "one_shot_repeats",
  "too_often",
] as const;
/**
 * `silent`: heartbeats have stopped. `deaf`: heartbeats arrive, but a hook that should have fired has not. A hook is a
 * callback through which OpenClaw notifies the plugin.
 */
export const INSTANCE_RULES = [
  "silent",
  "deaf",
  "spool_dropping",
  "jobs_gone",
  "budget",
  "quota_low",
  "sign_in",
  "chat_channel",
] as const;
export const VITALS = [
  "success_rate",
  "heap",
  "restarts",
  "tool_error_rate",
  "tool_latency",
  "model_latency",
  "tokens_per_run",
  "compactions",
  "connections",
  "retry_rate",
  "disk_free",
  "cpu",
] as const;
/** `search` stands for all the rules that operators have made from searches of the runs page. */
export const RULES = [...JOB_RULES, ...INSTANCE_RULES, ...VITALS, "search"] as const;
/**
 * `lapsed` means that the incident ended without recovery, for example because the job was disabled. `merged` means
 * that it continues in another incident.
 */
export const RESOLUTIONS = ["recovered", "lapsed", "merged", "by_hand"] as const;
export const CHANNEL_TYPES = [
  "discord",
  "slack",
  "telegram",
  "pagerduty",
  "alertmanager",
  "webhook",
  "email",
  "ntfy",
] as const;

export type Severity = (typeof SEVERITIES)[number];
export type JobRule = (typeof JOB_RULES)[number];
export type Vital = (typeof VITALS)[number];
export type Rule = (typeof RULES)[number];
export type Resolution = (typeof RESOLUTIONS)[number];
export type ChannelType = (typeof CHANNEL_TYPES)[number];

/** docs/guides/providers.md defines each state. */
export const PROVIDER_STATES = ["ok", "degraded", "down", "unknown"] as const;
export type ProviderState = (typeof PROVIDER_STATES)[number];

/** OpenTelemetry's kinds of exported data. */
export const SIGNALS = ["traces", "metrics", "logs"] as const;
export type Signal = (typeof SIGNALS)[number];

/** docs/guides/clean-up-jobs.md defines each kind. */
export const ADVICE_KINDS = [
  "never_succeeded",
  "fails_often",
  "dead_delivery",
  "timeout_near",
  "model_drift",
  "duplicate_jobs",
  "schedule_trap",
  "schedule_pileup",
  "mostly_silent",
  "pipeline_candidate",
  "cluster_candidate",
] as const;
/** Where a run's cost came from: the gateway, the model's list price, or the operator's own price. */
export const COST_SOURCES = ["reported", "estimated", "custom"] as const;
export type CostSource = (typeof COST_SOURCES)[number];
/** `restore` puts back what an earlier action changed, from the copy that the gateway kept. */
export const ACTION_TYPES = ["run", "pause", "resume", "set_model", "stop_run", "reroute_delivery", "restore"] as const;
/** The actions that a job's page offers, each of which has an `openclaw cron` command. */
export type JobActionType = Exclude<ActionType, "stop_run" | "reroute_delivery" | "restore">;
/**
 * `taken` means that the gateway has received the action. `unconfirmed` means that it was received, but the job's state
 * has not shown the result.
 */
export const ACTION_STATES = ["pending", "taken", "done", "failed", "expired", "unconfirmed"] as const;

export type AdviceKind = (typeof ADVICE_KINDS)[number];

export const PIPELINE_STATES = ["drafted", "ready", "converted"] as const;
export type PipelineState = (typeof PIPELINE_STATES)[number];
export type ActionType = (typeof ACTION_TYPES)[number];
export type ActionState = (typeof ACTION_STATES)[number];

/** The checks of a run's last reply. `WORDING_CHECKS` judge its wording, and the others recognise a fixed form. */
export const REPLY_CHECKS = [
  "gateway_notice",
  "provider_error",
  "tool_call_as_text",
  "approval_request",
  "needs_approval",
  "failure_marker",
  "reports_failure",
  "asks_question",
  "only_promises",
  "describes_job",
] as const;
export type ReplyCheck = (typeof REPLY_CHECKS)[number];
export const WORDING_CHECKS: readonly ReplyCheck[] = [
  "reports_failure",
  "asks_question",
  "only_promises",
  "describes_job",
];
/** Every reason for the `suspect` flag. docs/reference/suspect-runs.md defines each. */
export const SUSPECT_CHECKS = [
  ...REPLY_CHECKS,
  "all_calls_failed",
  "silent_after_failure",
  "no_output",
  "no_tool_calls",
  "usual_tool_missing",
  "usual_tool_failed",
  "subagent_failed",
  "subagent_unfinished",
  "task_failed",
  "task_missing",
  "verdict",
] as const;
export type SuspectCheck = (typeof SUSPECT_CHECKS)[number];

/** A check that a successful run failed, with a sentence that gives the evidence. */
export interface Suspicion {
  check: SuspectCheck;
  sentence: string;
}

/** An operator's statement of whether a run did its work. `runId` is the judged run, which may be an earlier one. */
export interface Verdict {
  done: boolean;
  runId: string;
  by: string;
  at: number;
}

/** `overruled` has the sentences that had made the judged run suspect, with numbers, dates, ids and URLs masked. */
export type AppliedVerdict = Verdict & { overruled: string[] };

/** docs/guides/repairs.md defines each kind, mode and state. */
export const REPAIR_KINDS = [
  "stop_run",
  "pause_job",
  "switch_model",
  "replace_model",
  "rerun",
  "reroute_delivery",
  "reenable_job",
] as const;
export const REPAIR_MODES = ["off", "suggest", "act"] as const;
/**
 * `failed`: the gateway did not make the change, or a change that cannot be undone did not help. `superseded`: someone
 * edited the job afterwards. `cancelled`: the change was never sent to the gateway.
 */
export const REPAIR_STATES = [
  "suggested",
  "pending",
  "applied",
  "undoing",
  "undone",
  "failed",
  "superseded",
  "cancelled",
  "dismissed",
] as const;

export type RepairKind = (typeof REPAIR_KINDS)[number];
export type RepairMode = (typeof REPAIR_MODES)[number];
export type RepairState = (typeof REPAIR_STATES)[number];
