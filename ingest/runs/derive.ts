import { isCliProvider } from "@/contract/runtimes.ts";
import { isCancelled, STOPPED_BY_REPAIR } from "@/db/cancelled.ts";
import type { Span } from "@/db/columns.ts";
import { RUN_FLAGS, type RunKind } from "@/db/enums.ts";
import type { BootRow } from "@/db/schema/instances.ts";
import type { DerivedRun, VerdictRow } from "@/db/schema/runs.ts";
import { jobIdOf } from "../ids.ts";
import { isImportedSortKey } from "../order.ts";
import { runCostOf } from "../prices/cost.ts";
import type { CustomPrice } from "../prices/custom-prices.ts";
import { judgeRun } from "../suspect/judge.ts";
import { verdictFor } from "../suspect/verdicts.ts";
import { withFields } from "../with-fields.ts";
import { deliveryOf } from "./delivery.ts";
import { addTotals, type Facts, maxTotals, mergeFacts, type ToolTotals, type UsageTotals } from "./facts.ts";
import { flagEvidenceOf } from "./flags.ts";
import { isHandedOver } from "./handover.ts";
import { gatewayInactivity, wallClockInactivity } from "./inactivity.ts";
import type { Part } from "./linking.ts";
import { determineOutcome } from "./outcome.ts";
import { withWorkflowError } from "./workflow-error.ts";

export interface RunContext {
  now: number;
  boots: readonly BootRow[];
  downtime: readonly Span[];
  customPrices: readonly CustomPrice[];
  /** The verdicts on these runs and on other runs of their jobs. */
  verdicts: readonly VerdictRow[];
  /** For each run that a repair asked its gateway to stop, the repair's reason. */
  stopReasons: ReadonlyMap<string, string>;
  /** How long a run may go without events before it times out. `sourceJobId` is the gateway's id for the job. */
  inactivityLimitMs(sourceJobId: string | undefined): number;
}

/**
 * Builds a run from its parts. Returns undefined if the parts were only referred to by other events and have no `role`.
 */
export function deriveRun(id: string, parts: readonly Part[], context: RunContext): DerivedRun | undefined {
  const instanceId = parts.find(({ facts }) => facts.role !== undefined)?.instanceId;
  if (instanceId === undefined) return undefined;
  const runFacts = parts.reduce<Facts>((sum, { facts }) => mergeFacts(sum, facts), {});
  runFacts.payloadKind ??= runFacts.finish?.assumed?.payloadKind;
  runFacts.deliveryMode ??= runFacts.finish?.assumed?.deliveryMode;
  const turns = parts.filter(({ facts }) => facts.role === "turn").sort(byFirstEvent);
  const reportedStart = parts.find((part) => part.id === id)?.facts.runAtMs ?? runFacts.runAtMs ?? runFacts.startAt;
  const startedAt =
    reportedStart ??
    Math.min(runFacts.firstAt ?? 0, runFacts.end ? runFacts.end.at - (runFacts.end.durationMs ?? 0) : Infinity);
  const lastAt = Math.max(runFacts.lastAt ?? startedAt, runFacts.finish?.at ?? 0);
  const { now, boots, downtime } = context;
  const outcome = determineOutcome({
    runFacts,
    lastTurn: turns.at(-1)?.facts,
    lastAt,
    inactivity: runFacts.sequenced
      ? gatewayInactivity(lastAt, boots)
      : wallClockInactivity(lastAt, Math.max(...parts.map(({ receivedAt }) => receivedAt)), downtime, now),
    inactivityLimitMs: context.inactivityLimitMs(runFacts.jobId),
  });

  const endedAt = outcome.endedAt === null ? null : Math.max(outcome.endedAt, startedAt);
  const delivery = deliveryOf(runFacts, outcome);
  const summary = runFacts.finish?.summary ?? runFacts.reply?.text ?? null;
  const tools = sumOver<ToolTotals>(parts, (facts) => maxTotals(facts.seenTools ?? {}, facts.reportedTools ?? {}));
  const jobId = runFacts.jobId === undefined ? null : jobIdOf(instanceId, runFacts.jobId);
  const handedOver = outcome.status !== "skipped" && isHandedOver(runFacts);
  const isOk = outcome.status === "ok";
  const partIds = parts.map((part) => part.id);
  const verdict = isOk
    ? verdictFor({ id, jobId, startedAt, summary, handedOver }, partIds, context.verdicts)
    : undefined;
  const totalFacts = withFields(runFacts, {
    seenTools: tools,
    reportedTools: sumOver(parts, (facts) => facts.reportedTools ?? {}),
  });
  const suspicion = isOk ? judgeRun(id, totalFacts, kindOf(runFacts), verdict) : undefined;
  const evidence = flagEvidenceOf(runFacts, suspicion, verdict);
  const usage = usageOf(parts, runFacts);
  const model = runFacts.lastModel ?? runFacts.finish;
  const sessionKey = runFacts.sessionKey ?? runFacts.finish?.sessionKey ?? null;
  const kind = kindOf(runFacts);
  // Every script reports failure with an exit code, so for an external job that does not indicate a tool failure.
  const cause = kind === "external" && outcome.cause === "tool" ? "other" : outcome.cause;
  const stopReason = isCancelled(outcome) ? context.stopReasons.get(id) : undefined;
  const imported = runFacts.imported === true;
  // Tool counts are unknown rather than zero if the run comes from a ping or a log, which need not list tool calls, if
  // the plugin missed the job's turn, or if the turn's runtime does not show them.
  const isFromPingOrLog = kind === "external" || (imported && runFacts.reportedTools === undefined);
  const isTurnMissing = turns.length === 0 && runFacts.payloadKind === "agentTurn" && outcome.status === "ok";
  const areToolsShown = runFacts.toolsShown ?? (outcome.status === "skipped" || !isCliProvider(model?.provider));
  const areToolsUnknown = !tools.tools && !tools.blocks && (isFromPingOrLog || isTurnMissing || !areToolsShown);
  const hasOnlyAnEnd = reportedStart === undefined && runFacts.end?.durationMs === undefined && endedAt === startedAt;
  const isUntimed = runFacts.finish?.isUntimed || (isFromPingOrLog && hasOnlyAnEnd);
  const toolTotal = (count: number | undefined): number | null => (areToolsUnknown ? null : (count ?? 0));
  const { costUsd, costSource } = runCostOf(usage, runFacts, startedAt, context.customPrices);

  // A spread in a literal this large would make V8 add each later field one at a time.
  return {
    instanceId,
    id,
    kind,
    jobId,
    agentId: runFacts.agentId ?? /^agent:([^:]+):/.exec(sessionKey ?? "")?.[1] ?? null,
    sessionKey,
    label: runFacts.label ?? null,
    parentPartId: runFacts.parentPartId ?? null,
    status: outcome.status,
    presumed: outcome.presumed,
    dueAt: outcome.dueAt,
    error: stopReason === undefined ? withWorkflowError(outcome.error, summary) : `${STOPPED_BY_REPAIR} ${stopReason}`,
    cause: stopReason === undefined ? (cause ?? (delivery === "failed" ? "delivery" : null)) : "other",
    delivery,
    deliveryError: delivery === "failed" ? (runFacts.finish?.deliveryError ?? null) : null,
    summary,
    flags: RUN_FLAGS.filter((flag) => flag in evidence),
    evidence,
    startedAt,
    endedAt,
    durationMs: endedAt === null || isUntimed ? null : endedAt - startedAt,
    toolCount: toolTotal(tools.tools),
    toolErrorCount: toolTotal(tools.toolErrors),
    blockCount: toolTotal(tools.blocks),
    droppedToolCount: (tools.tools ?? 0) - (runFacts.seenTools?.tools ?? 0),
    eventCount: runFacts.events ?? 0,
    provider: model?.provider ?? null,
    model: model?.model ?? null,
    inputTokens: usage.input ?? null,
    outputTokens: usage.output ?? null,
    cacheReadTokens: usage.cacheRead ?? null,
    cacheWriteTokens: usage.cacheWrite ?? null,
    costUsd,
    costSource,
    imported,
    handedOver,
    hasImportedOutcome: hasImportedOutcome(runFacts),
    sequenced: runFacts.sequenced === true,
  };
}

function hasImportedOutcome({ finish, end }: Facts): boolean {
  const isEndImported = isImportedSortKey(end?.order ?? null);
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
 * Usage per attempt and usage per model call measure the same tokens. Either may be incomplete, so the larger is used.
 * The scheduler's number omits failed attempts, so it is only a fallback.
 */
function usageOf(parts: readonly Part[], runFacts: Facts): UsageTotals {
  const measured = sumOver<UsageTotals>(parts, (facts) => maxTotals(facts.attemptUsage ?? {}, facts.callUsage ?? {}));
  return measured.input === undefined && measured.output === undefined
    ? (runFacts.finish?.usage ?? measured)
    : measured;
}

function kindOf({ jobId, payloadKind, trigger, sessionKey = "", parentPartId }: Facts): RunKind {
  if (trigger === "external") return trigger;
  if (jobId !== undefined) return payloadKind === "heartbeat" ? "heartbeat" : "cron";
  if (trigger === "internal" || trigger === "memory") return "internal";
  if (parentPartId !== undefined || sessionKey.includes(":subagent:")) return "subagent";
  return trigger === "cron" || trigger === "heartbeat" ? trigger : "interactive";
}
