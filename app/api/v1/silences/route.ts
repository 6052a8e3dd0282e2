import { newSilenceSchema } from "@/alerts/silences.ts";
import { listSilences } from "@/db/queries/silences.ts";
import { startSilence } from "@/server/api/edits.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, list, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute, route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/silences", async ({ db, now }) => list(await listSilences(db, now)));

export const POST = editRoute("POST /api/v1/silences", async (editing) =>
  json(withIsoTimes(await startSilence(editing, await readJson(editing.request, newSilenceSchema))), 201),
);
