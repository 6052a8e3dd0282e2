import { createSearchRule, listSearchRules, newSearchRuleSchema } from "@/health/rules/search-store.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, list, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute, route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/search-rules", async ({ db }) => list(await listSearchRules(db)));

export const POST = editRoute("POST /api/v1/search-rules", async ({ request, tx, record, author, now }) => {
  const after = await readJson(request, newSearchRuleSchema);
  const rule = await createSearchRule(tx, after, author.by, now);
  await record({ subject: "settings", subjectId: rule.id, summary: `Add the search rule “${rule.name}”`, after });
  return json(withIsoTimes(rule), 201);
});
