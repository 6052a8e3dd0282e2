import { isStoppedByRepair } from "@/db/cancelled.ts";
import { type JobRule, WORDING_CHECKS } from "@/db/enums.ts";
import { FAILED_IN_EDITOR } from "@/db/n8n.ts";
import { endOf, type PastRun } from "../history/past-run.ts";
import type { Excess, Streak } from "../history/summary.ts";
import type { Gateway, MonitoredJob } from "../monitored.ts";
import type { EffectiveRules } from "../settings.ts";
import { causeSuffix, DAY, normalizeError, roughDuration, utc, withCount } from "../words.ts";
import type { Finding, RuleInput } from "./finding.ts";
import { sharedFailureKey } from "./shared-failure.ts";

/**
 * A finding about one job, before the job's name and id are added. Its times still use the gateway's clock.
 * `titleSuffix` is the text that follows the job's name in the title.
 */
export type JobFinding = Partial<Finding> & { rule: JobRule; titleSuffix: string };

const FAILURE_PHRASES: Readonly<Record<string, string>> = { timed_out: "timed out", interrupted: "was interrupted" };
const AFTER_STOP =
  "Open the run to see what it was doing, and whether it left work half done. The job is still enabled.";

/** Returns the findings from the summary of a job's settled runs (`standing`), most important first. */
export function findingsFromRuns(job: MonitoredJob, { now, gateway }: RuleInput): JobFinding[] {
  const { failures, misses, skips, undelivered, lastDone, lastOk, newlyBlocked, excess } = job.health.standing;
  const findingFor = (
    run: PastRun | undefined,
    rule: JobRule,
    titleSuffix: string,
    detail: string | undefined,
  ): JobFinding | undefined =>
    run && detail !== undefined ? { ...evidenceOf(run), rule, titleSuffix, detail } : undefined;
  const blockExpiry = newlyBlocked && endOf(newlyBlocked) + DAY;
  const newBlock = findingFor(newlyBlocked, "new_block", "met a new policy block", newlyBlocked?.review.newBlock);
  const slow = findingFor(lastOk, "slow", "was slow", lastOk?.review.lacksBaseline ? undefined : lastOk?.review.slow);
  return [
    failures && failedFinding(failures, { rules: job.rules, gateway, job }),
    misses && missedFinding(job, misses),
    excess && excess.firstStartedAt >= (job.health.rescheduledAt ?? 0) ? excessFinding(excess) : undefined,
    skips && skips.count >= job.rules.skipStreak ? skippingFinding(job, skips, gateway) : undefined,
    undelivered && job.definition?.delivery?.bestEffort !== true ? deliveryFinding(undelivered) : undefined,
    findingFor(lastDone, "loop", "is caught in a tool loop", lastDone?.evidence.loop),
    findingFor(lastOk, "assertion", "broke an assertion", lastOk?.review.assertion),
    newBlock && now - gateway.offsetMs < (blockExpiry ?? 0)
      ? {
          ...newBlock,
          cause: "policy" as const,
          expiresAt: blockExpiry,
          sharedKey: normalizeError(newBlock.detail ?? ""),
        }
      : undefined,
    findingFor(lastOk, "suspect", "reported success, but probably did not do its work", suspectDetail(job, gateway)),
    findingFor(lastOk, "spike", "used far more than usual", lastOk?.review.spike),
    slow && { ...slow, sharedKey: lastOk?.provider ?? "" },
  ].filter((finding) => finding !== undefined);
}

function evidenceOf(run: PastRun): Pick<Finding, "runIds" | "occurredAt" | "isImported"> {
  return { runIds: [run.id], occurredAt: endOf(run), isImported: run.imported };
}

/**
 * Imported runs count towards a live streak only once the streak continues after the import, so that an import never
 * pages anyone.
 */
function countAgainstLimit({ count, liveCount, latest }: Streak, { importedAt, offsetMs }: Gateway): number {
  return latest.imported || endOf(latest) + offsetMs > (importedAt ?? 0) ? count : liveCount;
}

/**
 * Returns why the last successful run is suspect, if that should open an incident. A check of the reply's wording can
 * be wrong, so on its own it counts only for the second suspect run in a row, or for a critical job.
 */
function suspectDetail({ rules, health }: MonitoredJob, gateway: Gateway): string | undefined {
  const { lastOk, suspects } = health.standing;
  if (lastOk === undefined) return undefined;
  const { evidence, review } = lastOk;
  const isWording = WORDING_CHECKS.some((check) => check === evidence.suspectCheck);
  if (evidence.suspect === undefined) return review.suspect;
  if (!isWording && review.tasks === undefined) return evidence.suspect;
  if (review.suspect !== undefined) return `${evidence.suspect} ${review.suspect}`;
  if (!isWording) return evidence.suspect;
  return rules.critical || (suspects && countAgainstLimit(suspects, gateway) > 1) ? evidence.suspect : undefined;
}

const inARow = (count: number): string => (count > 1 ? ` ${count} times in a row` : "");

/** `job` is absent for recurring turns outside any job. */
export function failedFinding(
  streak: Streak,
  { rules, gateway, job }: { rules: Pick<EffectiveRules, "criticalAfter">; gateway: Gateway; job?: MonitoredJob },
): JobFinding {
  const { count, latest, runIds } = streak;
  const { status, cause, provider, error, delivery } = latest;
  // The gateway's own failure count can go further back than the runs that are loaded here, but includes cancelled runs.
  const gatewayCount = (job?.state?.consecutiveErrors ?? 0) - (job?.health.standing.cancelled?.count ?? 0);
  const times = count >= rules.criticalAfter || latest.imported ? Math.max(count, gatewayCount) : count;
  const isStopped = isStoppedByRepair(latest);
  const wasDelivered = delivery === "delivered";
  return {
    ...evidenceOf(latest),
    rule: "failed",
    // If the result was delivered, the failure is unlikely to be urgent.
    severity: countAgainstLimit(streak, gateway) >= rules.criticalAfter && !wasDelivered ? "critical" : "warning",
    isSuppressed: error?.startsWith(FAILED_IN_EDITOR),
    nextStep: isStopped ? AFTER_STOP : undefined,
    titleSuffix: isStopped
      ? `was stopped by Tidewatch${times > 1 ? `, and has failed${inARow(times)}` : ""}`
      : `${FAILURE_PHRASES[status] ?? "failed"}${inARow(times)}${reasonSuffix(latest, job?.definition?.payload?.kind)}`,
    detail: wasDelivered ? `${error ?? "It gave no reason."} (Its result was delivered anyway.)` : error,
    cause,
    provider,
    runIds,
    wasDelivered,
    isUndelivered: cause === "delivery" && delivery === "failed",
    sharedKey: isStopped ? undefined : sharedFailureKey(latest, job?.name),
  };
}

function reasonSuffix({ status, cause, provider, delivery }: PastRun, payloadKind: string | undefined): string {
  if (status === "timed_out") return "";
  if (cause === "tool" && (payloadKind === "command" || payloadKind === "script")) return `: its ${payloadKind} failed`;
  return cause === "delivery" && delivery === "failed"
    ? ": its result was not delivered"
    : causeSuffix(cause, provider);
}

function excessFinding({ kind, runIds, firstStartedAt, lastStartedAt, dueCount }: Excess): JobFinding {
  const span = roughDuration(lastStartedAt - firstStartedAt);
  const finding = { rule: "too_often", runIds, occurredAt: lastStartedAt, sharedKey: "" } as const;
  return kind === "twice_for_one_slot"
    ? {
        ...finding,
        titleSuffix: "ran twice for one scheduled time",
        detail: `It succeeded at ${utc(firstStartedAt)}, and started again ${span} later.`,
      }
    : {
        ...finding,
        titleSuffix: "runs far more often than its schedule",
        detail: `It started ${runIds.length} times in ${span}, and ${dueCount === 0 ? "was not due in that time" : `was due ${withCount(dueCount, "time")}`}.`,
      };
}

function missedFinding({ rules, state, health }: MonitoredJob, { count, latest, runIds }: Streak): JobFinding {
  const wasDown = latest.cause === "gateway_restart";
  const hasRun =
    (health.standing.lastDone ?? health.standing.cancelled) !== undefined || state?.lastRunAtMs !== undefined;
  return {
    ...evidenceOf(latest),
    rule: hasRun || wasDown ? "missed" : "never_ran",
    severity: count >= rules.criticalAfter ? "critical" : "warning",
    titleSuffix:
      hasRun || wasDown
        ? `missed ${count === 1 ? "a run" : withCount(count, "run")}${wasDown ? " while the gateway was down" : ""}`
        : "has never run",
    detail: `It was due at ${utc(latest.startedAt)}, and did not start.`,
    cause: wasDown ? "gateway_restart" : null,
    runIds,
    sharedKey: wasDown ? "gateway_restart" : "",
  };
}

function skippingFinding({ rules }: MonitoredJob, streak: Streak, gateway: Gateway): JobFinding {
  const { count, latest, runIds } = streak;
  const { cause, error } = latest;
  return {
    ...evidenceOf(latest),
    isImported: latest.imported || countAgainstLimit(streak, gateway) < rules.skipStreak,
    rule: "skipping",
    titleSuffix: `was skipped${inARow(count)}`,
    detail: error,
    cause,
    runIds,
    sharedKey: normalizeError(error ?? ""),
  };
}

function deliveryFinding({ count, latest, runIds }: Streak): JobFinding {
  const detail = latest.deliveryError ?? "The run produced a result, but the gateway did not deliver it.";
  return {
    ...evidenceOf(latest),
    rule: "delivery",
    titleSuffix: `could not deliver its result${inARow(count)}`,
    detail,
    cause: "delivery",
    runIds,
    sharedKey: normalizeError(detail),
  };
}
