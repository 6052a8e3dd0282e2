import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { ownUrl } from "@/app/_server/services.ts";
import { issuePingKey } from "@/ingest/external/jobs.ts";

export const POST = routeFor("operator", async ({ request, db, id }) =>
  json({ id, pingUrl: `${ownUrl(request.headers)}/ping/${await issuePingKey(db, id)}` }),
);
