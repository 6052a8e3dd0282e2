import { requireIncident } from "@/app/_server/lookups.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { nameOf } from "@/auth/access.ts";
import { resolveIncident } from "@/health/incidents/actions.ts";

export const POST = routeFor("operator", async ({ db, id, principal, now }) => {
  await resolveIncident(db, id, nameOf(principal), now);
  return json(withIsoTimes(await requireIncident(db, id, now)));
});
