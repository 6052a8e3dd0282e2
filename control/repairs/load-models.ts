import { and, eq, or } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { readCatalogue } from "@/db/queries/catalogue.ts";
import { runs } from "@/db/schema/runs.ts";
import { loadProviders } from "@/health/providers/load.ts";
import type { RepairContext } from "./kind.ts";
import type { Models } from "./model-choice.ts";

const loaded = new WeakMap<RepairContext, Promise<Models>>();

/** Several kinds of repair need the gateway's models. They are read once for each `RepairContext`, and shared. */
export function loadModels(db: Queryable, context: RepairContext): Promise<Models> {
  const models = loaded.get(context) ?? readModels(db, context);
  loaded.set(context, models);
  return models;
}

async function readModels(db: Queryable, { gateway, now, recalculatedRunIds }: RepairContext): Promise<Models> {
  const providers = await loadProviders(db, [gateway.id], now);
  const refusedIds = providers
    .flatMap((provider) => [provider, ...provider.models])
    .flatMap(({ state, lastRefusal }) => (state === "down" && lastRefusal ? lastRefusal.runId : []));
  const isImported = or(runs.imported.getSQL(), runs.hasImportedOutcome.getSQL());
  const imported =
    refusedIds.length === 0
      ? []
      : await db
          .select({ id: runs.id })
          .from(runs)
          .where(and(eq(runs.instanceId, gateway.id), isAnyOf(runs.id, refusedIds), isImported));
  const ignoredRunIds = new Set([...recalculatedRunIds, ...imported.map(({ id }) => id)]);
  return { providers, ignoredRunIds, catalogue: await readCatalogue(db, gateway.id) };
}
