import { recordEdit } from "@/db/audit.ts";
import { connectN8n, listN8ns, newN8nSchema, requireN8n } from "@/ingest/n8n/connections.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, list, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/n8n", async ({ db }) => list(await listN8ns(db)));

/** This is not an `editRoute`, because it waits for n8n, and must not hold the audit log's lock meanwhile. */
export const POST = route("POST /api/v1/n8n", async ({ request, db, author, now }) => {
  const connection = await requireN8n(db, await connectN8n(db, await readJson(request, newN8nSchema), now));
  const { id, name, url } = connection;
  await recordEdit(db, author, { subject: "key", subjectId: id, summary: `Connect the n8n ${name}`, after: { url } });
  return json(withIsoTimes(connection), 201);
});
