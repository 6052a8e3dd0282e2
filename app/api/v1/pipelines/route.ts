import { filterByTags } from "@/db/queries/tags.ts";
import { listPipelines } from "@/health/advice/pipelines-state.ts";
import { pipelineQuery } from "@/server/api/inputs.ts";
import { readQuery } from "@/server/http/requests.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/pipelines", async ({ request, db }) => {
  const { instance, tag } = readQuery(request, pipelineQuery);
  return list(await filterByTags(db, await listPipelines(db, instance), tag));
});
