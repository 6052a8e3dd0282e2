"use client";

import { createColumnHelper } from "@tanstack/react-table";
import type { ReactNode } from "react";
import type { BlockGroup } from "@/db/queries/tools.ts";
import { DASH, formatCount } from "@/format/numbers.ts";
import { runsLink } from "../scope/scope-view.ts";
import { Time } from "../time/time.tsx";
import { stepLink } from "../timeline/describe.ts";
import { type features, NUMERIC_CELL, SortableTable } from "../ui/data-table.tsx";
import { CellLink, RowLink } from "../ui/row-link.tsx";

/**
 * The blocked tool calls with the same reason, tool and job. `parameters` holds the page's filters, which links keep.
 */
export type BlockRow = BlockGroup & { parameters: Record<string, string> };

const column = createColumnHelper<typeof features, BlockRow>();
const NO_JOB = "Outside any job";

const columns = column.columns([
  column.accessor("reason", {
    header: "Reason",
    sortDescFirst: false,
    cell: ({ row: { original: group } }) => (
      <>
        <RowLink href={stepLink(group.runId, group.stepId)}>{group.reason || "No reason was given"}</RowLink>
        <p className="truncate text-xs text-muted md:hidden">
          {group.tool ?? DASH} · {group.jobName ?? NO_JOB}
        </p>
      </>
    ),
  }),
  column.accessor(({ tool }) => tool ?? DASH, {
    id: "tool",
    header: "Tool",
    sortDescFirst: false,
    meta: { className: "w-28 truncate max-md:hidden" },
  }),
  column.accessor(({ jobName }) => jobName ?? undefined, {
    id: "job",
    header: "Job",
    sortDescFirst: false,
    meta: { className: "w-1/5 truncate max-md:hidden" },
    cell: ({ row: { original: group } }) =>
      group.jobId === null ? (
        <span className="text-muted">{NO_JOB}</span>
      ) : (
        <CellLink href={`/jobs/${group.jobId}`}>{group.jobName}</CellLink>
      ),
  }),
  column.accessor("blocks", {
    header: "Blocks",
    meta: { className: `w-16 md:w-28 ${NUMERIC_CELL}` },
    cell: ({ row: { original: group } }) => (
      <CellLink
        href={runsLink(group, {
          outcome: "blocked",
          ...(group.tool && { tool: group.tool }),
          ...(group.jobId && { job: group.jobId }),
        })}
      >
        {formatCount(group.blocks)}
      </CellLink>
    ),
  }),
  ...(
    [
      ["firstAt", "First seen", "max-md:hidden"],
      ["lastAt", "Last seen", ""],
    ] as const
  ).map(([name, header, narrow]) =>
    column.accessor(name, {
      header,
      meta: { className: `w-25 text-muted md:w-28 ${narrow} ${NUMERIC_CELL}` },
      cell: ({ getValue }) => (
        <span className="relative">
          <Time at={getValue()} />
        </span>
      ),
    }),
  ),
]);

export function BlockTable({ rows }: { rows: BlockRow[] }): ReactNode {
  return (
    <SortableTable
      label="Blocks"
      prefix="block-"
      columns={columns}
      rows={rows}
      idOf={({ reason, tool, jobId }) => JSON.stringify([reason, tool, jobId])}
      initial={{ sort: "lastAt", order: "desc" }}
    />
  );
}
