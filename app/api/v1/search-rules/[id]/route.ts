import { deleteSearchRule } from "@/health/rules/search-store.ts";
import { json } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const DELETE = editRoute("DELETE /api/v1/search-rules/{id}", async ({ id, tx, record }) => {
  const { name, severity, query } = await deleteSearchRule(tx, id);
  const before = { name, severity, query };
  await record({ subject: "settings", subjectId: id, summary: `Remove the search rule “${name}”`, before });
  return json({ id });
});
