"use client";

import {
  type ColumnDef,
  functionalUpdate,
  metaHelper,
  type RowData,
  rowSortingFeature,
  type SortingState,
  tableFeatures,
  useTable,
} from "@tanstack/react-table";
import { ArrowDown, ArrowUp } from "lucide-react";
import { parseAsBoolean, parseAsString, useQueryState, useQueryStates } from "nuqs";
import { type ReactNode, useMemo } from "react";
import { formatCount } from "@/format/numbers.ts";
import { useIsHydrated } from "../shell/preferences.tsx";
import { ROWS_PER_PAGE } from "./row-limit.ts";
import { sortRows } from "./sort-rows.ts";

export const features = tableFeatures({
  rowSortingFeature,
  columnMeta: metaHelper<{ className: string }>(),
});

export const NUMERIC_CELL = "text-right tabular-nums";

/** The server renders about a screen of rows, and leaves room for the rest, which the browser adds. */
const SERVER_RENDERED_ROWS = 30;
/** The height of a row on a wide screen, which `.data-table` sets in globals.css. */
const ROW_HEIGHT_REM = 1.8125;

// biome-ignore lint/suspicious/noExplicitAny: each column has a value type of its own
type Column<Row extends RowData> = ColumnDef<typeof features, Row, any>;

export interface Sorting {
  sort: string;
  order: string;
}

interface TableProps<Row extends RowData> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  idOf(row: Row): string;
  /** How many rows a long table shows before its "Show all" button. */
  firstRows?: number;
}

interface Props<Row extends RowData> extends TableProps<Row>, Sorting {
  onSort(sorting: Sorting): void;
  /** If this is set, a long table shows only its first rows and a "Show all" button. */
  onShowAll?(): void;
  /** Whether the table fills the page's width, without side borders. */
  isFullWidth?: boolean;
}

/** Shows `rows` in the order given. */
export function DataTable<Row extends RowData>(props: Props<Row>): ReactNode {
  const { label, columns, rows, idOf, sort, order, onSort, isFullWidth = false } = props;
  const sorting = useMemo((): SortingState => [{ id: sort, desc: order === "desc" }], [sort, order]);
  const { onShowAll, firstRows = ROWS_PER_PAGE } = props;
  const isCut = onShowAll !== undefined && rows.length > firstRows;
  const rowCount = isCut ? firstRows : rows.length;
  const renderedCount = useIsHydrated() ? rowCount : Math.min(rowCount, SERVER_RENDERED_ROWS);
  const data = useMemo(() => rows.slice(0, renderedCount), [rows, renderedCount]);
  const table = useTable({
    features,
    columns,
    data,
    getRowId: idOf,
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
    <div className={isFullWidth ? "border-y" : "overflow-clip rounded-lg border"}>
      <table aria-label={label} className="data-table">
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
                  className={`h-8 border-b bg-sunken text-xs font-medium ${className}`}
                >
                  <button
                    type="button"
                    disabled={!header.column.getCanSort()}
                    onClick={header.column.getToggleSortingHandler()}
                    className={`flex h-7 w-full items-center gap-1 -outline-offset-2 enabled:hover:text-ink ${direction ? "text-ink" : "text-muted"} ${className.includes("text-right") ? "flex-row-reverse" : ""}`}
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
            <tr key={row.id}>
              {row.getAllCells().map((cell) => (
                <td key={cell.id} className={cell.column.columnDef.meta?.className}>
                  <table.FlexRender cell={cell} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {renderedCount < rowCount && <div style={{ height: `${(rowCount - renderedCount) * ROW_HEIGHT_REM}rem` }} />}
      {isCut && (
        <button
          type="button"
          onClick={onShowAll}
          className="mt-px h-9 w-full text-muted -outline-offset-2 hover:bg-hover hover:text-ink"
        >
          Show all {formatCount(rows.length)}
        </button>
      )}
    </div>
  );
}

/** A table that sorts in the browser. The sort order is stored in URL parameters that start with `prefix`. */
export function SortableTable<Row extends RowData>({
  initial,
  prefix = "",
  ...props
}: TableProps<Row> & { initial: Sorting; prefix?: string }): ReactNode {
  const [{ sort, order }, setSorting] = useQueryStates(
    { sort: parseAsString.withDefault(initial.sort), order: parseAsString.withDefault(initial.order) },
    { urlKeys: { sort: `${prefix}sort`, order: `${prefix}order` } },
  );
  const [showsAll, setShowsAll] = useQueryState(`${prefix}all`, parseAsBoolean.withDefault(false));
  const { columns, rows } = props;
  const knownSort = findColumn(columns, sort) ? sort : initial.sort;
  // The table library would build an object for each of a thousand rows to sort them, although few are shown.
  const sorted = useMemo(
    () => sortRows(rows, accessorOf(findColumn(columns, knownSort)), order === "desc"),
    [columns, rows, knownSort, order],
  );
  return (
    <DataTable
      {...props}
      rows={sorted}
      sort={knownSort}
      order={order}
      onSort={setSorting}
      onShowAll={showsAll ? undefined : () => setShowsAll(true)}
    />
  );
}

function findColumn<Row extends RowData>(columns: Column<Row>[], id: string): Column<Row> | undefined {
  return columns.find((column) => (column.id ?? ("accessorKey" in column && column.accessorKey)) === id);
}

function accessorOf<Row extends RowData>(column: Column<Row> | undefined): (row: Row) => unknown {
  if (column && "accessorFn" in column) return (row) => column.accessorFn?.(row, 0);
  return column && "accessorKey" in column ? (row) => row[column.accessorKey as keyof Row] : () => undefined;
}
