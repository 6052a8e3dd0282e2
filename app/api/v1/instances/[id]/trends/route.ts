import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, requestScope } from "@/app/_server/scope.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { readOutages } from "@/db/queries/overview.ts";
import { readVitalHours } from "@/db/queries/vital-trends.ts";
import { Refusal } from "@/db/refusal.ts";

export const GET = routeFor("viewer", async ({ request, db, id, now }) => {
  if ((await listInstances(db, now, id)).length === 0) throw new Refusal("not_found", "There is no such instance.");
  const scope = { ...requestScope(request, DEFAULT_RANGES.instances, now), instanceIds: [id] };
  const [hours, outages] = await Promise.all([readVitalHours(db, scope), readOutages(db, scope)]);
  return json(withIsoTimes({ hours, outages }));
});
