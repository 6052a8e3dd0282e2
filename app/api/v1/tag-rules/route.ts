import { createTagRule, listTagRules, newTagRuleSchema } from "@/db/tags.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, list, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute, route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/tag-rules", async ({ db }) => list(await listTagRules(db)));

export const POST = editRoute("POST /api/v1/tag-rules", async ({ request, tx, record, now }) => {
  const after = await readJson(request, newTagRuleSchema);
  const rule = await createTagRule(tx, after, now);
  await record({ subject: "settings", subjectId: rule.id, summary: `Add a rule for the tag ${rule.tag}`, after });
  return json(withIsoTimes(rule), 201);
});
