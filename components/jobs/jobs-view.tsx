"use client";

import { parseAsArrayOf, parseAsBoolean, parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useMemo } from "react";
import type { JobHealth } from "@/db/queries/jobs.ts";
import { formatCount, plural } from "../format/numbers.ts";
import type { ScopeView } from "../scope/scope-view.ts";
import { Button } from "../ui/button.tsx";
import { SortableTable } from "../ui/data-table.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { FilterMenu } from "../ui/filter-menu.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { HEALTH_LABELS, HealthIcon } from "./health.tsx";
import { type JobRow, jobColumns } from "./job-columns.tsx";

const FILTERS = {
  q: parseAsString.withDefault(""),
  health: parseAsArrayOf(parseAsString).withDefault([]),
  removed: parseAsBoolean.withDefault(false),
};

export function JobsView({ jobs, view }: { jobs: JobRow[]; view: ScopeView }): ReactNode {
  const [{ q, health, removed }, setFilters] = useQueryStates(FILTERS);
  const shown = useMemo(() => {
    const words = q.toLowerCase().split(/\s+/);
    return jobs.filter((job) => {
      const text = `${job.name} ${job.instanceName} ${job.scheduleWords}`.toLowerCase();
      const isWanted = job.removed ? removed : health.length === 0 || health.includes(job.health);
      return isWanted && words.every((word) => text.includes(word));
    });
  }, [jobs, q, health, removed]);
  const countOf = (state: string): number => jobs.filter((job) => job.health === state).length;
  const healthOptions = (Object.entries(HEALTH_LABELS) as [JobHealth, string][])
    .filter(([value]) => value !== "removed")
    .map(([value, label]) => ({
      value,
      label,
      icon: <HealthIcon health={value} />,
      detail: formatCount(countOf(value)),
    }));
  if (jobs.length === 0) {
    return (
      <div className="rounded-lg border">
        <EmptyState title="No jobs yet">
          A cron job that is added to a connected gateway appears here by itself.
        </EmptyState>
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
          {plural(shown.length, "job")}
          <span className="max-lg:hidden">. Success, typical duration and cost cover {view.period}.</span>
        </p>
      </search>
      {shown.length > 0 ? (
        <SortableTable
          label="Jobs"
          columns={jobColumns}
          rows={shown}
          idOf={({ id }) => id}
          initial={{ sort: "health", order: "asc" }}
        />
      ) : (
        <div className="rounded-lg border">
          <EmptyState title="No jobs match" action={<Button onClick={() => setFilters(null)}>Reset filters</Button>}>
            The search looks at a job’s name, instance and schedule.
          </EmptyState>
        </div>
      )}
    </div>
  );
}
