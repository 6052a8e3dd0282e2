import { dismissRepair } from "@/control/repairs/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";

export const POST = editRoute("POST /api/v1/repairs/{id}/dismiss", async ({ tx, id, author }) =>
  json(withIsoTimes(await dismissRepair(tx, id, author))),
);
