import { fieldsOf, textOf } from "@/contract/fields.ts";
import type { Cause, Rule } from "@/db/enums.ts";
import { isActive, type MonitoredJob } from "../monitored.ts";
import { type Accounts, appliesToModel, isProviderWide } from "../providers/accounts.ts";
import { makerOf } from "../providers/names.ts";
import type { Health, ProviderHealth, QuotaWindow } from "../providers/types.ts";
import { DAY, listNames, MINUTE, truncate, utc, withCount } from "../words.ts";
import type { Finding, RuleInput } from "./finding.ts";

/** The rules about providers' accounts and chat channels read these besides the `RuleInput`. */
export interface ProviderInput {
  accounts: Accounts;
  providers: readonly ProviderHealth[];
  /** The keys of the findings that already have an incident. */
  watchedKeys: ReadonlySet<string>;
}

const WARN_PERCENT = 90;
/**
 * A quota that is less used than this gets no finding, because one burst of jobs would be enough to predict that it
 * runs out. An open incident lasts until usage is below this level.
 */
const WATCH_PERCENT = 60;
/**
 * A channel reconnects, and a person signs in again, within minutes. So a disconnection or a lost sign-in counts only
 * if it lasts for several of the plugin's five-minute reports.
 */
const MIN_BROKEN_MS = 9 * MINUTE;
const LONGEST_LIMIT_MS = 8 * DAY;
const LIMIT_CAUSES: ReadonlySet<Cause | null | undefined> = new Set([
  "rate_limit",
  "quota",
  "auth",
  "overloaded",
] as const);

const isAboutLimit = ({ rule, cause }: Finding): boolean =>
  (rule === "failed" || rule === "skipping") && LIMIT_CAUSES.has(cause);
const isSignedOut = ({ status }: { status: string }): boolean => status === "expired" || status === "missing";
const isOwnModelOf = ({ jobIds, fallbackJobIds }: Health, jobId: string): boolean =>
  jobIds.includes(jobId) && !fallbackJobIds.includes(jobId);
const namesOf = (jobs: readonly MonitoredJob[]): string =>
  listNames(
    jobs.map(({ name }) => truncate(name, 100)),
    10,
  );

/** Working out providers' states reads runs, so a health check does it only if the result can change a finding. */
export function needsProviders(findings: readonly Finding[], accounts: Accounts, now: number): boolean {
  return (
    findings.some((finding) => isAboutLimit(finding) && now - (finding.occurredAt ?? now) < LONGEST_LIMIT_MS) ||
    [...accounts.quotas.values()].flat().some(({ usedPercent }) => usedPercent >= WATCH_PERCENT) ||
    accounts.signIns.some(isSignedOut)
  );
}

/**
 * If a provider refused the job, adds the time at which its limit resets to the finding's detail. That goes first,
 * because channels cut off the end of a long detail.
 */
export function withResetTime(finding: Finding, providers: readonly ProviderHealth[], input: RuleInput): Finding {
  if (!isAboutLimit(finding)) return finding;
  const [runId, jobId = ""] = [finding.runIds[0], finding.jobIds[0]];
  const limit = providers
    .flatMap((provider) => [...provider.models.map((model) => ({ ...model, provider: provider.provider })), provider])
    .filter(({ resetsAt }) => (resetsAt ?? 0) + input.gateway.offsetMs > input.now)
    .find((item) => item.lastRefusal?.runId === runId || isOwnModelOf(item, jobId));
  if (!limit?.resetsAt) return finding;
  const time = utc(Math.ceil(limit.resetsAt / MINUTE) * MINUTE);
  const sentence =
    limit.resetSource === "cooldown"
      ? `The gateway will not try ${limit.provider} again until ${time}.`
      : `The ${limit.provider} limit resets at ${time}.`;
  return { ...finding, detail: [sentence, finding.detail].filter(Boolean).join("\n") };
}

/** Returns the findings about quotas, sign-ins and chat channels. */
export function accountFindings(input: RuleInput, state: ProviderInput): Finding[] {
  const muted: readonly Rule[] = input.rules.mutedRules;
  const jobs = input.jobs.filter(isActive);
  return [
    ...quotaFindings(jobs, state, input),
    ...signInFindings(jobs, state, input),
    ...channelFindings(jobs, state, input),
  ].filter(({ rule }) => !muted.includes(rule));
}

function quotaFindings(jobs: readonly MonitoredJob[], state: ProviderInput, input: RuleInput): Finding[] {
  return [...state.accounts.quotas].flatMap(([name, windows]) =>
    windows.flatMap((window) => {
      const { label, usedPercent, resetsAt, runsOutAt, reportedAt } = window;
      const key = `quota_low ${name} ${label}`;
      const mayRunOut = usedPercent >= WATCH_PERCENT && (runsOutAt !== null || state.watchedKeys.has(key));
      const users = usersOf(name, window, state.providers).filter(
        ({ jobIds, state }) => jobIds.length > 0 || state !== "unknown",
      );
      if ((usedPercent < WARN_PERCENT && !mayRunOut) || (resetsAt ?? Infinity) <= reportedAt || users.length === 0)
        return [];
      const due = jobs
        .filter((job) => users.some((user) => isOwnModelOf(user, job.id)))
        .filter((job) => resetsAt === null || nextRunOf(job) < resetsAt)
        .sort((a, b) => nextRunOf(a) - nextRunOf(b));
      const until = resetsAt === null ? "using it" : "due before it resets";
      const detail = [
        resetsAt !== null && `It resets at ${utc(resetsAt)}.`,
        runsOutAt !== null && `At the recent rate it runs out at about ${utc(runsOutAt)}.`,
        due.length === 0 ? `No job is ${until}.` : `${withCount(due.length, "job")} ${until}: ${namesOf(due)}.`,
      ];
      const level = usedPercent >= 100 ? "is used up" : `is ${Math.floor(usedPercent)}% used`;
      return {
        key,
        rule: "quota_low",
        severity: "warning",
        title: `The ${name} quota (${label}) on ${input.gateway.name} ${level}`,
        detail: detail.filter(Boolean).join(" "),
        jobIds: due.map(({ id }) => id),
        runIds: [],
      };
    }),
  );
}

function usersOf(name: string, window: QuotaWindow, providers: readonly ProviderHealth[]): Health[] {
  const own = providers.filter(({ provider }) => provider === name || makerOf(provider) === name);
  if (isProviderWide(window)) return own;
  return own.flatMap(({ models }) => models.filter(({ model }) => appliesToModel(window, model)));
}

function nextRunOf({ state, health }: MonitoredJob): number {
  return state?.nextRunAtMs ?? health.nextSlotAt ?? Number.MAX_SAFE_INTEGER;
}

function hasLasted(since: number, { reportedAt }: Accounts): boolean {
  return (reportedAt ?? since) - since >= MIN_BROKEN_MS;
}

function signInFindings(jobs: readonly MonitoredJob[], state: ProviderInput, input: RuleInput): Finding[] {
  return state.accounts.signIns.filter(isSignedOut).flatMap(({ provider: name, status, since, isRenewable }) => {
    const provider = state.providers.find((item) => item.provider === name);
    const users = jobs.filter(({ id }) => provider?.jobIds.includes(id));
    if (provider === undefined || users.length === 0 || !hasLasted(since, state.accounts)) return [];
    const { lastRefusal, lastSuccessAt } = provider;
    const isRefused = lastRefusal?.cause === "auth" && lastRefusal.at > (lastSuccessAt ?? 0);
    // A success shows that another credential works, and OpenClaw renews a lapsed OAuth token when it next needs it.
    if (!isRefused && (isRenewable || (lastSuccessAt ?? 0) > since)) return [];
    return {
      key: `sign_in ${name}`,
      rule: "sign_in",
      severity: "warning",
      title: `The ${name} sign-in on ${input.gateway.name} ${status === "expired" ? "has expired" : "is missing"}`,
      detail: `It is needed by ${namesOf(users)}.`,
      jobIds: users.map(({ id }) => id),
      runIds: [],
      // A job that has already failed for this reason has its own incident.
      isSuppressed: users.some(({ health }) => health.standing.failures?.latest.cause === "auth"),
    };
  });
}

function channelFindings(jobs: readonly MonitoredJob[], { accounts }: ProviderInput, input: RuleInput): Finding[] {
  return accounts.channels.flatMap(({ channel, account, isDefault, isConnected, since }) => {
    if (isConnected || !hasLasted(since, accounts)) return [];
    const users = jobs.filter(({ definition }) => {
      const { mode, channel: target, accountId } = fieldsOf(definition?.delivery);
      const isOwnAccount = textOf(accountId) ? accountId === account : isDefault;
      return mode !== "none" && mode !== "webhook" && textOf(target)?.toLowerCase() === channel && isOwnAccount;
    });
    if (users.length === 0) return [];
    return {
      key: `chat_channel ${channel} ${account}`,
      rule: "chat_channel",
      severity: "warning",
      title: `${channel}${isDefault ? "" : ` (${account})`} on ${input.gateway.name} is disconnected`,
      detail: `It delivers the results of ${namesOf(users)}.`,
      jobIds: users.map(({ id }) => id),
      runIds: [],
    };
  });
}
