"use client";

import { createColumnHelper } from "@tanstack/react-table";
import { parseAsStringLiteral, useQueryState } from "nuqs";
import { type ReactNode, useMemo } from "react";
import type { Periods } from "@/db/queries/periods.ts";
import type { UsageLine } from "@/db/queries/usage.ts";
import { formatCount, formatPercent, formatTokens } from "@/format/numbers.ts";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import { formatDayNumber } from "../time/ticks.ts";
import { type features, NUMERIC_CELL, SortableTable } from "../ui/data-table.tsx";
import { type PackedRows, unpackRows } from "../ui/packed.ts";
import { CellLink, RowLink } from "../ui/row-link.tsx";
import { dayWithin } from "./days.ts";
import { AVOIDABLE_RUNS } from "./saving-kinds.ts";
import { formatSum, NO_JOB } from "./sums.ts";

const GROUPINGS = {
  job: { label: "Job", none: NO_JOB },
  model: { label: "Model", none: "No model reported" },
  agent: { label: "Agent", none: "No agent reported" },
  day: { label: "Day", none: "" },
} as const;

type Grouping = keyof typeof GROUPINGS;

type Row = UsageLine & {
  title: string;
  /** This row's cost as a fraction of the largest cost in the table. */
  share: number;
  /** Undefined if no run filter can select this row's runs. */
  linkTo: ((filter?: Record<string, string>) => string) | undefined;
};

const column = createColumnHelper<typeof features, Row>();

const linkedCell = (row: Row, count: number, filter: Record<string, string>, text: string): ReactNode =>
  count > 0 && row.linkTo ? (
    <CellLink href={row.linkTo(filter)}>{text}</CellLink>
  ) : (
    <span className="text-muted">{text}</span>
  );

const columnsBy = (grouping: Grouping) =>
  column.columns([
    column.accessor(({ key, title }) => (grouping === "day" ? Number(key) : title.toLowerCase()), {
      id: "name",
      header: GROUPINGS[grouping].label,
      sortDescFirst: grouping === "day",
      meta: { className: "truncate" },
      cell: ({ row: { original: row } }) =>
        row.linkTo ? (
          <RowLink href={row.linkTo({ sort: "costUsd" })}>{row.title}</RowLink>
        ) : (
          <span className="text-muted">{row.title}</span>
        ),
    }),
    column.accessor("runs", {
      header: "Runs",
      meta: { className: `w-18 md:w-24 ${NUMERIC_CELL}` },
      cell: ({ getValue }) => formatCount(getValue()),
    }),
    ...(
      [
        ["inputTokens", "Tokens in"],
        ["outputTokens", "Tokens out"],
      ] as const
    ).map(([name, header]) =>
      column.accessor((row) => row[name] ?? undefined, {
        id: name,
        header,
        meta: { className: `w-28 text-muted max-md:hidden ${NUMERIC_CELL}` },
        cell: ({ getValue }) => formatTokens(getValue()),
      }),
    ),
    column.accessor(({ cachedShare }) => cachedShare ?? undefined, {
      id: "cached",
      header: "Input cached",
      meta: { className: `w-30 max-xl:hidden ${NUMERIC_CELL}` },
      cell: ({ row: { original: row } }) =>
        linkedCell(row, row.cachedShare === null ? 0 : row.runs, { sort: "tokens" }, formatPercent(row.cachedShare)),
    }),
    column.accessor("unpriced", {
      header: "Cost unknown",
      meta: { className: `w-32 max-md:hidden ${NUMERIC_CELL}` },
      cell: ({ row: { original: row } }) =>
        linkedCell(row, row.unpriced, { cost: "unknown" }, formatCount(row.unpriced)),
    }),
    column.accessor(({ avoidableCostUsd }) => avoidableCostUsd ?? undefined, {
      id: "avoidableCost",
      header: "Could save",
      meta: { className: `w-28 max-lg:hidden ${NUMERIC_CELL}` },
      cell: ({ row: { original: row } }) =>
        linkedCell(
          row,
          row.failedRuns + row.suspectRuns + row.silentRuns,
          AVOIDABLE_RUNS,
          formatSum(row.avoidableCostUsd, row.avoidableEstimatedCostUsd),
        ),
    }),
    column.accessor(({ costUsd }) => costUsd ?? undefined, {
      id: "cost",
      header: "Cost",
      meta: { className: `w-24 lg:w-60 ${NUMERIC_CELL}` },
      cell: ({ row: { original: row } }) => (
        <span className="flex items-center justify-end">
          <span className="flex w-28 justify-end max-lg:hidden">
            <span className="h-1.5 rounded-full bg-bar" style={{ width: `${100 * row.share}%` }} />
          </span>
          <span className="min-w-18">{formatSum(row.costUsd, row.estimatedCostUsd)}</span>
        </span>
      ),
    }),
  ]);

interface Props {
  byJob: PackedRows<UsageLine>;
  others: Record<Exclude<Grouping, "job">, UsageLine[]>;
  days: Periods;
  view: ScopeView;
}

export function UsageTable({ byJob, others, days, view }: Props): ReactNode {
  const names = Object.keys(GROUPINGS) as Grouping[];
  const [by, setBy] = useQueryState("by", parseAsStringLiteral(names).withDefault("job"));
  const columns = useMemo(() => columnsBy(by), [by]);
  const rows = useMemo(() => {
    const lines = by === "job" ? unpackRows(byJob) : others[by];
    const maxCost = Math.max(...lines.map(({ costUsd }) => costUsd ?? 0)) || 1;
    return lines.map((line): Row => {
      const { key, name, costUsd } = line;
      const rowFilter = key === null ? undefined : by === "day" ? dayWithin(view, days, Number(key)) : { [by]: key };
      // Spreading a line after other fields is many times faster than adding fields to its copy.
      return {
        title: by === "day" ? formatDayNumber(Number(key)) : (name ?? GROUPINGS[by].none),
        share: (costUsd ?? 0) / maxCost,
        linkTo: rowFilter && ((filter) => runsLink(view, { ...rowFilter, ...filter })),
        ...line,
      };
    });
  }, [byJob, others, by, days, view]);
  return (
    <section aria-label="Breakdown">
      <div className="mb-2 flex gap-0.5">
        {names.map((name) => (
          <button
            key={name}
            type="button"
            aria-pressed={name === by}
            onClick={() => setBy(name)}
            className="rounded-md px-2.5 py-1 font-medium text-muted hover:text-ink aria-pressed:bg-hover aria-pressed:text-ink"
          >
            By {name}
          </button>
        ))}
      </div>
      <SortableTable
        label={`Usage by ${by}`}
        columns={columns}
        rows={rows}
        idOf={({ key }) => JSON.stringify(key)}
        initial={{ sort: by === "day" ? "name" : "cost", order: "desc" }}
      />
    </section>
  );
}
