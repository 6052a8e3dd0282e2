import type { Metadata } from "next";
import type { ReactNode } from "react";
import { readJobList } from "@/app/_loaders/job-list.ts";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readRunScope } from "@/app/_loaders/scope.ts";
import { hasRole } from "@/auth/access.ts";
import { AddExternalJob } from "@/components/external/job-actions.tsx";
import { JobsView } from "@/components/jobs/jobs-view.tsx";
import { ScopedPage } from "@/components/scope/scoped-page.tsx";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Jobs" };

export default async function JobsPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const canAdd = hasRole(await requireViewer(), "operator");
  const { scope, view, now } = await readRunScope(searchParams, DEFAULT_RANGES.jobs);
  const list = await readJobList(database(), scope, await pageParameters(searchParams), now);
  return (
    <ScopedPage title="Jobs" view={view} action={canAdd && <AddExternalJob />}>
      <JobsView list={list} view={view} />
    </ScopedPage>
  );
}
