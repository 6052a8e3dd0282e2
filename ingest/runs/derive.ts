import type { Span } from "@/db/columns.ts";
import type { BootRow } from "@/db/schema/instances.ts";
import type { DerivedRun } from "@/db/schema/runs.ts";
import { RUN_FLAGS, type RunKind } from "@/db/vocabulary.ts";
import { jobIdOf } from "../ids.ts";
import { isImportedOrder } from "../order.ts";
import { deliveryOf } from "./delivery.ts";
import { addFacts, addTotals, type Facts, maxTotals, type ToolTotals, type UsageTotals } from "./facts.ts";
import { evidenceOf } from "./flags.ts";
import type { Part } from "./linking.ts";
import { gatewaySilence, wallClockSilence } from "./silence.ts";
import { judge } from "./verdict.ts";

export interface Circumstances {
  now: number;
  boots: readonly BootRow[];
  downtime: readonly Span[];
  /** How long a run of this job (by the gateway's id for it) may be silent. */
  silenceLimitMs(sourceJobId: string | undefined): number;
}

/** The run that these parts make, or undefined when all of them have only been mentioned. */
export function deriveRun(id: string, parts: readonly Part[], circumstances: Circumstances): DerivedRun | undefined {
  const instanceId = parts.find(({ facts }) => facts.role !== undefined)?.instanceId;
  if (instanceId === undefined) return undefined;
  const all = parts.reduce<Facts>((sum, { facts }) => addFacts(sum, facts), {});
  all.payloadKind ??= all.finish?.assumed?.payloadKind;
  all.deliveryMode ??= all.finish?.assumed?.deliveryMode;
  const turns = parts.filter(({ facts }) => facts.role === "turn").sort(byFirstEvent);
  const reportedStart = parts.find((part) => part.id === id)?.facts.runAtMs ?? all.runAtMs ?? all.startAt;
  const startedAt =
    reportedStart ?? Math.min(all.firstAt ?? 0, all.end ? all.end.at - (all.end.durationMs ?? 0) : Infinity);
  const lastAt = Math.max(all.lastAt ?? startedAt, all.finish?.at ?? 0);
  const { now, boots, downtime } = circumstances;
  const verdict = judge({
    all,
    lastTurn: turns.at(-1)?.facts,
    lastAt,
    silence: all.sequenced
      ? gatewaySilence(lastAt, boots)
      : wallClockSilence(lastAt, Math.max(...parts.map(({ receivedAt }) => receivedAt)), downtime, now),
    silenceLimitMs: circumstances.silenceLimitMs(all.jobId),
  });

  const endedAt = verdict.endedAt === null ? null : Math.max(verdict.endedAt, startedAt);
  const delivery = deliveryOf(all, verdict);
  const summary = all.finish?.summary ?? all.reply?.text ?? null;
  const tools = sumOver<ToolTotals>(parts, (facts) => maxTotals(facts.seenTools ?? {}, facts.reportedTools ?? {}));
  const evidence = evidenceOf(
    { ...all, seenTools: tools, reportedTools: sumOver(parts, (facts) => facts.reportedTools ?? {}) },
    verdict.status,
    summary,
  );
  const usage = usageOf(parts, all);
  const model = all.lastModel ?? all.finish;
  const sessionKey = all.sessionKey ?? all.finish?.sessionKey ?? null;
  const kind = kindOf(all);
  // An exit code is how any script fails, not the sign of a tool.
  const cause = kind === "external" && verdict.cause === "tool" ? "other" : verdict.cause;
  const imported = all.imported === true;
  // A ping or a log tells only what it tells, and the silence of a plugin that missed the job's turn means as little.
  const isSecondHand = kind === "external" || (imported && all.reportedTools === undefined);
  const isTurnUnseen = turns.length === 0 && all.payloadKind === "agentTurn" && verdict.status === "ok";
  const isUnobserved = !tools.tools && !tools.blocks && (isSecondHand || isTurnUnseen);
  const hasOnlyAnEnd = reportedStart === undefined && all.end?.durationMs === undefined && endedAt === startedAt;
  const isUntimed = all.finish?.isUntimed || (isSecondHand && hasOnlyAnEnd);
  const toolTotal = (count: number | undefined): number | null => (isUnobserved ? null : (count ?? 0));

  return {
    instanceId,
    id,
    kind,
    jobId: all.jobId === undefined ? null : jobIdOf(instanceId, all.jobId),
    agentId: all.agentId ?? /^agent:([^:]+):/.exec(sessionKey ?? "")?.[1] ?? null,
    sessionKey,
    label: all.label ?? null,
    parentPartId: all.parentPartId ?? null,
    ...verdict,
    cause: cause ?? (delivery === "failed" ? "delivery" : null),
    delivery,
    deliveryError: delivery === "failed" ? (all.finish?.deliveryError ?? null) : null,
    summary,
    flags: RUN_FLAGS.filter((flag) => flag in evidence),
    evidence,
    startedAt,
    endedAt,
    durationMs: endedAt === null || isUntimed ? null : endedAt - startedAt,
    toolCount: toolTotal(tools.tools),
    toolErrorCount: toolTotal(tools.toolErrors),
    blockCount: toolTotal(tools.blocks),
    droppedToolCount: (tools.tools ?? 0) - (all.seenTools?.tools ?? 0),
    eventCount: all.events ?? 0,
    provider: model?.provider ?? null,
    model: model?.model ?? null,
    inputTokens: usage.input ?? null,
    outputTokens: usage.output ?? null,
    cacheReadTokens: usage.cacheRead ?? null,
    cacheWriteTokens: usage.cacheWrite ?? null,
    costUsd: usage.costNano === undefined ? null : usage.costNano / 1e9,
    imported,
    hasImportedOutcome: hasImportedOutcome(all),
    sequenced: all.sequenced === true,
    needsReview: all.jobId !== undefined,
  };
}

function hasImportedOutcome({ finish, end }: Facts): boolean {
  const isEndImported = isImportedOrder(end?.order ?? null);
  const hasFailedLive = end !== undefined && !isEndImported && end.status !== "ok";
  return !hasFailedLive && (finish ? finish.imported === true : isEndImported);
}

function byFirstEvent(a: Part, b: Part): number {
  return (a.facts.firstAt ?? 0) - (b.facts.firstAt ?? 0) || (a.id < b.id ? -1 : 1);
}

function sumOver<T extends object>(parts: readonly Part[], totalsOf: (facts: Facts) => Partial<T>): Partial<T> {
  return parts.reduce<Partial<T>>((sum, { facts }) => addTotals(sum, totalsOf(facts)), {});
}

/**
 * Attempts and single calls measure the same tokens, and either may be incomplete, so the larger counts. The
 * scheduler's figure leaves out failed attempts, and serves only where there is no other.
 */
function usageOf(parts: readonly Part[], all: Facts): UsageTotals {
  const measured = sumOver<UsageTotals>(parts, (facts) => maxTotals(facts.attemptUsage ?? {}, facts.callUsage ?? {}));
  return measured.input === undefined && measured.output === undefined ? (all.finish?.usage ?? measured) : measured;
}

function kindOf({ jobId, payloadKind, trigger, sessionKey = "", parentPartId }: Facts): RunKind {
  if (trigger === "external") return trigger;
  if (jobId !== undefined) return payloadKind === "heartbeat" ? "heartbeat" : "cron";
  if (trigger === "internal" || trigger === "memory") return "internal";
  if (parentPartId !== undefined || sessionKey.includes(":subagent:")) return "subagent";
  return trigger === "cron" || trigger === "heartbeat" ? trigger : "interactive";
}
