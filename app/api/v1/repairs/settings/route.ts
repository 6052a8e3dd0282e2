import { changeRepairSettings } from "@/control/repairs/requests.ts";
import { readRepairSettings, repairSettingsChangeSchema } from "@/db/repair-settings.ts";
import { readJson } from "@/server/http/requests.ts";
import { json } from "@/server/http/responses.ts";
import { editRoute, route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/repairs/settings", async ({ db }) => json(await readRepairSettings(db)));

export const PATCH = editRoute("PATCH /api/v1/repairs/settings", async ({ request, tx, author }) =>
  json(await changeRepairSettings(tx, await readJson(request, repairSettingsChangeSchema), author)),
);
