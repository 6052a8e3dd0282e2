import { readWatchdog, watchdogSchema, writeWatchdog } from "@/alerts/watchdog.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("operator", async ({ db }) => json(withIsoTimes(await readWatchdog(db))));

export const PUT = routeFor("admin", async ({ request, db }) => {
  await writeWatchdog(db, await readJson(request, watchdogSchema));
  return json(withIsoTimes(await readWatchdog(db)));
});
