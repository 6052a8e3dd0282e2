import { deleteTagRule } from "@/db/tags.ts";
import { json } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const DELETE = editRoute("DELETE /api/v1/tag-rules/{id}", async ({ id, tx, record }) => {
  const { tag, name, agent } = await deleteTagRule(tx, id);
  const summary = `Remove a rule for the tag ${tag}`;
  await record({ subject: "settings", subjectId: id, summary, before: { tag, name, agent } });
  return json({ id });
});
