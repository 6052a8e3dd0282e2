import { z } from "zod";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { deleteUser, setRole } from "@/auth/users.ts";
import { ROLES } from "@/db/vocabulary.ts";

export const PATCH = routeFor("admin", async ({ request, db, id }) => {
  const { role } = await readJson(request, z.object({ role: z.enum(ROLES) }));
  return json(await setRole(db, id, role));
});

export const DELETE = routeFor("admin", async ({ db, id }) => json(await deleteUser(db, id)));
