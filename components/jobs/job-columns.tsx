import { createColumnHelper } from "@tanstack/react-table";
import type { JobOverview } from "@/db/queries/job-overviews.ts";
import { formatDuration, formatPercent } from "@/format/numbers.ts";
import { Cost } from "../cost/cost.tsx";
import type { MarkerTuple } from "../runs/marker-shapes.ts";
import { runsLink } from "../scope/scope-view.ts";
import { Time } from "../time/time.tsx";
import { type features, NUMERIC_CELL } from "../ui/data-table.tsx";
import { CellLink, RowLink } from "../ui/row-link.tsx";
import { Health, HealthIcon, healthLabelOf } from "./health.tsx";
import { RecentRuns } from "./recent-runs.tsx";

/** `parameters` holds the page's instance, tag and time filters, which the row's links keep. */
export type JobRow = Omit<JobOverview, "recent" | "schedule" | "timeZone"> & {
  recent: MarkerTuple[];
  scheduleWords: string;
  parameters: Record<string, string>;
};

const column = createColumnHelper<typeof features, JobRow>();

export const jobColumns = column.columns([
  column.accessor("health", {
    header: "Health",
    sortDescFirst: false,
    meta: { className: "w-30 max-md:hidden" },
    cell: ({ row }) => <Health job={row.original} />,
  }),
  column.accessor("name", {
    id: "job",
    header: "Job",
    sortDescFirst: false,
    meta: { className: "max-md:pl-3" },
    cell: ({ row: { original: job } }) => (
      <>
        <div className="flex items-center gap-2 md:[&>svg]:hidden">
          <HealthIcon health={job.health} />
          <RowLink href={`/jobs/${job.id}`}>{job.name}</RowLink>
          {job.tags.length > 0 && (
            <span className="min-w-0 flex-1 truncate text-xs text-muted max-[1400px]:hidden">
              {job.tags.join(", ")}
            </span>
          )}
        </div>
        <p className="truncate pl-5.5 text-xs text-muted md:hidden">
          {healthLabelOf(job)} · {job.scheduleWords}
        </p>
      </>
    ),
  }),
  column.accessor("instanceName", {
    id: "instance",
    header: "Instance",
    sortDescFirst: false,
    meta: { className: "w-26 truncate text-muted max-xl:hidden" },
  }),
  column.accessor("scheduleWords", {
    id: "schedule",
    header: "Schedule",
    sortDescFirst: false,
    meta: { className: "truncate text-muted max-lg:hidden" },
    cell: ({ row: { original: job } }) => (
      <CellLink href={`/jobs/${job.id}`}>
        <span title={job.scheduleWords}>{job.scheduleWords}</span>
      </CellLink>
    ),
  }),
  column.display({
    id: "recent",
    header: "Last 30 runs",
    meta: { className: "w-27 max-md:pr-3 max-md:pl-1 md:w-49" },
    cell: ({ row }) => <RecentRuns runs={row.original.recent} />,
  }),
  column.accessor("successRate", {
    id: "success",
    header: "Success",
    sortDescFirst: false,
    meta: { className: `w-21 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: job } }) => (
      <CellLink href={runsLink(job, { job: job.id })} className={(job.successRate ?? 1) < 1 ? "" : "text-muted"}>
        {formatPercent(job.successRate)}
      </CellLink>
    ),
  }),
  column.accessor("typicalMs", {
    id: "typical",
    header: "Typical",
    meta: { className: `w-23 text-muted max-lg:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: job } }) => (
      <CellLink href={runsLink(job, { job: job.id, status: "ok", sort: "durationMs" })}>
        {formatDuration(job.typicalMs)}
      </CellLink>
    ),
  }),
  column.accessor("lastSuccessAt", {
    id: "lastSuccess",
    header: "Last success",
    sortDescFirst: false,
    meta: { className: `w-28 text-muted max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: job } }) => (
      <CellLink href={`/runs?job=${job.id}&status=ok`}>
        <Time at={job.lastSuccessAt} />
      </CellLink>
    ),
  }),
  column.accessor("nextDueAt", {
    id: "nextDue",
    header: "Next due",
    sortDescFirst: false,
    meta: { className: `w-22 text-muted max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row }) => (
      <span className="relative">
        <Time at={row.original.nextDueAt} as="due" />
      </span>
    ),
  }),
  column.accessor("costUsd", {
    id: "cost",
    header: "Cost",
    meta: { className: `w-21 text-muted max-xl:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: job } }) => (
      <CellLink href={runsLink(job, { job: job.id, sort: "costUsd" })}>
        <Cost usd={job.costUsd} isEstimate={Boolean(job.estimatedCostUsd)} />
      </CellLink>
    ),
  }),
]);
