import { createChannel, listChannels, newChannelSchema } from "@/alerts/channel-store.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, list, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("operator", async ({ db }) => list(await listChannels(db)));

export const POST = routeFor("admin", async ({ request, db, now }) =>
  json(withIsoTimes(await createChannel(db, await readJson(request, newChannelSchema), now)), 201),
);
