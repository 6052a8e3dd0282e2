"use client";

import { createColumnHelper } from "@tanstack/react-table";
import { type ReactNode, useMemo } from "react";
import type { UsageLine } from "@/db/queries/usage.ts";
import { formatPercent } from "@/format/numbers.ts";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import { type features, NUMERIC_CELL, SortableTable } from "../ui/data-table.tsx";
import { type PackedRows, unpackRows } from "../ui/packed.ts";
import { CellLink, RowLink } from "../ui/row-link.tsx";
import { AVOIDABLE_RUNS, SAVING_KINDS } from "./saving-kinds.ts";
import { formatSum, NO_JOB } from "./sums.ts";

/** Only this many rows are shown at first, so that the user need not scroll far to reach the table below. */
const FIRST_ROWS = 6;

const column = createColumnHelper<typeof features, UsageLine>();

const columnsFor = (view: ScopeView) =>
  column.columns([
    column.accessor(({ name }) => (name ?? NO_JOB).toLowerCase(), {
      id: "name",
      header: "Job",
      sortDescFirst: false,
      meta: { className: "truncate" },
      cell: ({ row: { original: line } }) =>
        line.key === null ? (
          <span className="text-muted">{NO_JOB}</span>
        ) : (
          <RowLink href={runsLink(view, { job: line.key, ...AVOIDABLE_RUNS })}>{line.name}</RowLink>
        ),
    }),
    ...SAVING_KINDS.map(({ label, runs, cost, filter }) =>
      column.accessor((line) => line[cost] ?? undefined, {
        id: label.toLowerCase(),
        header: label,
        meta: { className: `w-28 max-md:hidden ${NUMERIC_CELL}` },
        cell: ({ row: { original: line } }) => {
          const text = formatSum(line[cost], line.avoidableEstimatedCostUsd);
          return line[runs] > 0 && line.key !== null ? (
            <CellLink href={runsLink(view, { job: line.key, ...filter })}>{text}</CellLink>
          ) : (
            <span className="text-muted">{text}</span>
          );
        },
      }),
    ),
    column.accessor(({ avoidableCostUsd, costUsd }) => Math.min((avoidableCostUsd ?? 0) / (costUsd || 1), 1), {
      id: "share",
      header: "Of its cost",
      meta: { className: `w-22 text-muted md:w-32 ${NUMERIC_CELL}` },
      cell: ({ getValue }) => formatPercent(getValue()),
    }),
    column.accessor("avoidableCostUsd", {
      id: "total",
      header: "Total",
      meta: { className: `w-24 md:w-28 ${NUMERIC_CELL}` },
      cell: ({ row: { original: line } }) => formatSum(line.avoidableCostUsd, line.avoidableEstimatedCostUsd),
    }),
  ]);

export function SavingsTable({ byJob, view }: { byJob: PackedRows<UsageLine>; view: ScopeView }): ReactNode {
  const lines = useMemo(() => unpackRows(byJob).filter((line) => line.avoidableCostUsd), [byJob]);
  const columns = useMemo(() => columnsFor(view), [view]);
  return (
    <SortableTable
      label="Possible savings"
      columns={columns}
      rows={lines}
      idOf={({ key }) => JSON.stringify(key)}
      initial={{ sort: "total", order: "desc" }}
      prefix="savings-"
      firstRows={FIRST_ROWS}
    />
  );
}
