import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readRunScope } from "@/app/_loaders/scope.ts";
import { isActive, laneGroupsOf, sortByLatestProblem } from "@/components/overview/lane-groups.ts";
import { OverviewView } from "@/components/overview/overview-view.tsx";
import { ROWS_PER_PAGE } from "@/components/ui/row-limit.ts";
import { listOpenIncidents } from "@/db/queries/incidents.ts";
import { listJobStates } from "@/db/queries/job-overviews.ts";
import { readLanes, readLatestProblemTimes, readOutages, readStatusSeries } from "@/db/queries/overview.ts";
import { countRepairs } from "@/db/queries/repair-counts.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { headlineOf } from "@/health/headline.ts";
import { DEFAULT_RANGES, lastDayOf } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export default async function OverviewPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, instances, now, zone } = await readRunScope(searchParams, DEFAULT_RANGES.overview);
  const db = database();
  const lastDay = lastDayOf(scope);
  const [jobs, incidents, running, series, problemAt, outages, repairCounts, repairSettings] = await Promise.all([
    listJobStates(db, lastDay, now),
    listOpenIncidents(db, scope.instanceIds, now, scope.tags),
    listRuns(db, {
      instance: scope.instanceIds,
      tag: scope.tags,
      status: ["running"],
      sort: "startedAt",
      order: "asc",
      limit: 50,
    }),
    readStatusSeries(db, scope, zone),
    readLatestProblemTimes(db, lastDay),
    readOutages(db, lastDay),
    countRepairs(db, scope.instanceIds, now),
    readRepairSettings(db),
  ]);
  const ordered = sortByLatestProblem(jobs, problemAt);
  const shown = ordered.slice(0, ROWS_PER_PAGE);
  const markers = await readLanes(
    db,
    lastDay,
    shown.map(({ id }) => id),
  );
  const lanes = {
    from: lastDay.from,
    groups: laneGroupsOf(instances, shown, markers, outages),
    omittedJobCount: ordered.slice(ROWS_PER_PAGE).filter(isActive).length,
  };
  return (
    <OverviewView
      view={view}
      headline={headlineOf(jobs, incidents)}
      jobs={jobs}
      incidents={incidents}
      repairs={{ counts: repairCounts, isStopped: repairSettings.stopped }}
      running={running}
      series={series}
      lanes={lanes}
    />
  );
}
