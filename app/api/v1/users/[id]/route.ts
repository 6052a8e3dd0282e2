import { roleInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { deleteUser, setRole } from "@/auth/users.ts";

export const PATCH = routeFor("admin", async ({ request, db, id }) => {
  const { role } = await readJson(request, roleInput);
  return json(await setRole(db, id, role));
});

export const DELETE = routeFor("admin", async ({ db, id }) => json(await deleteUser(db, id)));
