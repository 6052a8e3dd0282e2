import { jobDetail } from "@/app/_server/job-detail.ts";
import { readJson, readQuery } from "@/app/_server/requests.ts";
import { json, list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { ownUrl } from "@/app/_server/services.ts";
import { jobQuerySchema, listJobs } from "@/db/queries/jobs.ts";
import { createExternalJob, issuePingKey, newExternalJobSchema } from "@/ingest/external/jobs.ts";

export const GET = routeFor("viewer", async ({ request, db }) =>
  list(await listJobs(db, readQuery(request, jobQuerySchema))),
);

export const POST = routeFor("operator", async ({ request, db, now }) => {
  const id = await createExternalJob(db, await readJson(request, newExternalJobSchema), now);
  const pingUrl = `${ownUrl(request.headers)}/ping/${await issuePingKey(db, id)}`;
  return json({ ...(await jobDetail(db, id, now)), pingUrl }, 201);
});
