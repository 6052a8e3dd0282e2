"use client";

import { useSearchParams } from "next/navigation";
import { type ReactNode, useMemo } from "react";
import type { Page } from "@/db/queries/cursor.ts";
import type { JobName } from "@/db/queries/jobs.ts";
import type { Run } from "@/db/queries/runs.ts";
import { plural } from "@/format/numbers.ts";
import { type InstanceBrief, StaleDataNotice } from "../instances/stale-data-notice.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { Button, ButtonLink } from "../ui/button.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { type PackedRows, unpackRows } from "../ui/packed.ts";
import { type RunFilters, useRunFilters } from "./run-filters.ts";
import { RunsTable } from "./runs-table.tsx";
import { RunsToolbar } from "./runs-toolbar.tsx";
import { useFoldedRuns } from "./use-folded-runs.ts";

export function RunsView({
  runs,
  nextCursor,
  instances,
  jobs: packedJobs,
  tags,
  matchesAtOtherTimes,
  canAlert,
}: {
  runs: PackedRows<Run>;
  nextCursor: string | null;
  instances: InstanceBrief[];
  jobs: PackedRows<JobName>;
  tags: string[];
  /** True if no run matches in the chosen time range, but runs at other times match the remaining filters. */
  matchesAtOtherTimes: boolean;
  canAlert: boolean;
}): ReactNode {
  const page = useMemo(() => ({ items: unpackRows(runs), nextCursor }), [runs, nextCursor]);
  const jobs = useMemo(() => unpackRows(packedJobs), [packedJobs]);
  const filters = useRunFilters();
  const rows = useFoldedRuns(page.items);
  const { sort, order, instance: chosen } = filters.values;
  return (
    <>
      <header className="flex items-start gap-x-6 gap-y-3 px-4 py-2.5 max-md:flex-col">
        <PageTitle className="mt-0.5">Runs</PageTitle>
        <RunsToolbar filters={filters} instances={instances} jobs={jobs} tags={tags} canAlert={canAlert} />
      </header>
      <div className="px-4 pb-2.5 empty:hidden">
        <StaleDataNotice instances={instances.filter(({ id }) => chosen.length === 0 || chosen.includes(id))} />
      </div>
      <div aria-busy={filters.isLoading} className="transition-opacity aria-busy:opacity-60 aria-busy:delay-200">
        {page.items.length === 0 ? (
          <div className="border-t">
            {matchesAtOtherTimes ? (
              <NoRunsInRange filters={filters} />
            ) : (
              <NoRuns filters={filters} isConnected={instances.some(({ liveness }) => liveness !== "waiting")} />
            )}
          </div>
        ) : (
          <>
            <RunsTable runs={rows} sort={sort} order={order} onSort={filters.change} isFullWidth />
            <Pager page={page} />
          </>
        )}
      </div>
    </>
  );
}

function NoRunsInRange({ filters }: { filters: RunFilters }): ReactNode {
  const showAnyTime = (): void => filters.change({ range: null, from: null, to: null });
  return (
    <EmptyState title="No runs match in this time" action={<Button onClick={showAnyTime}>Show any time</Button>}>
      There are matching runs at other times.
    </EmptyState>
  );
}

function NoRuns({ filters, isConnected }: { filters: RunFilters; isConnected: boolean }): ReactNode {
  if (filters.isFiltered || filters.values.cursor !== null) {
    return (
      <EmptyState title="No runs match" action={<Button onClick={filters.clear}>Reset filters</Button>}>
        Try a longer time range or fewer filters. A new run that matches will appear here automatically.
      </EmptyState>
    );
  }
  if (isConnected) {
    return (
      <EmptyState title="Connected, and waiting for a run">
        The next cron job or chat turn will appear here as it starts.
      </EmptyState>
    );
  }
  return (
    <EmptyState
      title="No runs yet"
      action={
        <ButtonLink look="primary" href="/instances">
          Connect a gateway
        </ButtonLink>
      }
    >
      Connect an OpenClaw gateway, and its cron jobs and chat turns will appear here as they run.
    </EmptyState>
  );
}

function Pager({ page: { items, nextCursor } }: { page: Page<Run> }): ReactNode {
  const current = useSearchParams();
  const linkTo = (cursor: string | undefined): string => {
    const parameters = new URLSearchParams(current);
    parameters.delete("open");
    if (cursor) parameters.set("cursor", cursor);
    else parameters.delete("cursor");
    return `/runs?${parameters}`;
  };
  return (
    <nav aria-label="Pages" className="flex h-14 items-center gap-2 px-4">
      <p className="mr-auto text-muted">
        {plural(items.length, "run")}
        {(nextCursor !== null || current.has("cursor")) && " on this page"}
      </p>
      {current.has("cursor") && <ButtonLink href={linkTo(undefined)}>First page</ButtonLink>}
      {nextCursor !== null && <ButtonLink href={linkTo(nextCursor)}>Next page</ButtonLink>}
    </nav>
  );
}
