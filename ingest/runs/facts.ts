import type { Usage } from "@/contract/events.ts";

/** When two of these values are merged, `order` decides which is kept: normally the greatest. */
export type Ordered<T> = T & { order: string };

/** Cost is an integer in billionths of a dollar, because a floating-point sum would depend on the order of events. */
export interface UsageTotals {
  input?: number;
  output?: number;
  cacheRead?: number;
  cacheWrite?: number;
  costNano?: number;
}

/** Usage divided by model and price tier. `ingest/prices/usage-groups.ts` writes and reads the keys. */
export type UsageGroups = Record<string, UsageTotals>;

export interface ToolTotals {
  tools?: number;
  toolErrors?: number;
  blocks?: number;
  /** Calls that failed or were blocked. Unlike `blocks`, this excludes policy blocks that have no tool call. */
  unsuccessful?: number;
}

export interface Model {
  provider?: string;
  model: string;
}

export interface TurnEnd {
  at: number;
  status: "ok" | "failed" | "timed_out" | "interrupted";
  error?: string;
  /** False if the gateway may still retry. */
  final: boolean;
  durationMs?: number;
}

/** The scheduler's report of how a firing ended. */
export interface Finish {
  at: number;
  status: string;
  /** True if the scheduler wrote this after a restart that interrupted the run. */
  byRestart: boolean;
  error?: string;
  summary?: string;
  sessionId?: string;
  sessionKey?: string;
  provider?: string;
  model?: string;
  usage?: UsageTotals;
  completionStatus?: string;
  deliveryStatus?: string;
  deliveryError?: string;
  /** True if the scheduler reported the finish before the turn started. */
  turnFollows?: boolean;
  imported?: boolean;
  /** True if the duration is unknown. `at` is then the start time. */
  isUntimed?: true;
  /**
   * Settings taken from the job's definition at the time of an import, which may be long after the run. Values from any
   * other source take precedence.
   */
  assumed?: Pick<Facts, "payloadKind" | "deliveryMode">;
}

/**
 * The merged data of all of a part's events. The result is the same in any merge order. This object is stored as JSON,
 * so its keys cannot be renamed.
 */
export interface Facts {
  /** Absent if the part has only been referred to by other events. Such a part does not create a run. */
  role?: "firing" | "turn";
  /** True if the sender numbers its events and sends them in order, as the plugin does. */
  sequenced?: boolean;
  /** True if every event of the part was imported. */
  imported?: boolean;
  /** Set if the turn was imported from its session's transcript or trajectory (OpenClaw's debugging record). */
  sessionFile?: "transcript" | "trajectory";
  /** True if such a turn was emptied because another source reports it too. Its events are then ignored. */
  superseded?: boolean;
  events?: number;
  /** The reported start time, as opposed to `firstAt`, the time of the earliest event. */
  startAt?: number;
  firstAt?: number;
  /**
   * The time of the last activity: an event, or a heartbeat that lists the part as open. The scheduler's finish does
   * not count as activity.
   */
  lastAt?: number;
  /**
   * Retention has deleted the part's events up to this time. An event at or before it may already have been counted.
   */
  prunedUpTo?: number;

  /** The job's id on its gateway. */
  jobId?: string;
  runAtMs?: number;
  payloadKind?: string;
  /** The session that the job runs in, such as `main` or `isolated`. */
  sessionTarget?: string;
  deliveryMode?: string;
  agentId?: string;
  sessionId?: string;
  sessionKey?: string;
  /** What started the turn, such as `user`, `cron` or `heartbeat`. */
  trigger?: string;
  parentPartId?: string;
  label?: string;
  /** Set if the gateway said that someone asked for the firing. */
  manual?: true;

  finish?: Ordered<Finish>;
  /** The first and last description of a finish in sort order. They differ when the job ran twice for one slot. */
  leastFinish?: string;
  greatestFinish?: string;
  /** The number of lines for this firing in the scheduler's run log. */
  loggedFinishes?: number;
  end?: Ordered<TurnEnd>;
  /** The sort key of the latest retry. A retry after `end` reopens the turn. */
  retryOrder?: string;
  reply?: Ordered<{ text: string }>;
  lastModel?: Ordered<Model>;
  /** The first model that failed and was replaced by another. */
  fallbackFrom?: Ordered<{ model: string }>;
  /** The name of a tool that was called many times with the same arguments. */
  loopingTool?: string;
  /** The last tool call that failed or was blocked, and gave a reason. */
  lastFailedCall?: Ordered<{ toolName: string; reason: string }>;
  /** The last call that ran or resumed a Lobster workflow. */
  lastWorkflowCall?: Ordered<{ needsApproval: boolean }>;

  /** Usage summed over attempts. `callUsage` measures the same tokens, summed over model calls. */
  attemptUsage?: UsageTotals;
  callUsage?: UsageTotals;
  /** The same two sums, divided for pricing. Parts that the first release stored lack them. */
  attemptGroups?: UsageGroups;
  callGroups?: UsageGroups;
  /** Tool totals counted from the events that were received. */
  seenTools?: ToolTotals;
  /** Tool totals from the plugin's `turn_end` event. They include calls whose events were dropped. */
  reportedTools?: ToolTotals;
  /** False if the turn's runtime does not show its tool calls. Absent if the sender did not say. */
  toolsShown?: boolean;
}

type Merge<T> = (a: T, b: T) => T;

const min = <T>(a: T, b: T): T => (a <= b ? a : b);
const max = <T>(a: T, b: T): T => (a >= b ? a : b);
const add = (a: number, b: number): number => a + b;
const latest = <T extends { order: string }>(a: T, b: T): T => (a.order >= b.order ? a : b);
const earliest = <T extends { order: string }>(a: T, b: T): T => (a.order <= b.order ? a : b);

function byField(merge: Merge<number>): <T extends object>(a: T, b: T) => T {
  return (a, b) => {
    const merged = Object.assign({}, a) as Record<string, number | undefined>;
    for (const field in b) {
      const [known, value] = [merged[field], b[field] as number | undefined];
      if (value !== undefined) merged[field] = known === undefined ? value : merge(known, value);
    }
    return merged as typeof a;
  };
}

export const addTotals = byField(add);
export const maxTotals = byField(max);

function addGroups(a: UsageGroups, b: UsageGroups): UsageGroups {
  const merged = { ...a };
  for (const [key, usage] of Object.entries(b)) merged[key] = addTotals(merged[key] ?? {}, usage);
  return merged;
}

/** Every merge function is commutative and associative. Sums are safe because each event is merged only once. */
const MERGE_BY_FIELD: { [Field in keyof Required<Facts>]: Merge<NonNullable<Facts[Field]>> } = {
  role: min,
  sequenced: max,
  imported: min,
  sessionFile: min,
  superseded: max,
  events: add,
  startAt: min,
  firstAt: min,
  lastAt: max,
  prunedUpTo: max,
  jobId: min,
  runAtMs: min,
  payloadKind: min,
  sessionTarget: min,
  deliveryMode: min,
  agentId: min,
  sessionId: min,
  sessionKey: min,
  trigger: min,
  parentPartId: min,
  label: min,
  manual: max,
  finish: latest,
  leastFinish: min,
  greatestFinish: max,
  loggedFinishes: add,
  end: latest,
  retryOrder: max,
  reply: latest,
  lastModel: latest,
  fallbackFrom: earliest,
  loopingTool: min,
  lastFailedCall: latest,
  lastWorkflowCall: latest,
  attemptUsage: addTotals,
  callUsage: addTotals,
  attemptGroups: addGroups,
  callGroups: addGroups,
  seenTools: addTotals,
  reportedTools: maxTotals,
  toolsShown: min,
};

/** Merges `more` into `target` in place, and returns `target`. */
export function mergeFacts(target: Facts, more: Facts): Facts {
  const fields = target as Record<string, unknown>;
  let field: keyof Facts;
  for (field in more) {
    const value = more[field];
    if (value === undefined) continue;
    const known = fields[field];
    fields[field] = known === undefined ? value : (MERGE_BY_FIELD[field] as Merge<unknown>)(known, value);
  }
  return target;
}

export function usageTotalsOf(usage: Usage | undefined): UsageTotals | undefined {
  if (usage === undefined) return undefined;
  const { costUsd, ...tokens } = usage;
  return { costNano: costUsd === undefined ? undefined : Math.round(costUsd * 1e9), ...tokens };
}
