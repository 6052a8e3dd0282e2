import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { rotateIngestKey } from "@/auth/instances.ts";

export const POST = routeFor("admin", async ({ db, id, now }) => json(await rotateIngestKey(db, id, now)));
