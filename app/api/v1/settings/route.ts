import { settingsInput } from "@/app/_api/inputs.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { readRunSettings, writeRunSettings } from "@/db/settings.ts";

export const GET = routeFor("viewer", async ({ db }) => json(await readRunSettings(db)));

export const PATCH = routeFor("operator", async ({ request, db }) => {
  const change = await readJson(request, settingsInput);
  const settings = { ...(await readRunSettings(db)), ...change };
  await writeRunSettings(db, settings);
  return json(settings);
});
