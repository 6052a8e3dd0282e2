import { jobDetail } from "@/app/_server/job-detail.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, requestScope } from "@/app/_server/scope.ts";
import { changeExternalJob, externalJobChangeSchema, removeExternalJob } from "@/ingest/external/jobs.ts";

export const GET = routeFor("viewer", async ({ request, db, id, now }) =>
  json(await jobDetail(db, id, now, requestScope(request, DEFAULT_RANGES.job, now))),
);

export const PATCH = routeFor("operator", async ({ request, db, id, now }) => {
  await changeExternalJob(db, id, await readJson(request, externalJobChangeSchema), now);
  return json(await jobDetail(db, id, now));
});

export const DELETE = routeFor("operator", async ({ db, id, now }) => {
  await removeExternalJob(db, id, now);
  return json({ id });
});
