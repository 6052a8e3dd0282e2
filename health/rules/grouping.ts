import type { Rule } from "@/db/enums.ts";
import { causeSuffix, HOUR, listNames, PROVIDER_CAUSES, truncate, withCount } from "../words.ts";
import type { Finding } from "./finding.ts";

/** A finding that may represent a group of findings. The members of a group get no incident of their own. */
export type GroupedFinding = Finding & { memberKeys?: string[]; turnsNames?: string[] };

const MIN_GROUP = 3;
/** Problems that are further apart than this are not assumed to have a common cause. */
export const GROUP_WINDOW_MS = 6 * HOUR;

const TITLE_PHRASES: Readonly<Partial<Record<Rule, string>>> = {
  failed: "failed",
  missed: "missed a run",
  never_ran: "not running",
  stuck: "stuck",
  skipping: "skipped again and again",
  delivery: "could not deliver their results",
  new_block: "met a new policy block",
  slow: "slow",
  too_often: "ran more often than scheduled",
  one_shot_lost: "vanished without having run",
};

/**
 * Combines findings that probably have a common cause. A group that already has an incident stays a group down to its
 * last member, so that it does not split into new alerts. `watchedKeys` are the keys that already have an incident.
 */
export function groupFindings(
  findings: readonly Finding[],
  watchedKeys: ReadonlySet<string>,
  jobNames: ReadonlyMap<string, string>,
): GroupedFinding[] {
  const ungrouped: GroupedFinding[] = [];
  const groups = new Map<string, Finding[]>();
  const commonProviders = commonProviderByCause(findings);
  for (const finding of findings) {
    const key = groupKeyOf(finding, commonProviders, watchedKeys);
    if (key === undefined) ungrouped.push(finding);
    else if (!groups.get(key)?.push(finding)) groups.set(key, [finding]);
  }
  const grouped = [...groups].flatMap(([key, members]): GroupedFinding[] => {
    members.sort((a, b) => (b.occurredAt ?? 0) - (a.occurredAt ?? 0));
    const [newest] = members;
    const recentMembers = members.filter(
      ({ occurredAt = 0, isSuppressed }) => !isSuppressed && (newest?.occurredAt ?? 0) - occurredAt <= GROUP_WINDOW_MS,
    );
    // In a provider outage two jobs are enough for a group. Otherwise frequent jobs would each become critical, and
    // each send a message, before a third job had run.
    const isOutage = recentMembers.some(
      ({ severity, cause }) => severity === "critical" && PROVIDER_CAUSES.has(cause ?? null),
    );
    const size = new Set(recentMembers.flatMap(({ jobIds, turnsName }) => turnsName ?? jobIds)).size;
    const isGroup = watchedKeys.has(key) || size >= (isOutage ? 2 : MIN_GROUP);
    return newest && isGroup ? [mergeFindings(key, newest, members, jobNames)] : members;
  });
  return [...ungrouped, ...grouped];
}

function groupKeyOf(
  { rule, sharedKey, cause, provider, isImported }: Finding,
  commonProviders: ReadonlyMap<unknown, string>,
  watchedKeys: ReadonlySet<string>,
): string | undefined {
  if (sharedKey === undefined) return undefined;
  // Imported failures are grouped separately, so that they do not turn a single live failure into a group.
  const kind = isImported ? "imported" : "shared";
  // A restart interrupts some runs and causes others to be missed, but is still one event.
  if (sharedKey === "gateway_restart") return `${kind} gateway_restart`;
  const keyWithoutProvider = `${kind} ${rule === "never_ran" ? "missed" : rule} ${sharedKey} `;
  if (rule !== "failed" || !PROVIDER_CAUSES.has(cause ?? null)) return keyWithoutProvider;
  // A group keeps its key when a run first reports the provider, and when the last job that reported it recovers.
  const commonProvider = commonProviders.get(cause);
  if (commonProvider === undefined)
    return [...watchedKeys].find((key) => key.startsWith(keyWithoutProvider)) ?? keyWithoutProvider;
  return (provider ?? commonProvider) === commonProvider && watchedKeys.has(keyWithoutProvider)
    ? keyWithoutProvider
    : keyWithoutProvider + (provider ?? commonProvider);
}

/**
 * Returns the most common provider for each cause. A run that fails before its first model call reports no provider,
 * and is grouped under the most common one.
 */
function commonProviderByCause(findings: readonly Finding[]): Map<unknown, string> {
  const counts = new Map<string, number>();
  const byCause = new Map<unknown, string>();
  for (const { cause, provider } of findings) {
    if (!provider) continue;
    const count = (counts.get(cause + provider) ?? 0) + 1;
    counts.set(cause + provider, count);
    if (count > (counts.get(`${cause}${byCause.get(cause)}`) ?? 0)) byCause.set(cause, provider);
  }
  return byCause;
}

function mergeFindings(
  key: string,
  newest: Finding,
  members: readonly Finding[],
  jobNames: ReadonlyMap<string, string>,
): GroupedFinding {
  const jobIds = [...new Set(members.flatMap((member) => member.jobIds))];
  const turnsNames = members.flatMap(({ turnsName }) => turnsName ?? []);
  const { rule, cause = null } = newest;
  const provider = members.find((member) => member.provider)?.provider ?? null;
  const isRestart = newest.sharedKey === "gateway_restart";
  const causeWords = members.every(({ isUndelivered }) => isUndelivered)
    ? ": their results were not delivered"
    : causeSuffix(cause, provider);
  const reason = cause === "other" || cause === "tool" ? " with the same error" : causeWords;
  const what = isRestart ? "hit by a gateway restart" : `${TITLE_PHRASES[rule]}${rule === "failed" ? reason : ""}`;
  // A restart is already over when it is detected, so nobody needs to be paged to fix it.
  const isUrgent =
    (!isRestart && ["failed", "missed", "never_ran", "stuck"].includes(rule)) ||
    members.some(({ severity }) => severity === "critical");
  return {
    key,
    rule,
    severity: isUrgent ? "critical" : "warning",
    title: jobIds.length + turnsNames.length === 1 ? newest.title : `${subjectOf(jobIds.length, turnsNames)} ${what}`,
    detail: [
      `${listNames([...turnsNames, ...jobIds.map((id) => truncate(jobNames.get(id) ?? id, 100))])}.`,
      newest.detail,
    ]
      .filter(Boolean)
      .join("\n"),
    cause,
    jobIds,
    runIds: members.flatMap(({ runIds }) => runIds.slice(0, 1)),
    occurredAt: newest.occurredAt,
    expiresAt: newest.expiresAt,
    lastSuccessAt: Math.max(...members.map(({ lastSuccessAt = 0 }) => lastSuccessAt)) || undefined,
    isSuppressed: members.every(({ isSuppressed }) => isSuppressed),
    isImported: newest.isImported,
    workKind: newest.workKind,
    wasDelivered: newest.wasDelivered,
    turnsNames,
    memberKeys: members.map((member) => member.key),
  };
}

function subjectOf(jobCount: number, turnsNames: readonly string[]): string {
  const turns = turnsNames.length > 1 ? `${turnsNames.length} recurring turns` : turnsNames[0];
  return [jobCount > 0 && withCount(jobCount, "job"), turns].filter(Boolean).join(" and ");
}
