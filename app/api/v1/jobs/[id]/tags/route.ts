import { jobTagsSchema, readTagsOfJob, writeTagsOfJob } from "@/db/tags.ts";
import { requireJob } from "@/server/api/lookups.ts";
import { readJson } from "@/server/http/requests.ts";
import { json } from "@/server/http/responses.ts";
import { editRoute, route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/jobs/{id}/tags", async ({ db, id }) => {
  await requireJob(db, id);
  return json(await readTagsOfJob(db, id));
});

export const PUT = editRoute("PUT /api/v1/jobs/{id}/tags", async ({ request, id, tx, record }) => {
  const after = await readJson(request, jobTagsSchema);
  const [{ name }, { tags }] = [await requireJob(tx, id), await readTagsOfJob(tx, id)];
  await writeTagsOfJob(tx, id, after.tags);
  await record({ subject: "job", subjectId: id, summary: `Change the tags of ${name}`, before: { tags }, after });
  return json(await readTagsOfJob(tx, id));
});
