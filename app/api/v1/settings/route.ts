import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { readRunSettings, runSettingsSchema, writeRunSettings } from "@/db/settings.ts";

export const GET = routeFor("viewer", async ({ db }) => json(await readRunSettings(db)));

export const PATCH = routeFor("operator", async ({ request, db }) => {
  const change = await readJson(request, runSettingsSchema.partial());
  const settings = { ...(await readRunSettings(db)), ...change };
  await writeRunSettings(db, settings);
  return json(settings);
});
