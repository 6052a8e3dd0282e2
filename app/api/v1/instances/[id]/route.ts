import { z } from "zod";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { renameInstance } from "@/auth/instances.ts";
import { nameSchema } from "@/db/names.ts";

export const PATCH = routeFor("operator", async ({ request, db, id }) => {
  const { name } = await readJson(request, z.object({ name: nameSchema }));
  return json(await renameInstance(db, id, name));
});
