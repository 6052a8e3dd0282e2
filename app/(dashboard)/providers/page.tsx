import type { Metadata } from "next";
import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readScope } from "@/app/_loaders/scope.ts";
import { ProvidersView } from "@/components/providers/providers-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { listJobNames } from "@/db/queries/jobs.ts";
import { reportProviders } from "@/health/providers/report.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Providers" };

const REFRESH_GAP_MS = 5000;

export default async function ProvidersPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, now } = await readScope(searchParams, DEFAULT_RANGES.instances);
  const db = database();
  const [gateways, jobs] = await Promise.all([reportProviders(db, scope.instanceIds, now), listJobNames(db)]);
  return (
    <>
      <LiveRefresh topics={["runs", "instances"]} gapMs={REFRESH_GAP_MS} />
      <ProvidersView
        gateways={gateways}
        jobNames={new Map(jobs.map(({ id, name }) => [id, name]))}
        view={view}
        now={now}
      />
    </>
  );
}
