import type { Rule } from "@/db/vocabulary.ts";
import { because, cut, HOUR, PROVIDER_CAUSES, someOf } from "../words.ts";
import type { Finding } from "./finding.ts";

/** A finding that stands for others, which then have no incident of their own. */
export type Grouped = Finding & { memberKeys?: string[] };

const MIN_GROUP = 3;
/** Trouble that is further apart than this is not taken to have one cause. */
export const TOGETHER_MS = 6 * HOUR;

const PREDICATES: Readonly<Partial<Record<Rule, string>>> = {
  failed: "failed",
  missed: "missed a run",
  never_ran: "not running",
  stuck: "stuck",
  skipping: "skipped again and again",
  delivery: "could not deliver",
  new_block: "met a new policy block",
  slow: "slow",
  one_shot_lost: "vanished without having run",
};

/** A group that has an incident keeps it down to its last member, so that it does not fall apart into new alerts. */
export function groupFindings(
  findings: readonly Finding[],
  watchedKeys: ReadonlySet<string>,
  jobNames: ReadonlyMap<string, string>,
): Grouped[] {
  const alone: Grouped[] = [];
  const groups = new Map<string, Finding[]>();
  const usualProviders = usualProviderByCause(findings);
  for (const finding of findings) {
    const key = groupKeyOf(finding, usualProviders, watchedKeys);
    if (key === undefined) alone.push(finding);
    else if (!groups.get(key)?.push(finding)) groups.set(key, [finding]);
  }
  const grouped = [...groups].flatMap(([key, members]): Grouped[] => {
    members.sort((a, b) => (b.occurredAt ?? 0) - (a.occurredAt ?? 0));
    const [newest] = members;
    const together = members.filter(
      ({ occurredAt = 0, isHeld }) => !isHeld && (newest?.occurredAt ?? 0) - occurredAt <= TOGETHER_MS,
    );
    // Frequent jobs would otherwise each turn critical, with a message of its own, before a third had run.
    const isOutage = together.some(
      ({ severity, cause }) => severity === "critical" && PROVIDER_CAUSES.has(cause ?? null),
    );
    const jobCount = new Set(together.flatMap(({ jobIds }) => jobIds)).size;
    const isGroup = watchedKeys.has(key) || jobCount >= (isOutage ? 2 : MIN_GROUP);
    return newest && isGroup ? [asOne(key, newest, members, jobNames)] : members;
  });
  return [...alone, ...grouped];
}

function groupKeyOf(
  { rule, sharedKey, cause, provider, isImported }: Finding,
  usualProviders: ReadonlyMap<unknown, string>,
  watchedKeys: ReadonlySet<string>,
): string | undefined {
  if (sharedKey === undefined) return undefined;
  // Imported trouble must not make a crowd of one live failure.
  const kind = isImported ? "imported" : "shared";
  // A restart cuts some runs off and swallows others, and is still one event.
  if (sharedKey === "gateway_restart") return `${kind} gateway_restart`;
  const unnamed = `${kind} ${rule === "never_ran" ? "missed" : rule} ${sharedKey} `;
  if (rule !== "failed" || !PROVIDER_CAUSES.has(cause ?? null)) return unnamed;
  // A group keeps its key when its provider is first named, and when the last run that named it recovers.
  const usual = usualProviders.get(cause);
  if (usual === undefined) return [...watchedKeys].find((key) => key.startsWith(unnamed)) ?? unnamed;
  return (provider ?? usual) === usual && watchedKeys.has(unnamed) ? unnamed : unnamed + (provider ?? usual);
}

/** A run that fails before its first model call names no provider, and is counted with the most that do. */
function usualProviderByCause(findings: readonly Finding[]): Map<unknown, string> {
  const counts = new Map<string, number>();
  const usual = new Map<unknown, string>();
  for (const { cause, provider } of findings) {
    if (!provider) continue;
    const count = (counts.get(cause + provider) ?? 0) + 1;
    counts.set(cause + provider, count);
    if (count > (counts.get(`${cause}${usual.get(cause)}`) ?? 0)) usual.set(cause, provider);
  }
  return usual;
}

function asOne(
  key: string,
  newest: Finding,
  members: readonly Finding[],
  jobNames: ReadonlyMap<string, string>,
): Grouped {
  const jobIds = [...new Set(members.flatMap((member) => member.jobIds))];
  const { rule, cause = null } = newest;
  const provider = members.find((member) => member.provider)?.provider ?? null;
  const isRestart = newest.sharedKey === "gateway_restart";
  const what = isRestart
    ? "hit by a gateway restart"
    : `${PREDICATES[rule]}${rule === "failed" ? because(cause, provider) : ""}`;
  // A restart is over by the time that it is known, and nobody need be woken to end it.
  const isUrgent =
    (!isRestart && ["failed", "missed", "never_ran", "stuck"].includes(rule)) ||
    members.some(({ severity }) => severity === "critical");
  return {
    key,
    rule,
    severity: isUrgent ? "critical" : "warning",
    title: jobIds.length === 1 ? newest.title : `${jobIds.length} jobs ${what}`,
    detail: [`${someOf(jobIds.map((id) => cut(jobNames.get(id) ?? id, 100)))}.`, newest.detail]
      .filter(Boolean)
      .join("\n"),
    cause,
    jobIds,
    runIds: members.flatMap(({ runIds }) => runIds.slice(0, 1)),
    occurredAt: newest.occurredAt,
    expiresAt: newest.expiresAt,
    lastSuccessAt: Math.max(...members.map(({ lastSuccessAt = 0 }) => lastSuccessAt)) || undefined,
    isHeld: members.every(({ isHeld }) => isHeld),
    isImported: newest.isImported,
    isExternal: newest.isExternal,
    memberKeys: members.map((member) => member.key),
  };
}
