import { readQuery } from "@/app/_server/requests.ts";
import { list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";

export const GET = routeFor("viewer", async ({ request, db }) =>
  list(await listRuns(db, readQuery(request, runQuerySchema))),
);
