"use client";

import { createColumnHelper } from "@tanstack/react-table";
import type { ReactNode } from "react";
import type { Severity } from "@/db/enums.ts";
import type { ToolStats } from "@/db/queries/tools.ts";
import { formatCount, formatDuration, formatPercent } from "@/format/numbers.ts";
import { SEVERITY_COLOURS } from "../incidents/severity.tsx";
import { runsLink } from "../scope/scope-view.ts";
import { type features, NUMERIC_CELL, SortableTable } from "../ui/data-table.tsx";
import { CellLink, RowLink } from "../ui/row-link.tsx";

/** `parameters` holds the page's filters, which the row's links keep. `severity` rates the tool's error rate. */
export type ToolRow = ToolStats & { parameters: Record<string, string>; severity: Severity | null };

const column = createColumnHelper<typeof features, ToolRow>();

const problemCell = (row: ToolRow, count: number, outcome: string, text: string, colour: string): ReactNode =>
  count > 0 ? (
    <CellLink href={runsLink(row, { tool: row.tool, outcome })} className={colour}>
      {text}
    </CellLink>
  ) : (
    <span className="text-muted">{text}</span>
  );

const columns = column.columns([
  column.accessor("tool", {
    header: "Tool",
    sortDescFirst: false,
    cell: ({ row: { original: row } }) => <RowLink href={runsLink(row, { tool: row.tool })}>{row.tool}</RowLink>,
  }),
  column.accessor("calls", {
    header: "Calls",
    meta: { className: `w-15 md:w-28 ${NUMERIC_CELL}` },
    cell: ({ getValue }) => formatCount(getValue()),
  }),
  column.accessor("errors", {
    header: "Errors",
    meta: { className: `w-28 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: row } }) => problemCell(row, row.errors, "error", formatCount(row.errors), ""),
  }),
  column.accessor(({ errors, calls }) => errors / calls, {
    id: "errorRate",
    header: "Error rate",
    meta: { className: `w-19 md:w-28 ${NUMERIC_CELL}` },
    cell: ({ row: { original: row }, getValue }) =>
      problemCell(
        row,
        row.errors,
        "error",
        formatPercent(getValue()),
        row.severity ? `font-medium ${SEVERITY_COLOURS[row.severity]}` : "",
      ),
  }),
  column.accessor("blocks", {
    header: "Blocked",
    meta: { className: `w-28 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: row } }) => problemCell(row, row.blocks, "blocked", formatCount(row.blocks), "text-warn"),
  }),
  ...(["p50", "p95", "p99"] as const).map((name) =>
    column.accessor((row) => row[name] ?? undefined, {
      id: name,
      header: name,
      meta: { className: `w-21 sm:w-25 lg:w-28 ${name === "p95" ? "max-sm:pr-4" : "max-sm:hidden"} ${NUMERIC_CELL}` },
      cell: ({ getValue }) => formatDuration(getValue()),
    }),
  ),
]);

export function ToolTable({ rows }: { rows: ToolRow[] }): ReactNode {
  return (
    <SortableTable
      label="Tools"
      columns={columns}
      rows={rows}
      idOf={({ tool }) => tool}
      initial={{ sort: "calls", order: "desc" }}
    />
  );
}
