/** Shown for a value that was not reported. */
export const DASH = "–";

type OptionalNumber = number | null | undefined;

const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const dollars = new Intl.NumberFormat("en", { style: "currency", currency: "USD" });

export function formatCount(count: OptionalNumber): string {
  return count == null ? DASH : whole.format(count);
}

export function formatTokens(count: OptionalNumber): string {
  return count == null || count < 10_000 ? formatCount(count) : compact.format(count).replace("K", "k");
}

/** A third decimal appears only below ten cents, and only if it is not zero. */
export function formatCost(usd: OptionalNumber): string {
  if (usd == null) return DASH;
  if (usd === 0 || usd >= 0.0995) return dollars.format(usd);
  return usd < 0.0005 ? "<$0.001" : `$${usd.toFixed(3).replace(/0$/, "")}`;
}

export function formatDuration(ms: OptionalNumber): string {
  if (ms == null) return DASH;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`.replace(" 0 s", "");
  const minutes = Math.round(seconds / 60);
  if (minutes < 2880) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`.replace(" 0 min", "");
  return `${Math.floor(minutes / 1440)} d ${Math.floor((minutes % 1440) / 60)} h`.replace(" 0 h", "");
}

/** Formats a fraction as a percentage. A value is never rounded to 0% or 100%. */
export function formatPercent(fraction: OptionalNumber): string {
  if (fraction == null) return DASH;
  if (fraction === 0 || fraction === 1) return `${fraction * 100}%`;
  return fraction < 0.001 ? "<0.1%" : `${Math.min(fraction * 100, 99.9).toFixed(1)}%`;
}

export function formatBytes(bytes: number): string {
  return bytes >= 2 ** 30 ? `${(bytes / 2 ** 30).toFixed(1)} GB` : `${Math.round(bytes / 2 ** 20)} MB`;
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Sums the known values. Returns null only if every value is unknown. */
export function sumOf(values: readonly OptionalNumber[]): number | null {
  return values.reduce<number | null>((sum, value) => (value == null ? sum : (sum ?? 0) + value), null);
}
