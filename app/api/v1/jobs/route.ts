import { readQuery } from "@/app/_server/requests.ts";
import { list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { jobQuerySchema, listJobs } from "@/db/queries/jobs.ts";

export const GET = routeFor("viewer", async ({ request, db }) =>
  list(await listJobs(db, readQuery(request, jobQuerySchema))),
);
