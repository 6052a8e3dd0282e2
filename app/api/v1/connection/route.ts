import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { ingestKeyRoute } from "@/app/_server/routes.ts";
import { listInstances } from "@/db/queries/instances.ts";

/** Lets the holder of an ingest key see that its plugin is getting through, and nothing else. */
export const GET = ingestKeyRoute(async ({ db, instance, now }) => {
  const [own] = await listInstances(db, now, instance.id);
  return json(withIsoTimes({ id: instance.id, name: own?.name, heartbeatReceivedAt: own?.heartbeatReceivedAt }));
});
