import { listJobEdits, readJobHistory } from "@/db/queries/job-history.ts";
import { requireJob } from "@/server/api/lookups.ts";
import { DEFAULT_RANGES, requestScope, requestZone } from "@/server/api/scope.ts";
import { isoDate, json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/jobs/{id}/history", async ({ request, db, id, now }) => {
  const { instanceId } = await requireJob(db, id);
  const scope = { ...requestScope(request, DEFAULT_RANGES.job, now), instanceIds: [instanceId] };
  const [history, edits] = await Promise.all([
    readJobHistory(db, id, scope, now, requestZone(request)),
    listJobEdits(db, instanceId, id),
  ]);
  const calendar = history.calendar.map((stats) => ({ ...stats, day: isoDate(stats.day) }));
  return json(withIsoTimes({ ...history, calendar, edits }));
});
