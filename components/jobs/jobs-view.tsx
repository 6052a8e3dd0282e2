"use client";

import {
  type Nullable,
  parseAsArrayOf,
  parseAsBoolean,
  parseAsInteger,
  parseAsString,
  useQueryStates,
  type Values,
} from "nuqs";
import { type ReactNode, useMemo, useTransition } from "react";
import type { JobHealth } from "@/db/queries/job-health.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import type { ScopeView } from "../scope/scope-view.ts";
import { Button } from "../ui/button.tsx";
import { DataTable } from "../ui/data-table.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { FilterMenu } from "../ui/filter-menu.tsx";
import { type Packed, unpack } from "../ui/packed.ts";
import { SearchBox } from "../ui/search-box.tsx";
import { HEALTH_LABELS, HealthIcon } from "./health.tsx";
import { type JobRow, jobColumns } from "./job-columns.tsx";

export interface JobList {
  /** One page of the jobs that match the filters. */
  jobs: Packed<Omit<JobRow, "parameters">[]>;
  /** The number of jobs in each health state, ignoring the filters. */
  counts: Partial<Record<JobHealth, number>>;
  matching: { enabled: number; disabled: number; removed: number };
  sort: string;
  page: number;
  pages: number;
}

const PARAMETERS = {
  q: parseAsString.withDefault(""),
  health: parseAsArrayOf(parseAsString).withDefault([]),
  removed: parseAsBoolean.withDefault(false),
  sort: parseAsString.withDefault("health"),
  order: parseAsString.withDefault("asc"),
  page: parseAsInteger.withDefault(1),
};

/** Enabled jobs are counted separately, so that their number matches the overview, which counts only those. */
function countInWords({ enabled, disabled, removed }: JobList["matching"]): string {
  const others = [
    disabled > 0 && `${formatCount(disabled)} disabled`,
    removed > 0 && `${formatCount(removed)} removed`,
  ].filter(Boolean);
  return others.length === 0
    ? plural(enabled, "job")
    : `${plural(enabled, "enabled job")}, plus ${others.join(" and ")}`;
}

export function JobsView({ list, view }: { list: JobList; view: ScopeView }): ReactNode {
  const [isLoading, startTransition] = useTransition();
  const [{ q, health, removed, order }, setParameters] = useQueryStates(PARAMETERS, {
    shallow: false,
    startTransition,
  });
  const setFilters = (changed: Partial<Nullable<Values<typeof PARAMETERS>>>): void =>
    void setParameters({ ...changed, page: null });
  const goToPage = (page: number): void => void setParameters({ page }, { history: "push", scroll: true });
  const shown = useMemo(() => unpack(list.jobs).map((job) => ({ ...job, parameters: view.parameters })), [list, view]);
  const countOf = (state: JobHealth): number => list.counts[state] ?? 0;
  const healthOptions = (Object.entries(HEALTH_LABELS) as [JobHealth, string][])
    .filter(([value]) => value !== "removed")
    .map(([value, label]) => ({
      value,
      label,
      icon: <HealthIcon health={value} />,
      detail: formatCount(countOf(value)),
    }));
  if (Object.keys(list.counts).length === 0) {
    return (
      <div className="rounded-lg border">
        <EmptyState title="No jobs yet">Cron jobs on a connected gateway appear here automatically.</EmptyState>
      </div>
    );
  }
  return (
    <div className="-mt-2 flex flex-col gap-3">
      <search className="flex flex-wrap items-center gap-2">
        <SearchBox label="Search jobs" value={q} onChange={(text) => setFilters({ q: text })} />
        <FilterMenu
          label="Health"
          options={healthOptions}
          chosen={health}
          onChange={(chosen) => setFilters({ health: chosen })}
        />
        {countOf("removed") > 0 && (
          <label className="flex h-8 cursor-pointer items-center gap-2 px-2 text-muted">
            <input
              type="checkbox"
              checked={removed}
              onChange={() => setFilters({ removed: !removed })}
              className="size-3.5 accent-ink"
            />
            Show {formatCount(countOf("removed"))} removed
          </label>
        )}
        <p className="ml-auto text-muted">
          {countInWords(list.matching)}
          <span className="max-lg:hidden">. Success, typical duration and cost cover {view.period}.</span>
        </p>
      </search>
      {shown.length > 0 ? (
        <div aria-busy={isLoading} className="transition-opacity aria-busy:opacity-60 aria-busy:delay-200">
          <DataTable
            label="Jobs"
            columns={jobColumns}
            rows={shown}
            idOf={({ id }) => id}
            sort={list.sort}
            order={order}
            onSort={setFilters}
          />
        </div>
      ) : (
        <div className="rounded-lg border">
          <EmptyState
            title="No jobs match"
            action={<Button onClick={() => setFilters({ q: null, health: null, removed: null })}>Reset filters</Button>}
          >
            The search looks at a job’s name, instance and schedule.
          </EmptyState>
        </div>
      )}
      {list.pages > 1 && (
        <nav aria-label="Pages" className="flex items-center gap-2">
          <p className="mr-auto text-muted">
            Page {list.page} of {list.pages}
          </p>
          {list.page > 1 && <Button onClick={() => goToPage(list.page - 1)}>Previous page</Button>}
          {list.page < list.pages && <Button onClick={() => goToPage(list.page + 1)}>Next page</Button>}
        </nav>
      )}
    </div>
  );
}
