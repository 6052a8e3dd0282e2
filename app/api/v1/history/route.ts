import { INGEST_LIMITS } from "@/ingest/parsing/limits.ts";
import { readBytes } from "@/server/http/requests.ts";
import { json } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";
import { storeBatch } from "@/server/workers/threads.ts";

/**
 * Returns the instance with its salt. With the salt, an importer can redact an event and still give it the id that it
 * would have if it were reported live.
 */
export const GET = route("GET /api/v1/history", async ({ instance }) => json(instance));

export const POST = route("POST /api/v1/history", async ({ request, db, instance, now }) => {
  const body = await readBytes(request, INGEST_LIMITS.bodyBytes);
  return json(await storeBatch(db, "history", { source: instance, body, now }));
});
