import { newUserInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { createUser, listUsers } from "@/auth/users.ts";

export const GET = routeFor("admin", async ({ db }) => list(await listUsers(db)));

export const POST = routeFor("admin", async ({ request, db }) => {
  const { role, ...credentials } = await readJson(request, newUserInput);
  return json(await createUser(db, credentials, role), 201);
});
