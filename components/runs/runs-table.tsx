"use client";

import { functionalUpdate, type SortingState, useTable } from "@tanstack/react-table";
import { ArrowDown, ArrowUp } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { columns, features } from "./run-columns.tsx";

interface Props {
  runs: Run[];
  sort: string;
  order: string;
  onSort(sorting: { sort: string; order: string }): void;
}

const CELL = "px-2 whitespace-nowrap first:pl-4 last:pr-4 max-md:nth-2:pl-4 max-md:nth-4:pr-4";

export function RunsTable({ runs, sort, order, onSort }: Props): ReactNode {
  const sorting = useMemo((): SortingState => [{ id: sort, desc: order === "desc" }], [sort, order]);
  const table = useTable({
    features,
    columns,
    data: runs,
    getRowId: (run) => run.id,
    manualSorting: true,
    enableMultiSort: false,
    enableSortingRemoval: false,
    sortDescFirst: true,
    state: { sorting },
    onSortingChange(update) {
      const [next] = functionalUpdate(update, sorting);
      if (next) onSort({ sort: next.id, order: next.desc ? "desc" : "asc" });
    },
  });
  return (
    <table aria-label="Runs" className="w-full table-fixed border-separate border-spacing-0">
      <thead className="sticky top-11 z-10">
        <tr>
          {table.getFlatHeaders().map((header) => {
            const direction = header.column.getIsSorted();
            const className = header.column.columnDef.meta?.className ?? "";
            const Arrow = direction === "asc" ? ArrowUp : ArrowDown;
            return (
              <th
                key={header.id}
                scope="col"
                aria-sort={direction ? `${direction}ending` : undefined}
                className={`h-8 border-y bg-sunken text-xs font-medium ${CELL} ${className}`}
              >
                <button
                  type="button"
                  onClick={header.column.getToggleSortingHandler()}
                  className={`flex h-7 w-full items-center gap-1 -outline-offset-2 hover:text-ink ${direction ? "text-ink" : "text-muted"} ${className.includes("text-right") ? "flex-row-reverse" : ""}`}
                >
                  <table.FlexRender header={header} />
                  {direction && <Arrow aria-hidden="true" className="size-3 shrink-0" />}
                </button>
              </th>
            );
          })}
        </tr>
      </thead>
      <tbody>
        {table.getRowModel().rows.map((row) => (
          <tr
            key={row.id}
            className="relative -outline-offset-2 outline-ink hover:bg-hover has-focus-visible:outline-2"
          >
            {row.getAllCells().map((cell) => (
              <td
                key={cell.id}
                className={`h-7.25 border-b max-md:h-13 ${CELL} ${cell.column.columnDef.meta?.className ?? ""}`}
              >
                <table.FlexRender cell={cell} />
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
