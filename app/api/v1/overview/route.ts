import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, lastDayOf, requestScope } from "@/app/_server/scope.ts";
import { headlineOf } from "@/components/overview/headline.ts";
import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { readLanes, readOutages, readStatusSeries } from "@/db/queries/overview.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) => {
  const scope = requestScope(request, DEFAULT_RANGES.overview, now);
  const [jobs, incidents, series, lanes, outages] = await Promise.all([
    listJobOverviews(db, scope, now),
    listOpenIncidents(db, scope.instanceIds, now),
    readStatusSeries(db, scope),
    readLanes(db, lastDayOf(scope)),
    readOutages(db, scope),
  ]);
  return json(withIsoTimes({ headline: headlineOf(jobs, incidents), jobs, series, lanes, outages }));
});
