import { z } from "zod";
import { readJson } from "@/app/_server/requests.ts";
import { json, list, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { createApiToken, listApiTokens } from "@/auth/api-tokens.ts";
import { nameSchema } from "@/db/names.ts";
import { ROLES } from "@/db/vocabulary.ts";

export const GET = routeFor("admin", async ({ db }) => list(await listApiTokens(db)));

export const POST = routeFor("admin", async ({ request, db, now }) => {
  const { name, role } = await readJson(request, z.object({ name: nameSchema, role: z.enum(ROLES) }));
  return json(withIsoTimes(await createApiToken(db, name, role, now)), 201);
});
