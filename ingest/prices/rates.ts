import type { ConditionalPrice, ModelInfo, ModelPrice } from "@pydantic/genai-prices";

/** Prices in US dollars for a million tokens. Cached tokens with no price of their own cost as much as input. */
export interface Rates {
  input: number;
  output: number;
  cacheRead?: number | null;
  cacheWrite?: number | null;
}

const DAY_MS = 86_400_000;

/**
 * Returns a model's list prices at a time. `promptTokens` is the size of one request, which selects the price tier, as
 * some models charge more for a long prompt.
 */
export function listRates({ prices }: ModelInfo, at: number, promptTokens: number): Rates {
  const current = Array.isArray(prices) ? pricesAt(prices, at) : prices;
  const rateOf = (key: string): number | undefined => {
    const price = current[key];
    if (typeof price !== "object") return price;
    return price.tiers.findLast(({ start }) => promptTokens > start)?.price ?? price.base;
  };
  return {
    input: rateOf("input_mtok") ?? 0,
    output: rateOf("output_mtok") ?? 0,
    cacheRead: rateOf("cache_read_mtok"),
    cacheWrite: rateOf("cache_write_mtok"),
  };
}

/**
 * The table lists periods oldest first, and peak hours last. It cannot give peak hours a start date, so they are taken
 * to belong to the period that they follow. The library's own `calcPrice` applies today's peak prices to all dates.
 */
function pricesAt(periods: readonly ConditionalPrice[], at: number): ModelPrice {
  let current = periods[0]?.prices ?? {};
  for (const { constraint, prices } of periods) {
    if (constraint?.type === "start_date" && at < Date.parse(constraint.start_date)) break;
    if (constraint?.type !== "time_of_date" || isInHours(at, constraint.start_time, constraint.end_time))
      current = prices;
  }
  return current;
}

/** The hours may span midnight. */
function isInHours(at: number, startTime: string, endTime: string): boolean {
  const [start = 0, end = 0] = [startTime, endTime].map((time) => Date.parse(`1970-01-01T${time}`));
  const sinceStart = (time: number): number => (((time - start) % DAY_MS) + DAY_MS) % DAY_MS;
  return sinceStart(at) < sinceStart(end);
}
