import { newTokenInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, list, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { createApiToken, listApiTokens } from "@/auth/api-tokens.ts";

export const GET = routeFor("admin", async ({ db }) => list(await listApiTokens(db)));

export const POST = routeFor("admin", async ({ request, db, now }) => {
  const { name, role } = await readJson(request, newTokenInput);
  return json(withIsoTimes(await createApiToken(db, name, role, now)), 201);
});
