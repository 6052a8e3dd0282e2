import { undoRepair } from "@/control/repairs/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const POST = editRoute("POST /api/v1/repairs/{id}/undo", async ({ tx, id, author }) =>
  json(withIsoTimes(await undoRepair(tx, id, author))),
);
