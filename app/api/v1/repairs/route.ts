import { listRepairs, repairQuerySchema } from "@/control/repairs/list.ts";
import { readQuery } from "@/server/http/requests.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/repairs", async ({ request, db }) =>
  list(await listRepairs(db, readQuery(request, repairQuerySchema))),
);
