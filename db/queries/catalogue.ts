import { eq } from "drizzle-orm";
import type { ModelCatalogue } from "@/contract/events.ts";
import type { Queryable } from "../client.ts";
import { modelCatalogues } from "../schema/instances.ts";

/** Returns the gateway's models as its plugin last reported them, or null if it has not. */
export async function readCatalogue(db: Queryable, instanceId: string): Promise<ModelCatalogue | null> {
  const [row] = await db.select().from(modelCatalogues).where(eq(modelCatalogues.instanceId, instanceId));
  return row?.catalogue ?? null;
}
