import type { CostSource } from "@/db/enums.ts";
import { addTotals, type Facts, type Model, type UsageTotals } from "../runs/facts.ts";
import { type CustomPrice, findCustomPrice } from "./custom-prices.ts";
import { findListing } from "./price-table.ts";
import { listRates, type Rates } from "./rates.ts";
import { hasTokens, readGroups, TOKEN_FIELDS, type UsageGroup } from "./usage-groups.ts";

interface Cost {
  /** Billionths of a dollar. */
  nano: number;
  source: CostSource;
}

/** A sum is only as certain as its least certain part. */
const SOURCES_LEAST_CERTAIN_FIRST: readonly CostSource[] = ["estimated", "custom", "reported"];

/**
 * Prices a run's `usage` at the time `at`. `facts` says how the usage divides among models. If any of them has no
 * price, nothing is estimated, because a partial sum would be mistaken for the whole cost.
 */
export function runCostOf(
  usage: UsageTotals,
  facts: Facts,
  at: number,
  customPrices: readonly CustomPrice[],
): { costUsd: number | null; costSource: CostSource | null } {
  const reported = { costUsd: (usage.costNano ?? 0) / 1e9, costSource: "reported" } as const;
  const unknown = { costUsd: null, costSource: null };
  if (!hasTokens(usage)) return usage.costNano === undefined ? unknown : reported;
  const groups = groupsOf(usage, facts);
  const costs = groups.map((group) => costOf(group, at, customPrices)).filter((cost) => cost !== undefined);
  if (costs.length < groups.length) return usage.costNano ? reported : unknown;
  const paid = costs.filter(({ nano }) => nano > 0);
  const sources = (paid.length > 0 ? paid : costs).map(({ source }) => source);
  return {
    costUsd: costs.reduce((sum, { nano }) => sum + nano, 0) / 1e9,
    costSource: SOURCES_LEAST_CERTAIN_FIRST.find((source) => sources.includes(source)) ?? null,
  };
}

/**
 * A reported cost ranks first, then the operator's price, then the list price. A reported 0 does not count, because
 * OpenClaw reports 0 for a model that it has no price for.
 */
export function costOf(
  { provider, model, promptTokens, usage }: UsageGroup,
  at: number,
  customPrices: readonly CustomPrice[],
): Cost | undefined {
  if (usage.costNano) return { nano: usage.costNano, source: "reported" };
  if (model === undefined) return undefined;
  const custom = findCustomPrice(customPrices, provider, model);
  if (custom) return { nano: nanoDollars(usage, custom), source: "custom" };
  const listing = findListing(provider, model);
  if (listing === undefined) return undefined;
  return {
    nano: listing === "free" ? 0 : nanoDollars(usage, listRates(listing, at, promptTokens)),
    source: "estimated",
  };
}

function nanoDollars(usage: UsageTotals, rates: Rates): number {
  const micro = TOKEN_FIELDS.reduce((sum, field) => sum + (usage[field] ?? 0) * (rates[field] ?? rates.input), 0);
  return Math.round(micro * 1000);
}

/**
 * Uses the finest division that accounts for all of the usage: by model call, or else by attempt. With neither, as for
 * a run log or a part that Tidewatch's first release stored, all of it goes to the model that ended the run.
 */
function groupsOf(usage: UsageTotals, facts: Facts): UsageGroup[] {
  const { provider, model }: Partial<Model> = facts.lastModel ?? facts.finish ?? {};
  for (const stored of [facts.callGroups, facts.attemptGroups]) {
    if (stored === undefined) continue;
    const groups = readGroups(stored);
    const total = groups.reduce<UsageTotals>((sum, group) => addTotals(sum, group.usage), {});
    if ([...TOKEN_FIELDS, "costNano" as const].every((field) => (total[field] ?? 0) === (usage[field] ?? 0)))
      return groups.map((group) => (group.model === undefined ? { ...group, provider, model } : group));
  }
  return [{ provider, model, promptTokens: 0, usage }];
}
