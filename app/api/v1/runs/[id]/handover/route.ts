import { readHandover } from "@/db/queries/handover.ts";
import { requireRun } from "@/server/api/lookups.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

/** Links a handed-over run with the turn of the main session that handled its text, in both directions. */
export const GET = route("GET /api/v1/runs/{id}/handover", async ({ db, id }) =>
  json(withIsoTimes(await readHandover(db, await requireRun(db, id)))),
);
