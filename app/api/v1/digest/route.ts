import { digestSchema, readDigest, writeDigest } from "@/alerts/digest.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("operator", async ({ db }) => json(withIsoTimes(await readDigest(db))));

export const PUT = routeFor("operator", async ({ request, db, now }) =>
  json(withIsoTimes(await writeDigest(db, await readJson(request, digestSchema), now))),
);
