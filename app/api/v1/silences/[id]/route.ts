import { endSilence } from "@/alerts/silences.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const DELETE = routeFor("operator", async ({ db, id, now }) => {
  await endSilence(db, id, now);
  return json({ id });
});
