import { readQuery } from "@/app/_server/requests.ts";
import { list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { incidentQuerySchema, listIncidents } from "@/db/queries/incidents.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) =>
  list(await listIncidents(db, readQuery(request, incidentQuerySchema), now)),
);
