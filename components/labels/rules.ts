import type { ChannelType, Rule, Severity, Vital } from "@/db/enums.ts";

export const SEVERITY_LABELS: Readonly<Record<Severity, string>> = { warning: "Warning", critical: "Critical" };

export const CHANNEL_LABELS: Readonly<Record<ChannelType, string>> = {
  discord: "Discord",
  slack: "Slack",
  telegram: "Telegram",
  email: "E-mail",
  ntfy: "ntfy",
  pagerduty: "PagerDuty",
  alertmanager: "Alertmanager",
  webhook: "Webhook",
};

export const JOB_RULE_LABELS = {
  failed: "Failed, timed out or interrupted",
  missed: "Missed a run",
  never_ran: "Never ran, or not scheduled",
  stuck: "Stuck past its timeout",
  skipping: "Skipped repeatedly",
  delivery: "Result not delivered",
  loop: "Tool loop",
  assertion: "Assertion failed",
  new_block: "New policy block",
  suspect: "Suspect success",
  spike: "Spike in tools, tokens or cost",
  slow: "Slow",
  disabled: "Auto-disabled, or critical and disabled",
  one_shot_lost: "One-time job gone without running",
  one_shot_repeats: "One-time job keeps running",
  too_often: "Runs more often than scheduled",
} as const;

export const INSTANCE_RULE_LABELS = {
  silent: "Gateway silent, or n8n down",
  // Heartbeats arrive, but a hook (a callback from OpenClaw to the plugin) that should have fired never has.
  deaf: "Plugin not receiving a hook",
  spool_dropping: "Spool dropping events",
  jobs_gone: "Several jobs gone at once",
  budget: "Over the daily budget",
  quota_low: "Provider quota running out",
  sign_in: "Provider sign-in expired",
  chat_channel: "Chat channel disconnected",
} as const;

export const VITAL_LABELS: Readonly<Record<Vital, string>> = {
  success_rate: "Run success, 24 h",
  heap: "Heap used",
  restarts: "Restarts, 24 h",
  tool_error_rate: "Tool errors, 1 h",
  tool_latency: "Tool latency, p99",
  model_latency: "Model latency",
  tokens_per_run: "Tokens per run",
  compactions: "Compactions, 24 h",
  connections: "Open connections",
  retry_rate: "Retried 3+ times",
  disk_free: "Free disk",
  cpu: "CPU, 5 min",
};

export const VITAL_UNITS: Readonly<Partial<Record<Vital, string>>> = {
  success_rate: "%",
  heap: "%",
  tool_error_rate: "%",
  retry_rate: "%",
  cpu: "%",
  disk_free: " GB",
  tool_latency: " s",
  model_latency: " s",
};

export const RULE_LABELS: Readonly<Record<Rule, string>> = {
  ...JOB_RULE_LABELS,
  ...INSTANCE_RULE_LABELS,
  ...VITAL_LABELS,
  search: "A run matched a search",
};

/**
 * The `silent` rule covers both gateways and n8n servers, so an incident's label names only the one that it is about.
 */
export function incidentRuleLabel(rule: Rule, isN8n: boolean): string {
  if (rule !== "silent") return RULE_LABELS[rule];
  return isN8n ? "n8n down, or not executing" : "Gateway silent";
}
