"use client";

import type { ReactNode } from "react";
import { DataTable, type Sorting } from "../ui/data-table.tsx";
import { columns, type ListedRun } from "./run-columns.tsx";

interface Props extends Sorting {
  runs: ListedRun[];
  onSort(sorting: Sorting): void;
  isFullWidth?: boolean;
  isOneInstance?: boolean;
}

const WITHOUT_INSTANCE = columns.filter(({ id }) => id !== "instance");

export function RunsTable({ runs, isOneInstance = false, ...props }: Props): ReactNode {
  return (
    <DataTable
      label="Runs"
      columns={isOneInstance ? WITHOUT_INSTANCE : columns}
      rows={runs}
      idOf={({ id }) => id}
      {...props}
    />
  );
}
