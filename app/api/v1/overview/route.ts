import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { readLanes, readOutages, readStatusSeries } from "@/db/queries/overview.ts";
import { headlineOf } from "@/health/headline.ts";
import { DEFAULT_RANGES, lastDayOf, requestScope, requestZone } from "@/server/api/scope.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/overview", async ({ request, db, now }) => {
  const scope = requestScope(request, DEFAULT_RANGES.overview, now);
  const zone = requestZone(request);
  const [jobs, incidents, series, lanes, outages] = await Promise.all([
    listJobOverviews(db, scope, now),
    listOpenIncidents(db, scope.instanceIds, now, scope.tags),
    readStatusSeries(db, scope, zone),
    readLanes(db, lastDayOf(scope)),
    readOutages(db, scope),
  ]);
  return json(withIsoTimes({ headline: headlineOf(jobs, incidents), jobs, series, lanes, outages }));
});
