import { PING_BODY_BYTES, pingQuerySchema, recordPing } from "@/ingest/external/pings.ts";
import { looksLikeSharedKey } from "@/ingest/external/slugs.ts";
import { withPingLimit, withSenderLimit } from "@/server/http/concurrency.ts";
import { requirePingKey } from "@/server/http/ping-keys.ts";
import { readLastBytes, readQuery } from "@/server/http/requests.ts";
import { type Call, route } from "@/server/http/routes.ts";

/**
 * Records a report from a job that another scheduler runs. As in the cron monitoring service Healthchecks.io, `signal`
 * is the path suffix (such as `start`, `fail` or an exit code), and `rid` is a run id that pairs a start with its end.
 * After the shared ping key, a slug that names the job comes before the signal.
 */
async function ping({ request, db, id, now }: Call): Promise<Response> {
  const segments = new URL(request.url).pathname.split("/").slice(3).filter(Boolean);
  const slug = looksLikeSharedKey(id) ? (segments.shift() ?? "") : undefined;
  const signal = segments.join("/") || undefined;
  const { rid, create } = readQuery(request, pingQuerySchema);
  await requirePingKey(db, id);
  const { hasCreatedJob } = await withSenderLimit(`ping ${id} ${slug ?? ""}`, async () => {
    // The body is read first, so that a slow sender does not use up the concurrency limit that all jobs share.
    const body = await readLastBytes(request, PING_BODY_BYTES);
    const report = { key: id, slug, mayCreate: create === "1", signal, rid, readBody: async () => body };
    return withPingLimit(() => recordPing(db, report, now));
  });
  return new Response(hasCreatedJob ? "Created" : "OK", {
    status: hasCreatedJob ? 201 : 200,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "ping-body-limit": String(PING_BODY_BYTES),
      "cache-control": "no-store",
    },
  });
}

export const GET = route("GET /ping/{id}", ping);
export const POST = route("POST /ping/{id}", ping);
