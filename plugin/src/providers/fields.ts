import type { AccountReport } from "@/contract/events.ts";
import { countOf, type Fields, fieldsOf, listOf, nameOf } from "@/contract/fields.ts";

/*
 * Builds the sections of an `account_report` event. A sign-in profile is a credential that OpenClaw stores for a
 * provider, and a cooldown is a period after a failure in which OpenClaw does not use it. OpenClaw keeps credentials,
 * e-mail addresses and phone numbers beside these fields, in the names of sign-in profiles, and in its error texts. So
 * each reader builds a new object from named fields, and copies no free text.
 */

type Section<Name extends keyof AccountReport> = NonNullable<AccountReport[Name]>;

const MAX_ITEMS = 200;
const MAX_TIME = 253_402_300_799_999;
const SIGN_IN_STATES = ["ok", "static", "expiring", "expired", "missing"];
const PLAIN_NAME = /^[\w .:/()+-]{1,100}$/;
/** An account's id is chosen by the operator, who may use an address or a phone number. */
const PLAIN_ACCOUNT = /^(?!.*\d{6})[\w-]{1,40}$/;

const plainNameOf = (value: unknown): string | undefined => PLAIN_NAME.exec(nameOf(value) ?? "")?.[0];
const timeOf = (value: unknown): number | undefined =>
  (countOf(value) ?? Infinity) <= MAX_TIME ? countOf(value) : undefined;
const recordsOf = (value: unknown): Fields[] => listOf(value).map(fieldsOf);

/** Reads an agent's store of sign-in profiles. A key that is written in the config is `inline-api-key:PROVIDER`. */
export function cooldownsIn(stores: readonly unknown[], now: number): Section<"cooldowns"> {
  const cooldowns = stores.map(fieldsOf).flatMap(({ usageStats, profiles }) =>
    Object.entries(fieldsOf(usageStats)).flatMap(([id, value]) => {
      const stats = fieldsOf(value);
      const provider = plainNameOf(fieldsOf(fieldsOf(profiles)[id]).provider ?? /^inline-api-key:(.+)/.exec(id)?.[1]);
      const [longest] = [
        { until: timeOf(stats.disabledUntil) ?? 0, model: undefined },
        { until: timeOf(stats.blockedUntil) ?? 0, model: plainNameOf(stats.blockedModel) },
        { until: timeOf(stats.cooldownUntil) ?? 0, model: plainNameOf(stats.cooldownModel) },
      ].sort((a, b) => b.until - a.until);
      return provider && longest && longest.until > now ? [{ provider, ...longest }] : [];
    }),
  );
  return cooldowns.slice(0, MAX_ITEMS);
}

/** Reads the result of `usage.status`. */
export function quotasIn(result: Fields): Section<"quotas"> {
  const quotas = recordsOf(result.providers).flatMap((item) =>
    recordsOf(item.windows).flatMap((window) => {
      const [provider, label, used] = [plainNameOf(item.provider), plainNameOf(window.label), window.usedPercent];
      if (provider === undefined || label === undefined || typeof used !== "number" || !(used >= 0)) return [];
      return [{ provider, label, usedPercent: Math.min(used, 100), resetsAt: timeOf(window.resetAt) }];
    }),
  );
  return quotas.slice(0, MAX_ITEMS);
}

/**
 * Reads the result of `models.authStatus`, which gives a provider the state of its worst profile. The best state is
 * reported instead, because one working profile is enough.
 */
export function signInsIn(result: Fields): Section<"signIns"> | undefined {
  if (result.unavailable !== undefined) return undefined;
  const signIns = recordsOf(result.providers).flatMap((item) => {
    const profiles = recordsOf(item.profiles);
    const status = SIGN_IN_STATES.find((state) => [item, ...profiles].some((entry) => entry.status === state));
    const provider = plainNameOf(item.provider);
    if (provider === undefined || status === undefined) return [];
    const expiresAt = status === item.status ? timeOf(fieldsOf(item.expiry).at) : undefined;
    return [{ provider, status, expiresAt, isRenewable: profiles.some(({ type }) => type === "oauth") }];
  });
  return signIns.slice(0, MAX_ITEMS);
}

/** Reads the result of `channels.status`. A channel that polls or takes webhooks has no `connected`. */
export function channelsIn(result: Fields, digest: (value: unknown) => string): Section<"channels"> {
  const channels = Object.entries(fieldsOf(result.channelAccounts)).flatMap(([name, accounts]) =>
    recordsOf(accounts).flatMap(({ accountId, enabled, configured, running, connected }) => {
      const [channel, id] = [plainNameOf(name), nameOf(accountId) ?? "default"];
      if (channel === undefined || enabled === false || configured === false) return [];
      return {
        channel,
        account: PLAIN_ACCOUNT.test(id) ? id : digest(id).slice(0, 8),
        isDefault: id === (fieldsOf(result.channelDefaultAccountId)[name] ?? "default"),
        isConnected: running !== false && connected !== false,
      };
    }),
  );
  return channels.slice(0, MAX_ITEMS);
}
