import type { AdviceKind, Cause, Delivery, RunStatus } from "@/db/enums.ts";
import type { Definition } from "../monitored.ts";
import { DAY } from "../words.ts";
import type { SuggestedChange } from "./changes.ts";

/*
 * The input and output types of the advice rules, and the functions that the rules share. A job definition can be any
 * JSON, so its fields are read with `textOf`.
 */

export type RecentRun = {
  id: string;
  startedAt: number;
  status: RunStatus;
  cause: Cause | null;
  error: string | null;
  delivery: Delivery;
  deliveryError: string | null;
  durationMs: number | null;
  toolCount: number | null;
  provider: string | null;
  model: string | null;
  costUsd: number | null;
  isCostEstimated: boolean;
  tokens: number | null;
  /** True if the reply was silent, and the run sent nothing by another route. */
  saidNothing: boolean;
  usedFallback: boolean;
  summaryHash: string | null;
};

/** One successful tool call of a run. `digest` is a hash that is equal for calls with the same arguments. */
export type ToolCall = { name: string | null; digest: string | null; preview: string | null };

type Fields = Record<string, unknown>;

/** An enabled job. */
export interface EnabledJob {
  id: string;
  /** The job's id on the gateway. */
  sourceId: string;
  name: string;
  definition: Omit<Definition, "payload" | "delivery"> & Fields & { payload?: Fields; delivery?: Fields };
  /** A hash of the payload (what the job runs) before redaction and truncation. An imported job has none. */
  payloadHash: string | null;
  /** When the model, the delivery and the prompt were last edited. Earlier runs do not reflect the current job. */
  modelEditedAt: number;
  deliveryEditedAt: number;
  promptEditedAt: number;
  /** Whether any run on record succeeded, however long ago. */
  hasSucceeded: boolean;
  /** The recent runs, newest first, without missed and cancelled runs. */
  runs: RecentRun[];
  /** These two are loaded only where a rule may need them. Calls are keyed by run id, and both are oldest first. */
  calls?: Map<string, ToolCall[]>;
  dailyDurations?: { at: number; ms: number }[];
}

/** Everything that the advice rules read about one instance. */
export interface AdviceInput {
  now: number;
  /** Oldest first. */
  jobs: EnabledJob[];
  timeZone: string | undefined;
  maxConcurrentRuns: number;
  /** True if this version of OpenClaw can schedule a shell command, with no model. */
  hasCommandJobs: boolean;
  retiredModels: readonly string[];
}

/** What an advice rule returns. It becomes an `Advice` once it has an id. */
export interface Suggestion {
  kind: AdviceKind;
  /** Distinguishes this suggestion from others of the same kind about the same jobs. */
  about?: string;
  jobs: readonly EnabledJob[];
  title: string;
  evidence: string[];
  runIds?: string[];
  monthlySavingUsd?: number | null;
  expectedAt?: number;
  /** What the commands do, and what is left for the operator to fill in. */
  remedy: string;
  commands: string[];
  /** What `tidewatch apply` does about it, if anything. */
  change?: SuggestedChange;
  /** True if the change cannot alter what a job does, so that `tidewatch apply --safe` may make it. */
  isSafe?: boolean;
}

export const MONTH = 30 * DAY;

export const textOf = (value: unknown): string => (typeof value === "string" ? value : "");

export const isAgentJob = ({ definition }: EnabledJob): boolean => definition.payload?.kind === "agentTurn";

/**
 * Returns false if the value was redacted or truncated, in which case two equal values may have differed originally.
 */
export const isUnaltered = (value: unknown): boolean =>
  !/\[(redacted|email|card)\]|…"/.test(JSON.stringify(value) ?? "");

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (
    ((sorted[Math.floor((sorted.length - 1) / 2)] ?? Number.NaN) + (sorted[Math.floor(sorted.length / 2)] ?? 0)) / 2
  );
}

export function successfulRuns({ runs }: EnabledJob, since = 0): RecentRun[] {
  return runs.filter(({ status, startedAt }) => status === "ok" && startedAt >= since);
}

export function meanCost(runs: readonly RecentRun[]): number | null {
  const costs = runs.flatMap(({ costUsd }) => costUsd ?? []);
  return costs.length === 0 ? null : costs.reduce((sum, cost) => sum + cost) / costs.length;
}

export const hasEstimates = (runs: readonly RecentRun[]): boolean =>
  runs.some(({ isCostEstimated, costUsd }) => isCostEstimated && Boolean(costUsd));

/** Returns the runs from the start of the list up to the first that does not match. */
export function streakOf(runs: readonly RecentRun[], belongs: (run: RecentRun) => boolean): RecentRun[] {
  const end = runs.findIndex((run) => !belongs(run));
  return runs.slice(0, end < 0 ? undefined : end);
}

/** Groups the items by key. Items whose key is undefined are left out. */
export function groupsOf<T>(items: readonly T[], keyOf: (item: T) => unknown): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (key !== undefined) groups.get(key)?.push(item) ?? groups.set(key, [item]);
  }
  return [...groups.values()];
}
