import { pipelineReportSchema, recordPipeline } from "@/health/advice/pipelines-state.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const PUT = editRoute("PUT /api/v1/jobs/{id}/pipeline", async ({ request, tx, id, record, now }) => {
  const pipeline = await recordPipeline(tx, id, await readJson(request, pipelineReportSchema), now);
  const summary = `Record the pipeline of “${pipeline.jobName}” as ${pipeline.state}`;
  await record({ subject: "advice", subjectId: id, summary });
  return json(withIsoTimes(pipeline));
});
