import type { Metadata } from "next";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { compareRuns } from "@/app/_server/comparison.ts";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_server/pages.ts";
import { database } from "@/app/_server/services.ts";
import { CompareView } from "@/components/compare/compare-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { findRun, listRuns } from "@/db/queries/runs.ts";

interface Props {
  params: Promise<{ id: string }>;
  searchParams: SearchParams;
}

export const metadata: Metadata = { title: "Compare" };

export default async function ComparePage({ params, searchParams }: Props): Promise<ReactNode> {
  await requireViewer();
  const db = database();
  const run = (await findRun(db, (await params).id)) ?? notFound();
  const chosenId = (await pageParameters(searchParams)).with;
  const comparison = await compareRuns(db, run, chosenId);
  const alike = run.jobId === null ? { instance: [run.instanceId], kind: [run.kind] } : { job: [run.jobId] };
  const { items } = await listRuns(db, { ...alike, sort: "startedAt", order: "desc", limit: 50 });
  return (
    <>
      <LiveRefresh topics={["runs"]} runIds={[run.id, comparison?.base.id ?? run.id]} />
      <CompareView
        run={run}
        comparison={comparison}
        isChosen={chosenId !== undefined}
        candidates={items
          .filter(({ id }) => id !== run.id)
          .map(({ id, status, startedAt, durationMs }) => ({ id, status, startedAt, durationMs }))}
      />
    </>
  );
}
