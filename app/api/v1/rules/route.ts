import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { changeRules, readRules, rulesChangeSchema } from "@/health/settings.ts";

export const GET = routeFor("viewer", async ({ db }) => json(await readRules(db)));

export const PATCH = routeFor("operator", async ({ request, db }) =>
  json(await changeRules(db, await readJson(request, rulesChangeSchema))),
);
