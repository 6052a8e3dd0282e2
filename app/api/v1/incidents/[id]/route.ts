import { requireIncident } from "@/app/_server/lookups.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { readIncidentHistory } from "@/db/queries/incidents.ts";

export const GET = routeFor("viewer", async ({ db, id, now }) => {
  const incident = await requireIncident(db, id, now);
  const history = (await readIncidentHistory(db, id)).map(({ at, text }) => ({ at: new Date(at).toISOString(), text }));
  return json({ ...withIsoTimes(incident), history });
});
