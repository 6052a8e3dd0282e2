import { json } from "@/app/_server/responses.ts";
import { openRoute } from "@/app/_server/routes.ts";
import { isMigrated } from "@/db/migrate.ts";

export const GET = openRoute(async ({ db }) =>
  (await isMigrated(db))
    ? json({ status: "ready" })
    : json({ error: { code: "unavailable", message: "The database is at another release's version." } }, 503),
);
