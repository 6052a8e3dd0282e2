import { z } from "zod";
import { readJson } from "@/app/_server/requests.ts";
import { json, list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { createUser, emailSchema, listUsers, passwordSchema } from "@/auth/users.ts";
import { ROLES } from "@/db/vocabulary.ts";

export const GET = routeFor("admin", async ({ db }) => list(await listUsers(db)));

export const POST = routeFor("admin", async ({ request, db }) => {
  const { role, ...credentials } = await readJson(
    request,
    z.object({ email: emailSchema, password: passwordSchema, role: z.enum(ROLES) }),
  );
  return json(await createUser(db, credentials, role), 201);
});
