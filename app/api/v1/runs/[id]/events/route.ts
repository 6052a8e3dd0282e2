import { requireRun } from "@/app/_server/lookups.ts";
import { readQuery } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { eventQuerySchema, listRunEvents } from "@/db/queries/events.ts";

export const GET = routeFor("viewer", async ({ request, db, id }) =>
  json(await listRunEvents(db, await requireRun(db, id), readQuery(request, eventQuerySchema))),
);
