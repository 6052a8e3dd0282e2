import { readSharedPingKey } from "@/ingest/external/slugs.ts";
import { json } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";
import { ownUrl } from "@/server/services.ts";

export const GET = route("GET /api/v1/ping-key", async ({ request, db }) => {
  const key = await readSharedPingKey(db);
  return json({ key, pingUrl: `${ownUrl(request.headers)}/ping/${key}` });
});
