import type { Metadata } from "next";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { foldRuns, isFoldedList } from "@/components/runs/folds.ts";
import { RunsView } from "@/components/runs/runs-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { ButtonLink } from "@/components/ui/button.tsx";
import { EmptyState } from "@/components/ui/empty-state.tsx";
import { packRows } from "@/components/ui/packed.ts";
import type { Page } from "@/db/queries/cursor.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { listJobNames } from "@/db/queries/jobs.ts";
import { type RunQuery, runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns, type Run } from "@/db/queries/runs.ts";
import { listTagNames } from "@/db/queries/tags.ts";
import { startOfRange } from "@/format/time-ranges.ts";
import { describeValidationError } from "@/server/http/requests.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Runs" };

const ROWS_ON_A_SCREEN = 25;
const MAX_FOLDED_PAGE_RUNS = 200;

/**
 * The list folds (collapses) the successful runs of a job that runs often into one row. If that would leave less than a
 * screen of rows, more runs are read.
 */
async function readPage(query: RunQuery, parameters: Record<string, string>): Promise<Page<Run>> {
  const page = await listRuns(database(), query);
  const mayGrow = page.nextCursor !== null && !("limit" in parameters) && isFoldedList(Object.entries(parameters));
  return mayGrow && foldRuns(page.items).length < ROWS_ON_A_SCREEN
    ? listRuns(database(), { ...query, limit: MAX_FOLDED_PAGE_RUNS })
    : page;
}

export default async function RunsPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const principal = await requireViewer();
  const [db, now] = [database(), Date.now()];
  const { range, ...parameters } = await pageParameters(searchParams);
  const query = runQuerySchema.safeParse({ limit: 50, ...parameters });
  if (!query.success) {
    return (
      <EmptyState title="This link’s filters are invalid" action={<ButtonLink href="/runs">Show all runs</ButtonLink>}>
        {describeValidationError(query.error)}
      </EmptyState>
    );
  }
  const [page, instances, jobs, tags] = await Promise.all([
    readPage({ ...query.data, from: query.data.from ?? startOfRange(range, now) }, parameters),
    listInstances(db, now),
    listJobNames(db),
    listTagNames(db),
  ]);
  const hasTime = (range ?? query.data.from ?? query.data.to) !== undefined;
  const atAnyTime = { ...query.data, from: undefined, to: undefined, cursor: undefined, limit: 1 };
  const matchesAtOtherTimes = hasTime && page.items.length === 0 && (await listRuns(db, atAnyTime)).items.length > 0;
  return (
    <>
      <LiveRefresh topics={instances.length === 0 ? ["runs", "instances"] : ["runs"]} />
      <RunsView
        runs={packRows(page.items)}
        nextCursor={page.nextCursor}
        instances={instances.map(({ id, name, liveness, heartbeatReceivedAt }) => ({
          id,
          name,
          liveness,
          heartbeatReceivedAt,
        }))}
        jobs={packRows(jobs)}
        tags={tags}
        canAlert={hasRole(principal, "operator")}
        matchesAtOtherTimes={matchesAtOtherTimes}
      />
    </>
  );
}
