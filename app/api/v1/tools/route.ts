import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, requestScope } from "@/app/_server/scope.ts";
import { readToolReport } from "@/db/queries/tools.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) =>
  json(withIsoTimes(await readToolReport(db, requestScope(request, DEFAULT_RANGES.tools, now)))),
);
