import { nameInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { createInstance } from "@/auth/instances.ts";
import { listInstances } from "@/db/queries/instances.ts";

export const GET = routeFor("viewer", async ({ db, now }) => list(await listInstances(db, now)));

export const POST = routeFor("admin", async ({ request, db, now }) => {
  const { name } = await readJson(request, nameInput);
  return json(await createInstance(db, name, now), 201);
});
