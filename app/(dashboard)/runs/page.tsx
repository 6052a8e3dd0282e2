import type { Metadata } from "next";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { RunsView } from "@/components/runs/runs-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { ButtonLink } from "@/components/ui/button.tsx";
import { EmptyState } from "@/components/ui/empty-state.tsx";
import { listInstances } from "@/db/queries/instances.ts";
import { listJobNames } from "@/db/queries/jobs.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { listTagNames } from "@/db/queries/tags.ts";
import { startOfRange } from "@/format/time-ranges.ts";
import { describeValidationError } from "@/server/http/requests.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Runs" };

export default async function RunsPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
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
  const [page, instances, jobs] = await Promise.all([
    listRuns(db, { ...query.data, from: query.data.from ?? startOfRange(range, now) }),
    listInstances(db, now),
    listJobNames(db),
  ]);
  const hasTime = (range ?? query.data.from ?? query.data.to) !== undefined;
  const atAnyTime = { ...query.data, from: undefined, to: undefined, cursor: undefined, limit: 1 };
  const matchesAtOtherTimes = hasTime && page.items.length === 0 && (await listRuns(db, atAnyTime)).items.length > 0;
  return (
    <>
      <LiveRefresh topics={instances.length === 0 ? ["runs", "instances"] : ["runs"]} />
      <RunsView
        page={page}
        instances={instances.map(({ id, name, liveness, heartbeatReceivedAt }) => ({
          id,
          name,
          liveness,
          heartbeatReceivedAt,
        }))}
        jobs={jobs}
        tags={await listTagNames(db)}
        matchesAtOtherTimes={matchesAtOtherTimes}
      />
    </>
  );
}
