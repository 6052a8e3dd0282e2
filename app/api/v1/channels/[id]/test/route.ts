import { testChannel } from "@/alerts/channel-store.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { serverSettings } from "@/app/_server/services.ts";

export const POST = routeFor("operator", async ({ db, id, now }) => {
  const { publicUrl, localUrl } = serverSettings();
  return json(await testChannel(db, id, publicUrl ?? localUrl, now));
});
