import { filterByTags } from "@/db/queries/tags.ts";
import { listAdvice } from "@/health/advice/advise.ts";
import { adviceQuery } from "@/server/api/inputs.ts";
import { readQuery } from "@/server/http/requests.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/advice", async ({ request, db, now }) => {
  const { instance, tag, dismissed } = readQuery(request, adviceQuery);
  const found = await filterByTags(db, await listAdvice(db, instance, now), tag);
  return list(found.filter((advice) => advice.dismissed === dismissed));
});
