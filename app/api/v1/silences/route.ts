import { createSilence, listSilences, newSilenceSchema } from "@/alerts/silences.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, list, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { nameOf } from "@/auth/access.ts";

export const GET = routeFor("viewer", async ({ db, now }) => list(await listSilences(db, now)));

export const POST = routeFor("operator", async ({ request, db, principal, now }) =>
  json(withIsoTimes(await createSilence(db, await readJson(request, newSilenceSchema), nameOf(principal), now)), 201),
);
