import { applyRepair } from "@/control/repairs/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const POST = editRoute("POST /api/v1/repairs/{id}/apply", async ({ tx, id, author }) =>
  json(withIsoTimes(await applyRepair(tx, id, author))),
);
