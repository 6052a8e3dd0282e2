import { eq, like } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { mapRead, type Read, readTogether, rowsOf } from "@/db/read-together.ts";
import { settings } from "@/db/schema/server.ts";
import { writeSetting } from "@/db/settings.ts";
import { derivedId } from "../ids.ts";

const name = z
  .string()
  .trim()
  .min(1)
  .max(500)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, "must not contain control characters");
const rate = z.number().min(0).max(10_000).describe("US dollars for a million tokens.");

export const customPriceSchema = z.strictObject({
  model: name.describe("The model's name, exactly as runs show it."),
  provider: name.nullable().default(null).describe("Null applies the price to every provider of the model."),
  input: rate,
  output: rate,
  cacheRead: rate.nullable().default(null),
  cacheWrite: rate.nullable().default(null),
});

export type CustomPrice = z.output<typeof customPriceSchema> & { id: string };

/** Each price is a setting of its own, so that two edits at once cannot overwrite each other. */
const SETTING_PREFIX = "price:";

export const CUSTOM_PRICES: Read<CustomPrice[]> = mapRead(
  rowsOf(settings, like(settings.name, `${SETTING_PREFIX}%`)),
  (rows) => rows.map(({ value }) => value as CustomPrice).sort((a, b) => a.model.localeCompare(b.model)),
);

export async function listCustomPrices(db: Queryable): Promise<CustomPrice[]> {
  return (await readTogether(db, CUSTOM_PRICES))[0];
}

/** Adds a price, or replaces the one for the same model and provider. */
export async function saveCustomPrice(db: Queryable, input: z.output<typeof customPriceSchema>): Promise<CustomPrice> {
  const price = { id: derivedId("price", input.provider ?? "", input.model), ...input };
  await writeSetting(db, SETTING_PREFIX + price.id, price);
  return price;
}

export async function deleteCustomPrice(db: Queryable, id: string): Promise<CustomPrice | undefined> {
  const [row] = await db
    .delete(settings)
    .where(eq(settings.name, SETTING_PREFIX + id))
    .returning();
  return row?.value as CustomPrice | undefined;
}

/** A price for this provider takes precedence over a price for every provider. */
export function findCustomPrice(
  prices: readonly CustomPrice[],
  provider: string | undefined,
  model: string,
): CustomPrice | undefined {
  const ofModel = prices.filter((price) => price.model === model);
  return ofModel.find((price) => price.provider === provider) ?? ofModel.find((price) => price.provider === null);
}

export function describePrice({ model, provider }: CustomPrice): string {
  return `the price of ${model}${provider === null ? "" : ` at ${provider}`}`;
}
