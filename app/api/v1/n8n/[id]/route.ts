import { recordEdit } from "@/db/audit.ts";
import { changeN8n, disconnectN8n, type N8nConnection, n8nChangeSchema, requireN8n } from "@/ingest/n8n/connections.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

const settingsOf = ({ url, timeZone, pollSeconds }: N8nConnection): object => ({ url, timeZone, pollSeconds });

export const PATCH = route("PATCH /api/v1/n8n/{id}", async ({ request, db, id, author, now }) => {
  const [before, change] = [await requireN8n(db, id), await readJson(request, n8nChangeSchema)];
  await changeN8n(db, id, change, now);
  const after = await requireN8n(db, id);
  const entry = { subject: "key", subjectId: id } as const;
  const summary = `Change the n8n ${after.name}`;
  await recordEdit(db, author, { ...entry, summary, before: settingsOf(before), after: settingsOf(after) });
  if (change.apiKey)
    await recordEdit(db, author, { ...entry, summary: `Replace the API key of the n8n ${after.name}` });
  return json(withIsoTimes(after));
});

export const DELETE = route("DELETE /api/v1/n8n/{id}", async ({ db, id, author, now }) => {
  const before = await requireN8n(db, id);
  await disconnectN8n(db, id, now);
  const summary = `Disconnect the n8n ${before.name}`;
  await recordEdit(db, author, { subject: "key", subjectId: id, summary, before: settingsOf(before) });
  return json({ id });
});
