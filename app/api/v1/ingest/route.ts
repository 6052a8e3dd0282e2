import { readBytes } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { ingestKeyRoute } from "@/app/_server/routes.ts";
import { readBatch } from "@/ingest/contract/batch.ts";
import { INGEST_LIMITS } from "@/ingest/contract/limits.ts";
import { ingest } from "@/ingest/ingest.ts";

export const POST = ingestKeyRoute(async ({ request, db, instance, now }) => {
  const notes: { warning?: string } = {};
  const body = await readBytes(request, INGEST_LIMITS.bodyBytes);
  const items = await readBatch(body, (warning) => Object.assign(notes, { warning }));
  const sentAt = /^\d{13}$/.exec(request.headers.get("x-tidewatch-sent-at") ?? "")?.map(Number)[0];
  return json({ ...(await ingest(db, instance, items, now, sentAt)), ...notes });
});
