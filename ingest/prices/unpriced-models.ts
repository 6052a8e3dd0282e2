import { sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { RUN_SUMS, rollupSubquery, WEEK_MS } from "@/db/rollups.ts";
import { type CustomPrice, findCustomPrice } from "./custom-prices.ts";
import { findListing } from "./price-table.ts";

export type UnpricedModel = { model: string; runs: number; inputTokens: number; outputTokens: number };

const MAX_MODELS = 200;

/** Lists the models whose tokens have no cost, over all stored runs, with the most tokens first. */
export async function listUnpricedModels(
  db: Queryable,
  customPrices: readonly CustomPrice[],
  now: number,
): Promise<UnpricedModel[]> {
  const rows = await db.execute<UnpricedModel>(sql`
    select * from (
      select model, sum(unpriced)::int as runs,
        coalesce(sum(input_tokens) filter (where cost_usd is null), 0)::float8 as "inputTokens",
        coalesce(sum(output_tokens) filter (where cost_usd is null), 0)::float8 as "outputTokens"
      from ${rollupSubquery(RUN_SUMS, { instanceIds: undefined, from: 0, to: now }, WEEK_MS)} r
      where model is not null and unpriced > 0 group by model) models
    where "inputTokens" + "outputTokens" > 0 order by "inputTokens" + "outputTokens" desc, model limit ${MAX_MODELS}`);
  // A model that has a price can still have runs without a cost, until they are recalculated.
  return rows.filter(({ model }) => !findCustomPrice(customPrices, undefined, model) && !findListing(undefined, model));
}
