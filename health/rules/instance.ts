import { type Rule, VITALS, type Vital } from "@/db/vocabulary.ts";
import { isOneShot } from "../subject.ts";
import { readingOf } from "../vitals/thresholds.ts";
import { counted, DAY, dollars, figure, MINUTE, someOf, utc } from "../words.ts";
import type { Finding, Situation } from "./finding.ts";

type InstanceFinding = Partial<Finding> & { rule: Rule; title: string };

const MIN_JOBS_GONE = 3;
const AT_ONCE_MS = 2 * MINUTE;
/** How often one hook must have fired before the silence of its partner means something. */
const ENOUGH_CALLS = 3;

const percent = (value: number): string => `${value.toFixed(1).replace(".0", "")}%`;

const VITAL_TITLES: Readonly<Record<Vital, (value: number) => string>> = {
  success_rate: (value) => `only ${percent(value)} of runs succeeded in 24 hours`,
  heap: (value) => `the gateway’s heap is at ${percent(value)} of its limit`,
  restarts: (value) => `the gateway restarted ${counted(value, "time")} in 24 hours`,
  tool_error_rate: (value) => `${percent(value)} of tool calls failed in the last hour`,
  tool_latency: (value) => `the slowest 1% of tool calls take over ${value.toFixed(1)} s`,
  model_latency: (value) => `a model call typically takes ${value.toFixed(1)} s`,
  tokens_per_run: (value) => `a run uses ${figure(value)} tokens on average`,
  compactions: (value) => `one agent was compacted ${counted(value, "time")} in 24 hours`,
  connections: (value) => `the gateway has ${counted(value, "open connection")}`,
  retry_rate: (value) => `${percent(value)} of runs retried their model more than twice`,
};

export function isSilent({ silentForMs, rules }: Situation): boolean {
  return silentForMs > rules.silentMinutes * MINUTE;
}

export function instanceFindings(situation: Situation): Finding[] {
  const muted: readonly Rule[] = situation.rules.mutedRules;
  return [
    silent(situation),
    deaf(situation),
    dropping(situation),
    jobsGone(situation),
    overBudget(situation),
    ...chatLoops(situation),
    ...VITALS.map((name) => vital(name, situation)),
  ]
    .filter((finding) => finding !== undefined)
    .filter(({ rule }) => !muted.includes(rule))
    .map((finding) => ({ key: finding.rule, severity: "warning", jobIds: [], runIds: [], ...finding }));
}

function silent(situation: Situation): InstanceFinding | undefined {
  const { name, heartbeatReceivedAt } = situation.gateway;
  if (!isSilent(situation) || heartbeatReceivedAt === null) return undefined;
  const detail = `Its last heartbeat came at ${utc(heartbeatReceivedAt)}. Its jobs are not judged until it is heard again.`;
  return { rule: "silent", severity: "critical", title: `${name} is silent`, detail, occurredAt: heartbeatReceivedAt };
}

/** The hook that the plugin should have heard since the gateway started, and has not. */
export function unheardHook({ gateway, jobs, measurements, bootStartedAt }: Situation): string | undefined {
  const { heartbeat, heartbeatAt } = gateway;
  const { modelRuns, areTurnsUnseen } = measurements;
  // Hook counts begin again at each boot, and must not be held against the work of the one before.
  if (bootStartedAt !== measurements.bootStartedAt) return undefined;
  const hooks = heartbeat?.hooks;
  if (!hooks || heartbeatAt === null || bootStartedAt === null || heartbeatAt < bootStartedAt) return undefined;
  const isBusy = (hook: string): boolean => (hooks[hook] ?? 0) >= ENOUGH_CALLS;
  const hasJobRun = jobs.some(
    ({ state }) =>
      state?.lastRunAtMs !== undefined &&
      state.lastRunAtMs > bootStartedAt + MINUTE &&
      state.lastRunAtMs < heartbeatAt - MINUTE,
  );
  const hasScripts = jobs.some(({ definition }) => definition?.payload?.kind === "script" || definition?.trigger);
  const suspects: [hook: string, shouldHaveFired: boolean][] = [
    ["cron_changed", heartbeat.cronSource === "hooks" && hasJobRun],
    ["agent_event", isBusy("llm_input") || isBusy("model_call_started")],
    [
      "llm_output",
      heartbeat.conversationAccess !== "missing" &&
        heartbeat.conversationAccess !== undefined &&
        modelRuns > ENOUGH_CALLS &&
        isBusy("agent_event"),
    ],
    // Only a script's calls have no second hook. A few others may still be under way.
    [
      "after_tool_call",
      !hasScripts && isBusy("before_tool_call") && modelRuns >= ENOUGH_CALLS && (hooks.before_tool_call ?? 0) > 10,
    ],
  ];
  return (
    suspects.find(([hook, shouldHaveFired]) => shouldHaveFired && hooks[hook] === 0)?.[0] ??
    (areTurnsUnseen ? "any agent hook" : undefined)
  );
}

function deaf(situation: Situation): InstanceFinding | undefined {
  const hook = unheardHook(situation);
  if (hook === undefined) return undefined;
  const detail = `The gateway has done work that should have fired ${hook}, and the plugin was not told.`;
  return {
    rule: "deaf",
    title: `The plugin on ${situation.gateway.name} is connected, but does not hear ${hook}`,
    detail,
  };
}

function dropping({
  gateway: { name, lastDropAt, droppedEvents, offsetMs },
  now,
}: Situation): InstanceFinding | undefined {
  const occurredAt = (lastDropAt ?? 0) + offsetMs;
  if (lastDropAt === null || now >= occurredAt + DAY) return undefined;
  const detail = `It has dropped ${counted(droppedEvents, "event")} in all.`;
  return {
    rule: "spool_dropping",
    title: `The spool on ${name} was full, and dropped events`,
    detail,
    occurredAt,
    expiresAt: occurredAt + DAY,
  };
}

/** One-shots leave by themselves, and have a rule of their own. */
function jobsGone({ jobs, gateway, now }: Situation): InstanceFinding | undefined {
  const removed = jobs
    .filter((job) => job.removed && job.enabled && !job.imported && !isOneShot(job))
    .map(({ id, name, memory }) => ({ id, name, at: (memory.inactiveAt ?? 0) + gateway.offsetMs }))
    .filter(({ at }) => now < at + DAY)
    .sort((a, b) => b.at - a.at);
  const last = removed.find(({ at }, index) => at - (removed[index + MIN_JOBS_GONE - 1]?.at ?? 0) <= AT_ONCE_MS);
  // An external job goes only when someone removes it here.
  if (last === undefined || gateway.isExternal) return undefined;
  const gone = removed.filter(({ at }) => at <= last.at && last.at - at <= AT_ONCE_MS);
  return {
    rule: "jobs_gone",
    severity: jobs.every((job) => job.removed) ? "critical" : "warning",
    title: `${gone.length} jobs disappeared from ${gateway.name} at once`,
    detail: someOf(
      gone.map(({ name }) => name),
      10,
    ),
    jobIds: gone.map(({ id }) => id),
    occurredAt: last.at,
    expiresAt: last.at + DAY - AT_ONCE_MS,
  };
}

function overBudget({
  rules: { dailyBudgetUsd },
  measurements: { costToday, day },
  gateway,
}: Situation): InstanceFinding | undefined {
  if (dailyBudgetUsd === null || costToday <= dailyBudgetUsd) return undefined;
  return {
    // Each day's overspend is news of its own.
    key: `budget ${day}`,
    rule: "budget",
    severity: costToday > 2 * dailyBudgetUsd ? "critical" : "warning",
    title: `${gateway.name} has spent ${dollars(costToday)} today, over its budget of ${dollars(dailyBudgetUsd)}`,
    expiresAt: 0,
  };
}

function chatLoops({ openRuns, gateway }: Situation): InstanceFinding[] {
  return openRuns
    .filter(({ jobId, evidence }) => jobId === null && evidence.loop !== undefined)
    .map(({ id, evidence }) => ({
      key: `loop ${id}`,
      rule: "loop",
      title: `A turn on ${gateway.name} is caught in a tool loop`,
      detail: evidence.loop,
      runIds: [id],
      expiresAt: 0,
    }));
}

function vital(name: Vital, situation: Situation): InstanceFinding | undefined {
  const { rules, measurements, gateway } = situation;
  const { uncovered, vitals } = measurements;
  const isRate = name === "success_rate";
  const { severity } = readingOf(name, vitals[name], rules.vitals[name]);
  if (severity === null || !rules.vitals[name].notify) return undefined;
  const unexplained = isRate ? readingOf(name, uncovered, rules.vitals[name]).severity : severity;
  return {
    rule: name,
    severity: unexplained ?? "warning",
    title: `${gateway.name}: ${VITAL_TITLES[name](vitals[name].value ?? 0)}`,
    detail: isRate ? "The failures include chat turns or subagents, which no job’s incident covers." : null,
    runIds: isRate ? uncovered.runIds : [],
    // That another incident has come to explain a low rate is no recovery.
    isHeld: isSilent(situation) || unexplained === null,
  };
}
