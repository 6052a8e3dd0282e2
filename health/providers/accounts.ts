import { asc, eq } from "drizzle-orm";
import type { AccountReport } from "@/contract/events.ts";
import type { Queryable } from "@/db/client.ts";
import { accountReports } from "@/db/schema/instances.ts";
import { MINUTE } from "../words.ts";
import { providerKey } from "./names.ts";
import type { ChatChannel, QuotaWindow, SignIn } from "./types.ts";

/** What a gateway has reported about its providers' accounts and its chat channels. */
export interface Accounts {
  /** The sign-ins (a gateway's credentials for a provider) that the gateway will not use again until a given time. */
  cooldowns: NonNullable<AccountReport["cooldowns"]>;
  /** By provider. A window is one usage limit that resets periodically, such as a weekly one. */
  quotas: ReadonlyMap<string, QuotaWindow[]>;
  /** `since` is the time of the first of the latest reports that all gave this state. */
  signIns: (SignIn & { since: number })[];
  channels: (ChatChannel & { since: number })[];
  /**
   * The time of the latest report of quotas, sign-ins or channels, which the plugin sends only with its
   * `reportAccounts` setting on. Null if there is no recent one.
   */
  reportedAt: number | null;
}

export interface TimedReport {
  at: number;
  report: AccountReport;
}

type Section = "quotas" | "signIns" | "channels";
type Item<S extends Section> = NonNullable<AccountReport[S]>[number];

/** The plugin reports every five minutes, so this allows for a few readings that fail. */
const MAX_AGE_MS = 30 * MINUTE;
/** Percentages are rounded, and jobs come in bursts, so a shorter span gives no usable rate. */
const MIN_RATE_SPAN_MS = 20 * MINUTE;
/**
 * Matches the label of a quota that covers the whole provider. Every other label names a model, such as "Opus" or
 * "gemini-3-pro", or an additional allowance, such as "Extra usage".
 */
const PERIOD_LABEL = /\d ?[hdm]\b|hour|day|daily|week|month|token|credit|premium|budget|limit|quota/i;

export const isProviderWide = ({ label }: QuotaWindow): boolean => PERIOD_LABEL.test(label);

export function appliesToModel(window: QuotaWindow, model: string | null): boolean {
  const plain = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, "");
  return isProviderWide(window) || (model !== null && plain(model).includes(plain(window.label) || "?"));
}

/** `upTo` is how far the gateway's events have arrived, so that a silent gateway's last reports do not expire. */
export async function loadAccounts(db: Queryable, instanceId: string, upTo: number): Promise<Accounts> {
  const reports = await db
    .select({ at: accountReports.at, report: accountReports.report })
    .from(accountReports)
    .where(eq(accountReports.instanceId, instanceId))
    .orderBy(asc(accountReports.at), asc(accountReports.eventId));
  return accountsFrom(reports, upTo);
}

/** `reports` is oldest first. A report leaves out each section that could not be read. */
export function accountsFrom(reports: readonly TimedReport[], upTo: number): Accounts {
  const isFresh = ({ at }: { at: number }): boolean => upTo - at <= MAX_AGE_MS;
  const readingsOf = <S extends Section>(section: S): { at: number; items: Item<S>[] }[] =>
    reports.flatMap(({ at, report }) => (report[section] ? [{ at, items: report[section] as Item<S>[] }] : []));
  const withSince = <S extends Section>(section: S, stateOf: (item: Item<S>) => string) => {
    const readings = readingsOf(section);
    return (readings.findLast(isFresh)?.items ?? []).map((item) => {
      const changed = readings.findLastIndex(({ items }) => !items.some((old) => stateOf(old) === stateOf(item)));
      return { ...item, since: readings[changed + 1]?.at ?? upTo };
    });
  };

  const samples = readingsOf("quotas").flatMap(({ at, items }) => items.map((item) => ({ ...item, at })));
  const quotas = new Map<string, QuotaWindow[]>();
  for (const [provider, own] of groupBy(samples, (sample) => providerKey(sample.provider))) {
    const windows = [...groupBy(own, ({ label }) => label).values()].filter((window) => window.some(isFresh));
    if (windows.length > 0) quotas.set(provider, windows.map(windowOf));
  }
  return {
    cooldowns: (reports.findLast(({ report }) => report.cooldowns)?.report.cooldowns ?? []).map(withProviderKey),
    quotas,
    signIns: withSince("signIns", ({ provider, status }) => `${provider} ${status}`).map(withProviderKey),
    channels: withSince("channels", ({ channel, account, isConnected }) => `${channel} ${account} ${isConnected}`),
    reportedAt:
      reports.filter(isFresh).findLast(({ report }) => report.quotas ?? report.signIns ?? report.channels)?.at ?? null,
  };
}

const withProviderKey = <T extends { provider: string }>(item: T): T => ({
  ...item,
  provider: providerKey(item.provider),
});

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/** The rate is measured from the last time that the level fell, which is when the window reset. */
function windowOf(samples: readonly (Item<"quotas"> & { at: number })[]): QuotaWindow {
  const { label, usedPercent, resetsAt = null, at } = samples.at(-1) as (typeof samples)[number];
  const start = samples.findLast((sample, index) => sample.usedPercent < (samples[index - 1]?.usedPercent ?? Infinity));
  const [used, spanMs] = [usedPercent - (start?.usedPercent ?? usedPercent), at - (start?.at ?? at)];
  const emptyAt = used > 0 && spanMs >= MIN_RATE_SPAN_MS ? at + ((100 - usedPercent) * spanMs) / used : Infinity;
  const runsOutAt = usedPercent < 100 && emptyAt < (resetsAt ?? Infinity) ? Math.round(emptyAt) : null;
  return { label, usedPercent, resetsAt, runsOutAt, reportedAt: at };
}
