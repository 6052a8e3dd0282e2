import { requireRun } from "@/app/_server/lookups.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("viewer", async ({ db, id }) => json(withIsoTimes(await requireRun(db, id))));
