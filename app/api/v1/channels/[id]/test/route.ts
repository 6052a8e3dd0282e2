import { testChannel } from "@/alerts/channel-store.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { serverSettings } from "@/app/_server/services.ts";
import { Refusal } from "@/db/refusal.ts";

export const POST = routeFor("operator", async ({ db, id, now }) => {
  const { publicUrl, localUrl, isDemo } = serverSettings();
  if (isDemo) throw new Refusal("forbidden", "The demo sends nothing out.");
  return json(await testChannel(db, id, publicUrl ?? localUrl, now));
});
