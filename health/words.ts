import type { Cause } from "@/db/enums.ts";
import { formatCost } from "@/format/numbers.ts";

/* Time units, and the text formatting used in incidents, advice and reports. */

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const CAUSE_LABELS: Readonly<Record<Cause, string | undefined>> = {
  rate_limit: "rate limit",
  quota: "quota spent",
  auth: "credentials rejected",
  overloaded: "overloaded",
  timeout: "timeout",
  model_unavailable: "model unavailable",
  context_overflow: "context overflow",
  delivery: "a message could not be sent",
  tool: "a tool failed",
  policy: "blocked by policy",
  gateway_restart: "gateway restart",
  network: "network error",
  config: "bad configuration",
  lock: "session locked",
  other: undefined,
};

/** The causes that originate at a model provider, and so affect every job that uses the provider. */
export const PROVIDER_CAUSES: ReadonlySet<Cause | null> = new Set([
  "rate_limit",
  "quota",
  "auth",
  "overloaded",
  "model_unavailable",
  "network",
  "timeout",
] as const);

/** Returns a suffix such as ": anthropic rate limit", or an empty string if the cause is unknown. */
export function causeSuffix(cause: Cause | null, provider: string | null): string {
  const words = cause && CAUSE_LABELS[cause];
  return words ? `: ${PROVIDER_CAUSES.has(cause) && provider ? `${provider} ` : ""}${words}` : "";
}

/** Formats a duration rounded to a single unit, such as "3 min". */
export function roughDuration(ms: number): string {
  if (ms < 10_000) return `${(ms / 1000).toFixed(1)} s`;
  if (ms < 2 * MINUTE) return `${Math.round(ms / 1000)} s`;
  if (ms < 2 * HOUR) return `${Math.round(ms / MINUTE)} min`;
  return ms < 2 * DAY ? `${Math.round(ms / HOUR)} h` : `${Math.round(ms / DAY)} days`;
}

export const formatNumber = (count: number): string => Math.round(count).toLocaleString("en");

/** An estimate from list prices is marked with a tilde, as on the pages. */
export const dollars = (usd: number, isEstimate = false): string =>
  formatCost(usd).replace(/^\$/, isEstimate && usd > 0 ? "~$&" : "$&");

export const withCount = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;

export function utc(time: number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, "")}…`;
}

export function listNames(names: readonly string[], shown = 5): string {
  const rest = names.length - shown;
  return names.slice(0, shown).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** Removes the numbers, ids and quoted values that vary between occurrences of the same error. */
export function normalizeError(text: string): string {
  return text
    .slice(0, 200)
    .toWellFormed()
    .toLowerCase()
    .replace(/"[^"]*"|`[^`]*`|\S*[\d/]\S*/g, "#");
}
