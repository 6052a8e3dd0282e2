import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { revokeApiToken } from "@/auth/api-tokens.ts";

export const DELETE = routeFor("admin", async ({ db, id }) => {
  await revokeApiToken(db, id);
  return json({ id });
});
