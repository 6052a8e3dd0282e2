import { comparisonQuery } from "@/app/_api/inputs.ts";
import { compareRuns } from "@/app/_server/comparison.ts";
import { requireRun } from "@/app/_server/lookups.ts";
import { readQuery } from "@/app/_server/requests.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { divergenceOf } from "@/components/compare/divergence.ts";
import { Refusal } from "@/db/refusal.ts";

export const GET = routeFor("viewer", async ({ request, db, id }) => {
  const run = await requireRun(db, id);
  const comparison = await compareRuns(db, run, readQuery(request, comparisonQuery).with);
  if (comparison === undefined)
    throw new Refusal("not_found", 'There is no run to compare it with. Name one in "with".');
  return json(withIsoTimes({ run, ...comparison, divergence: divergenceOf(comparison.pairs, run, comparison.base) }));
});
