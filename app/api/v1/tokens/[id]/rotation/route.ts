import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { rotateApiToken } from "@/auth/api-tokens.ts";

export const POST = routeFor("admin", async ({ db, id, now }) => json(withIsoTimes(await rotateApiToken(db, id, now))));
