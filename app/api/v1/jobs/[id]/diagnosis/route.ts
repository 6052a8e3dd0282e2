import { findJob } from "@/db/queries/jobs.ts";
import { RequestError } from "@/db/request-error.ts";
import { diagnoseJob } from "@/health/diagnosis/diagnose.ts";
import { findJobByName } from "@/health/diagnosis/find-job.ts";
import { diagnosisQuery } from "@/server/api/inputs.ts";
import { readQuery } from "@/server/http/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/jobs/{id}/diagnosis", async ({ request, db, id, now }) => {
  const { instance } = readQuery(request, diagnosisQuery);
  const job = (await findJob(db, id)) ?? (await findJobByName(db, id, instance));
  const diagnosis = await diagnoseJob(db, job.id, now);
  if (diagnosis === undefined) throw new RequestError("not_found", "There is no such job.");
  return json(withIsoTimes(diagnosis));
});
