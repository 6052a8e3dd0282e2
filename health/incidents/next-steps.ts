import type { Cause, Rule } from "@/db/enums.ts";

/* The suggested next step that is shown with an incident, by cause, by rule and by the kind of work. */

/** `turns` are an agent's recurring turns outside any job. `no_steps` is a run with no timeline, as from a run log. */
export type WorkKind = "agent" | "command" | "script" | "external" | "n8n" | "turns" | "no_steps";

const BY_CAUSE: Readonly<Record<Cause, string>> = {
  rate_limit: "Wait for the limit to reset. If it recurs, spread the jobs out or give them a fallback model.",
  quota: "Top up or raise the budget with the provider, or move the job to another model. Retrying will not help.",
  auth: "Renew the provider’s key or sign-in on the gateway; “openclaw models status” shows which has failed.",
  overloaded: "Check the provider’s status page. A fallback model at another provider avoids this.",
  timeout: "See on the run’s timeline where the time went, then fix that step or raise the job’s timeout.",
  model_unavailable: "Change the job to a model that “openclaw models list” shows.",
  context_overflow: "Start the job in a fresh session, or have it read less.",
  delivery: "Check the job’s delivery channel and target, and “openclaw channels status”.",
  tool: "Open the failing step to see its arguments and its error.",
  policy: "Allow the call if it is meant to happen. If not, change the job’s prompt.",
  gateway_restart: "Run the job again if its work cannot wait, and check the gateway’s log for why it restarted.",
  network: "Check that the gateway’s host can reach the provider, and that a local model’s server is up.",
  config: "Correct the setting that the error names; “openclaw doctor” finds many.",
  lock: "Look for another run that holds the same session, and give this job a session of its own.",
  other: "Open the run to see its error and its last steps.",
};

const BY_RULE: Readonly<Record<Rule, string>> = {
  failed: BY_CAUSE.other,
  missed:
    "Check “openclaw cron status”, and run the job by hand if its work cannot wait. A restart fixes a stalled scheduler.",
  never_ran:
    "Check its schedule with “openclaw cron list”. Disabling and enabling it makes the gateway schedule it again.",
  stuck: "See what the run is waiting for. A gateway restart clears a run or a marker that will not end.",
  skipping: "Remove the reason for the skip, or disable the job if it is no longer wanted.",
  delivery: BY_CAUSE.delivery,
  loop: "Stop the run if it is still going, and see why the repeated call does not get the agent any further.",
  assertion: "Open the run to see what it did. If the job has changed on purpose, change its assertion.",
  new_block: BY_CAUSE.policy,
  suspect: "Read the run’s summary and steps, and run it again if the work was not done.",
  spike: "Compare the run’s steps with an earlier run’s, and look for a repeat or a much larger input.",
  slow: "See on the run’s timeline which step took the time.",
  disabled: "Fix the cause of the errors, then enable the job with “openclaw cron enable”.",
  one_shot_lost: "Create it again if it is still wanted.",
  one_shot_repeats: "Disable or remove it, so that it does not do its work yet again.",
  too_often:
    "Pause the job to stop it. Check its next run with “openclaw cron list”, and that no script or second gateway starts it.",
  silent: "Check “openclaw gateway status” on its host, and its log for lines marked [tidewatch].",
  deaf: "Run “tidewatch connect” again for the newest plugin, and restart the gateway.",
  spool_dropping: "Find out why the gateway could not reach Tidewatch for so long, or raise maxSpoolMb.",
  jobs_gone:
    "If nobody removed them, restore the cron store from a backup; “openclaw doctor” finishes a half-done upgrade.",
  budget: "Sort today’s runs by cost to see where it went.",
  quota_low: "Pause the jobs that can wait for the reset, or move them to another provider.",
  sign_in: BY_CAUSE.auth,
  chat_channel: "See why with “openclaw channels status --probe”, and sign the channel in again if it was logged out.",
  search: "Open the run to see what matched. Resolve this incident to be alerted by the very next match.",
  success_rate: "Look through the failed runs for a cause that they share.",
  heap: "Restart the gateway at a quiet moment, or give it a larger heap.",
  restarts: "Check the gateway’s log, and the host’s for a process killed for lack of memory.",
  tool_error_rate: "Look through recent runs for the tool that keeps failing.",
  tool_latency: "Look through the longest recent runs for the tool that takes the time.",
  model_latency: BY_CAUSE.overloaded,
  tokens_per_run: "Sort recent runs by tokens to see which use the most.",
  compactions: "Give that agent’s recurring jobs sessions of their own.",
  connections: "Look for a client or a plugin that does not close its connections.",
  retry_rate: BY_CAUSE.rate_limit,
  disk_free: "Free some space on the disk that holds OpenClaw’s state folder. Look at old sessions and logs first.",
  cpu: "Look for jobs that start together, or for a run or a plugin that is stuck in a loop.",
};

const NO_PING = "Check its scheduler, and that its host can reach the ping URL.";

const FOR_EXTERNAL_JOBS: Readonly<Partial<Record<Rule, string>>> = {
  failed: "Open the run to read its output. If it timed out, see whether it is still going on its host.",
  missed: NO_PING,
  never_ran: NO_PING,
  stuck: "See on its host whether it is still going.",
  slow: "Read the run’s output, and see what else its host was doing.",
  too_often: "Compare its schedule here with the one on its host, and check that no other job uses its ping URL.",
};

const CHECK_TRIGGER = "Check in n8n that the workflow is active and saves its executions, and read n8n’s log.";

const FOR_N8N_WORKFLOWS: Readonly<Partial<Record<Rule, string>>> = {
  failed: "Open the execution in n8n, at the address in the run’s output. Fix the node there, and retry.",
  missed: CHECK_TRIGGER,
  never_ran: CHECK_TRIGGER,
  stuck: "Open the workflow’s executions in n8n to see which node it is in, and stop it there if need be.",
  slow: "Open the execution in n8n to see which node took the time.",
};

const READ_OUTPUT =
  "Open the run to read the command’s exit code and output, then try the command on the gateway’s host.";
const READ_SCRIPT_ERROR = "Open the run to read the script’s error, and check the script and the tools that it calls.";
const READ_ERROR =
  "No steps were recorded for this run. Read its error and its summary, then the session’s transcript on the gateway.";

/** Replaces the advice for a cause or a rule where it would not fit the kind of work. */
const BY_KIND: Readonly<Record<Exclude<WorkKind, "external" | "n8n">, Partial<Record<Cause | Rule, string>>>> = {
  agent: {},
  command: {
    other: READ_OUTPUT,
    timeout: "Read the run’s output to see how far the command got, then fix it or raise the job’s timeout.",
    stuck: "See on the gateway’s host what the command is waiting for. A restart clears a marker that will not end.",
    suspect: "Read the run’s output, and run it again if the work was not done.",
    slow: "Read the run’s output, and see what else the gateway’s host was doing.",
  },
  script: {
    other: READ_SCRIPT_ERROR,
    timeout: "Find what the script waits for, then fix that or raise the job’s timeout.",
    policy: "Allow the call if it is meant to happen. If not, change the script.",
    new_block: "Allow the call if it is meant to happen. If not, change the script.",
    loop: "Stop the run if it is still going, and see why the script repeats the call.",
    suspect: "Read the run’s summary, and run it again if the work was not done.",
    slow: "Check which of the script’s calls has become slow.",
  },
  turns: {
    rate_limit: "Wait for the limit to reset. If it recurs, give the agent a fallback model.",
    quota: "Top up or raise the budget with the provider, or move the agent to another model. Retrying will not help.",
    timeout: "See on the run’s timeline where the time went, then fix that step or raise the agent’s timeout.",
    model_unavailable: "Change the agent’s model, or its heartbeat’s, to one that “openclaw models list” shows.",
    context_overflow: "Compact or reset the agent’s session.",
    delivery: "Check where the agent sends its messages, and “openclaw channels status”.",
    policy: "Allow the call if it is meant to happen. If not, change the agent’s instructions.",
    gateway_restart: "Check the gateway’s log for why it restarted.",
    lock: "Look for another run that holds the agent’s session.",
  },
  no_steps: {
    other: READ_ERROR,
    tool: READ_ERROR,
    timeout:
      "No steps were recorded for this run. Compare its duration with earlier runs’, and raise the timeout if it is close.",
    suspect: "Read the run’s summary, and run it again if the work was not done.",
    spike: "Compare the run’s tokens and summary with an earlier run’s, and look for a much larger input.",
    slow: "No steps were recorded for this run. Check the session’s transcript on the gateway for where the time went.",
  },
};

/**
 * The causes that the gateway itself gives a command or a script. Those call no model, so any other cause was read from
 * their own output.
 */
const GATEWAY_CAUSES: ReadonlySet<Cause> = new Set(["timeout", "delivery", "gateway_restart"] as const);

const DELIVERED_ANYWAY =
  "Its result arrived, so nothing needs to be sent again. Check the other message that the error names.";

/** `payloadKind` is the payload's `scheduler` if it has one. `run` is the run that the advice is about, if any. */
export function workKindOf(
  payloadKind: unknown,
  run: { toolCount: number | null; cause: Cause | null } | undefined,
): WorkKind {
  if (payloadKind === "command" || payloadKind === "script" || payloadKind === "external" || payloadKind === "n8n")
    return payloadKind;
  return run?.toolCount === null || (run?.toolCount === 0 && run.cause === "tool") ? "no_steps" : "agent";
}

export function nextStepFor(rule: Rule, cause: Cause | null, kind: WorkKind, wasDelivered = false): string {
  if (kind === "external" || kind === "n8n")
    return (
      (kind === "n8n" ? FOR_N8N_WORKFLOWS : FOR_EXTERNAL_JOBS)[rule] ?? "Open the job to see its runs and its settings."
    );
  if (cause === "delivery" && wasDelivered) return DELIVERED_ANYWAY;
  const own = BY_KIND[kind];
  const known = cause ?? "other";
  if (rule === "failed") {
    const isFromOutput = (kind === "command" || kind === "script") && !GATEWAY_CAUSES.has(known);
    return own[known] ?? (isFromOutput ? own.other : undefined) ?? BY_CAUSE[known];
  }
  const followsCause = (rule === "missed" || rule === "skipping") && known !== "other";
  return followsCause ? BY_CAUSE[known] : (own[rule] ?? BY_RULE[rule]);
}
