import type { ReactNode } from "react";
import type { Page } from "@/db/queries/cursor.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import type { JobState } from "@/db/queries/job-overviews.ts";
import type { StatusSeries } from "@/db/queries/overview.ts";
import type { RepairCounts } from "@/db/queries/repair-counts.ts";
import type { Run } from "@/db/queries/runs.ts";
import { formatCount } from "@/format/numbers.ts";
import type { Headline } from "@/health/headline.ts";
import { Legend } from "../charts/shared.tsx";
import { IncidentList } from "../incidents/incident-list.tsx";
import { SeverityIcon } from "../incidents/severity.tsx";
import { RepairsLine } from "../repairs/repairs-line.tsx";
import { MARKER_LEGEND } from "../runs/colours.ts";
import { StatusIcon } from "../runs/status.tsx";
import { type ScopeView, withoutTime } from "../scope/scope-view.ts";
import { ScopedPage } from "../scope/scoped-page.tsx";
import { pack } from "../ui/packed.ts";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { type LaneGroup, Lanes } from "./lanes.tsx";
import { EMPTY_BOX, RunningAndDue } from "./running-and-due.tsx";
import { StatusChart } from "./status-chart.tsx";

interface Props {
  headline: Headline;
  view: ScopeView;
  jobs: JobState[];
  incidents: Incident[];
  repairs: { counts: RepairCounts; isStopped: boolean };
  running: Page<Run>;
  series: StatusSeries;
  lanes: { from: number; groups: LaneGroup[]; omittedJobCount: number };
}

const MAX_INCIDENTS = 10;
const MIN_NEXT_ROWS = 4;

export function OverviewView({ headline, view, jobs, incidents, repairs, running, series, lanes }: Props): ReactNode {
  const isConnected = view.instances.some(({ liveness }) => liveness !== "waiting");
  const shown = incidents.slice(0, MAX_INCIDENTS);
  const instanceQuery = new URLSearchParams(withoutTime(view));
  const hasFailingJob = jobs.some(({ health }) => health === "failing" || health === "degraded");
  return (
    <ScopedPage view={view} title={isConnected ? <HeadlineText headline={headline} /> : "Overview"}>
      <div className="grid grid-cols-1 gap-7 lg:grid-cols-[minmax(0,1fr)_22rem]">
        <Panel
          title="Needs attention"
          action={
            <TextLink href={`/incidents?${instanceQuery}`}>
              {incidents.length > shown.length ? `${incidents.length - shown.length} more` : "All incidents"}
            </TextLink>
          }
        >
          {shown.length > 0 ? (
            <IncidentList label="Open incidents" incidents={shown} />
          ) : (
            <p className={EMPTY_BOX}>
              {hasFailingJob ? (
                <TextLink href={`/jobs?health=failing,degraded&${instanceQuery}`}>
                  No incident is open. See the jobs that fail.
                </TextLink>
              ) : (
                "No open incidents. Jobs that fail, miss a run or do no work appear here."
              )}
            </p>
          )}
          <RepairsLine {...repairs} href={`/repairs?${instanceQuery}`} />
        </Panel>
        <Panel
          title="Running now, due next"
          action={
            running.items.length > 0 && (
              <TextLink href={`/runs?status=running&${instanceQuery}`}>
                {running.items.length}
                {running.nextCursor && "+"} running
              </TextLink>
            )
          }
        >
          <RunningAndDue running={running.items} jobs={jobs} rows={Math.max(2 * shown.length, MIN_NEXT_ROWS)} />
        </Panel>
      </div>
      <StatusChart series={series} view={view} />
      <Panel
        title="Runs by job"
        note={lanes.from > view.from ? "24 hours at most" : undefined}
        action={
          lanes.groups.length > 0 && (
            <Legend keys={[...MARKER_LEGEND, { label: "Gateway down", colour: "var(--hatch)" }]} />
          )
        }
      >
        {lanes.groups.length > 0 ? (
          <Lanes packed={pack(lanes.groups)} from={lanes.from} to={view.to} />
        ) : (
          <EmptyPanel>No jobs are scheduled. Jobs added to a gateway appear here.</EmptyPanel>
        )}
        {lanes.omittedJobCount > 0 && (
          <p className="mt-2 text-muted">
            Jobs with problems come first.{" "}
            <TextLink href={`/jobs?${instanceQuery}`}>See the other {formatCount(lanes.omittedJobCount)}.</TextLink>
          </p>
        )}
      </Panel>
    </ScopedPage>
  );
}

function HeadlineText({ headline: { tone, text } }: { headline: Headline }): ReactNode {
  return (
    <span className="flex gap-2.5 wrap-anywhere [&>svg]:mt-1 [&>svg]:size-5">
      {tone === "ok" || tone === "idle" ? (
        <StatusIcon status={tone === "ok" ? "ok" : "skipped"} />
      ) : (
        <SeverityIcon severity={tone} />
      )}
      {text}
    </span>
  );
}
