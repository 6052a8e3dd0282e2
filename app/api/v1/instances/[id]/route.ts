import { nameInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { renameInstance } from "@/auth/instances.ts";

export const PATCH = routeFor("operator", async ({ request, db, id }) => {
  const { name } = await readJson(request, nameInput);
  return json(await renameInstance(db, id, name));
});
