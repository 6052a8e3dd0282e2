import { rotateSharedPingKey } from "@/ingest/external/slugs.ts";
import { json } from "@/server/http/responses.ts";
import { editRoute } from "@/server/http/routes.ts";
import { ownUrl } from "@/server/services.ts";

export const POST = editRoute("POST /api/v1/ping-key/rotation", async ({ request, tx, record }) => {
  const key = await rotateSharedPingKey(tx);
  await record({ subject: "key", summary: "Replace the ping key" });
  return json({ key, pingUrl: `${ownUrl(request.headers)}/ping/${key}` });
});
