import { type Rule, VITALS, type Vital } from "@/db/enums.ts";
import { isOneShot } from "../monitored.ts";
import { readingOf } from "../vitals/thresholds.ts";
import { DAY, dollars, formatNumber, listNames, MINUTE, utc, withCount } from "../words.ts";
import type { Finding, RuleInput } from "./finding.ts";

type InstanceFinding = Partial<Finding> & { rule: Rule; title: string };

const MIN_JOBS_GONE = 3;
const SIMULTANEOUS_REMOVAL_MS = 2 * MINUTE;
/** How often one hook must have fired before it is suspicious that a related hook has not fired at all. */
const MIN_HOOK_CALLS = 3;
/** An `expiresAt` in the past, so that the incident closes as expired, not as recovered, when its finding ends. */
const EXPIRES_WHEN_FINDING_ENDS = 0;

const percent = (value: number): string => `${value.toFixed(1).replace(".0", "")}%`;

const VITAL_TITLES: Readonly<Record<Vital, (value: number) => string>> = {
  success_rate: (value) => `only ${percent(value)} of runs succeeded in 24 hours`,
  heap: (value) => `the gateway’s heap is at ${percent(value)} of its limit`,
  restarts: (value) => `the gateway restarted ${withCount(value, "time")} in 24 hours`,
  tool_error_rate: (value) => `${percent(value)} of tool calls failed in the last hour`,
  tool_latency: (value) => `the slowest 1% of tool calls take over ${value.toFixed(1)} s`,
  model_latency: (value) => `a model call typically takes ${value.toFixed(1)} s`,
  tokens_per_run: (value) => `a run uses ${formatNumber(value)} tokens on average`,
  compactions: (value) => `one agent was compacted ${withCount(value, "time")} in 24 hours`,
  connections: (value) => `the gateway has ${withCount(value, "open connection")}`,
  retry_rate: (value) => `${percent(value)} of runs retried their model more than twice`,
  disk_free: (value) => `the gateway’s disk has ${value.toFixed(1)} GB free`,
  cpu: (value) => `the gateway is using ${percent(value)} of a CPU core`,
};

export function isSilent({ silentForMs, rules }: RuleInput): boolean {
  return silentForMs > rules.silentMinutes * MINUTE;
}

/** Returns the findings about the instance as a whole, as opposed to one job. */
export function instanceFindings(input: RuleInput): Finding[] {
  const muted: readonly Rule[] = input.rules.mutedRules;
  return [
    silent(input),
    missingHookFinding(input),
    spoolDropping(input),
    jobsGone(input),
    overBudget(input),
    ...chatLoops(input),
    ...VITALS.map((name) => vital(name, input)),
  ]
    .filter((finding) => finding !== undefined)
    .filter(({ rule }) => !muted.includes(rule))
    .map((finding) => ({ key: finding.rule, severity: "warning", jobIds: [], runIds: [], ...finding }));
}

function silent(input: RuleInput): InstanceFinding | undefined {
  const { name, heartbeatReceivedAt } = input.gateway;
  if (!isSilent(input) || heartbeatReceivedAt === null) return undefined;
  const detail = `Its last heartbeat came at ${utc(heartbeatReceivedAt)}. Its jobs are not checked until it reports again.`;
  return { rule: "silent", severity: "critical", title: `${name} is silent`, detail, occurredAt: heartbeatReceivedAt };
}

/** Returns a hook (a callback from OpenClaw) that the plugin should have received since boot, but has not. */
export function missingHook({ gateway, jobs, measurements, bootStartedAt }: RuleInput): string | undefined {
  const { heartbeat, heartbeatAt } = gateway;
  const { modelRuns, areTurnsUnseen: areTurnsUnreported } = measurements;
  // Hook counts restart at each boot, so they must not be compared with the runs of the previous boot.
  if (bootStartedAt !== measurements.bootStartedAt) return undefined;
  const hooks = heartbeat?.hooks;
  if (!hooks || heartbeatAt === null || bootStartedAt === null || heartbeatAt < bootStartedAt) return undefined;
  const hasFiredOften = (hook: string): boolean => (hooks[hook] ?? 0) >= MIN_HOOK_CALLS;
  const hasJobRun = jobs.some(
    ({ state }) =>
      state?.lastRunAtMs !== undefined &&
      state.lastRunAtMs > bootStartedAt + MINUTE &&
      state.lastRunAtMs < heartbeatAt - MINUTE,
  );
  const hasScripts = jobs.some(({ definition }) => definition?.payload?.kind === "script" || definition?.trigger);
  // `cron_changed` reports the scheduler's jobs and runs, `agent_event` a turn's lifecycle, and `llm_input` and
  // `llm_output` a model's prompt and reply. Each is expected if other evidence shows that such work was done.
  const expectedHooks: [hook: string, shouldHaveFired: boolean][] = [
    ["cron_changed", heartbeat.cronSource === "hooks" && hasJobRun],
    ["agent_event", hasFiredOften("llm_input") || hasFiredOften("model_call_started")],
    [
      "llm_output",
      heartbeat.conversationAccess !== "missing" &&
        heartbeat.conversationAccess !== undefined &&
        modelRuns > MIN_HOOK_CALLS &&
        hasFiredOften("agent_event"),
    ],
    // Only a script's tool calls never fire after_tool_call. A few other calls may still be in progress.
    [
      "after_tool_call",
      !hasScripts &&
        hasFiredOften("before_tool_call") &&
        modelRuns >= MIN_HOOK_CALLS &&
        (hooks.before_tool_call ?? 0) > 10,
    ],
  ];
  return (
    expectedHooks.find(([hook, shouldHaveFired]) => shouldHaveFired && hooks[hook] === 0)?.[0] ??
    (areTurnsUnreported ? "any agent hook" : undefined)
  );
}

/** Reports a plugin that is connected but is missing a hook. The rule's stored and public name is `deaf`. */
function missingHookFinding(input: RuleInput): InstanceFinding | undefined {
  const hook = missingHook(input);
  if (hook === undefined) return undefined;
  const detail = `The gateway has done work that should have fired ${hook}, but the plugin did not receive it.`;
  return {
    rule: "deaf",
    title: `The plugin on ${input.gateway.name} is connected, but does not receive ${hook}`,
    detail,
  };
}

function spoolDropping({
  gateway: { name, lastDropAt, droppedEvents, offsetMs },
  now,
}: RuleInput): InstanceFinding | undefined {
  const occurredAt = (lastDropAt ?? 0) + offsetMs;
  if (lastDropAt === null || now >= occurredAt + DAY) return undefined;
  const detail = `It has dropped ${withCount(droppedEvents, "event")} in all.`;
  return {
    rule: "spool_dropping",
    title: `The spool on ${name} was full, and dropped events`,
    detail,
    occurredAt,
    expiresAt: occurredAt + DAY,
  };
}

/** Detects several jobs disappearing at once. One-shot jobs are removed automatically, and have their own rule. */
function jobsGone({ jobs, gateway, now }: RuleInput): InstanceFinding | undefined {
  const removed = jobs
    .filter((job) => job.removed && job.enabled && !job.imported && !isOneShot(job))
    .map(({ id, name, health }) => ({ id, name, at: (health.inactiveAt ?? 0) + gateway.offsetMs }))
    .filter(({ at }) => now < at + DAY)
    .sort((a, b) => b.at - a.at);
  const last = removed.find(
    ({ at }, index) => at - (removed[index + MIN_JOBS_GONE - 1]?.at ?? 0) <= SIMULTANEOUS_REMOVAL_MS,
  );
  // An external job disappears only when someone removes it in Tidewatch.
  if (last === undefined || gateway.isExternal) return undefined;
  const gone = removed.filter(({ at }) => at <= last.at && last.at - at <= SIMULTANEOUS_REMOVAL_MS);
  return {
    rule: "jobs_gone",
    severity: jobs.every((job) => job.removed) ? "critical" : "warning",
    title: `${gone.length} jobs disappeared from ${gateway.name} at once`,
    detail: listNames(
      gone.map(({ name }) => name),
      10,
    ),
    jobIds: gone.map(({ id }) => id),
    occurredAt: last.at,
    expiresAt: last.at + DAY - SIMULTANEOUS_REMOVAL_MS,
  };
}

function overBudget({
  rules: { dailyBudgetUsd },
  measurements: { costToday, isCostEstimated, day },
  gateway,
}: RuleInput): InstanceFinding | undefined {
  if (dailyBudgetUsd === null || costToday <= dailyBudgetUsd) return undefined;
  return {
    // The key includes the day, so that each day's overspend sends its own notification.
    key: `budget ${day}`,
    rule: "budget",
    severity: costToday > 2 * dailyBudgetUsd ? "critical" : "warning",
    title: `${gateway.name} has spent ${dollars(costToday, isCostEstimated)} today, over its budget of ${dollars(dailyBudgetUsd)}`,
    expiresAt: EXPIRES_WHEN_FINDING_ENDS,
  };
}

function chatLoops({ openRuns, gateway }: RuleInput): InstanceFinding[] {
  return openRuns
    .filter(({ jobId, evidence }) => jobId === null && evidence.loop !== undefined)
    .map(({ id, evidence }) => ({
      key: `loop ${id}`,
      rule: "loop",
      title: `A turn on ${gateway.name} is caught in a tool loop`,
      detail: evidence.loop,
      runIds: [id],
      expiresAt: EXPIRES_WHEN_FINDING_ENDS,
    }));
}

function vital(name: Vital, input: RuleInput): InstanceFinding | undefined {
  const { rules, measurements, gateway } = input;
  const { uncovered: rateExcludingIncidents, vitals } = measurements;
  const isSuccessRate = name === "success_rate";
  const { severity } = readingOf(name, vitals[name], rules.vitals[name]);
  if (!rules.vitals[name].notify) return undefined;
  // A heartbeat can lack the figure just after a restart, or while the disk hangs. Neither is a recovery.
  if (name === "disk_free" && vitals[name].value === null) {
    const title = `${gateway.name}: the gateway’s disk was low on space, and its free space is now unknown`;
    return { rule: name, title, isSuppressed: true };
  }
  if (severity === null) return undefined;
  const severityExcludingIncidents = isSuccessRate
    ? readingOf(name, rateExcludingIncidents, rules.vitals[name]).severity
    : severity;
  return {
    rule: name,
    severity: severityExcludingIncidents ?? "warning",
    title: `${gateway.name}: ${VITAL_TITLES[name](vitals[name].value ?? 0)}`,
    detail: isSuccessRate ? "The failures include chat turns or subagents, which no job’s incident covers." : null,
    runIds: isSuccessRate ? rateExcludingIncidents.runIds : [],
    // A low rate that another incident now explains has not recovered, so the finding is kept but suppressed.
    isSuppressed: isSilent(input) || severityExcludingIncidents === null,
  };
}
