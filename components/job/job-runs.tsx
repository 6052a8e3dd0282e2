"use client";

import type { ReactNode } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { useRunFilters } from "../runs/run-filters.ts";
import { RunsTable } from "../runs/runs-table.tsx";

export function JobRuns({ runs }: { runs: Run[] }): ReactNode {
  const { values, change } = useRunFilters();
  return <RunsTable runs={runs} sort={values.sort} order={values.order} onSort={change} isOneInstance />;
}
