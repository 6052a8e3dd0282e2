import { requireJob } from "@/app/_server/lookups.ts";
import { isoDate, json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, requestScope } from "@/app/_server/scope.ts";
import { listJobEdits, readJobHistory } from "@/db/queries/job-history.ts";

export const GET = routeFor("viewer", async ({ request, db, id, now }) => {
  const { instanceId } = await requireJob(db, id);
  const scope = { ...requestScope(request, DEFAULT_RANGES.job, now), instanceIds: [instanceId] };
  const [history, edits] = await Promise.all([readJobHistory(db, id, scope, now), listJobEdits(db, instanceId, id)]);
  const calendar = history.calendar.map((figures) => ({ ...figures, day: isoDate(figures.day) }));
  return json(withIsoTimes({ ...history, calendar, edits }));
});
