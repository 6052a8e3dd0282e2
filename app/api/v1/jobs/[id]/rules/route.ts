import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { jobRulesSchema, readJobRules, writeJobRules } from "@/health/settings.ts";

export const GET = routeFor("viewer", async ({ db, id }) => json(await readJobRules(db, id)));

export const PUT = routeFor("operator", async ({ request, db, id }) => {
  const rules = await readJson(request, jobRulesSchema);
  await writeJobRules(db, id, rules);
  return json(rules);
});
