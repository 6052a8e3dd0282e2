import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_server/pages.ts";
import { DEFAULT_RANGES, lastDayOf, readScope } from "@/app/_server/scope.ts";
import { database } from "@/app/_server/services.ts";
import { laneGroupsOf } from "@/components/overview/lane-groups.ts";
import { OverviewView } from "@/components/overview/overview-view.tsx";
import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { readLanes, readOutages, readStatusSeries } from "@/db/queries/overview.ts";
import { listRuns } from "@/db/queries/runs.ts";

export default async function OverviewPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, instances, now } = await readScope(searchParams, DEFAULT_RANGES.overview);
  const db = database();
  const lastDay = lastDayOf(scope);
  const [jobs, incidents, running, series, marks, outages] = await Promise.all([
    listJobOverviews(db, lastDay, now),
    listOpenIncidents(db, scope.instanceIds, now),
    listRuns(db, { instance: scope.instanceIds, status: ["running"], sort: "startedAt", order: "asc", limit: 50 }),
    readStatusSeries(db, scope),
    readLanes(db, lastDay),
    readOutages(db, lastDay),
  ]);
  const lanes = { from: lastDay.from, groups: laneGroupsOf(instances, jobs, marks, outages) };
  return <OverviewView view={view} jobs={jobs} incidents={incidents} running={running} series={series} lanes={lanes} />;
}
