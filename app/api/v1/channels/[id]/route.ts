import { changeChannel, channelChangeSchema, deleteChannel, readChannel } from "@/alerts/channel-store.ts";
import { readJson } from "@/app/_server/requests.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("operator", async ({ db, id }) => json(withIsoTimes(await readChannel(db, id))));

export const PATCH = routeFor("admin", async ({ request, db, id, now }) =>
  json(withIsoTimes(await changeChannel(db, id, await readJson(request, channelChangeSchema), now))),
);

export const DELETE = routeFor("admin", async ({ db, id }) => {
  await deleteChannel(db, id);
  return json({ id });
});
