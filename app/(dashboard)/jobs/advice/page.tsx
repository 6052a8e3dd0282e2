import type { Metadata } from "next";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readScope } from "@/app/_loaders/scope.ts";
import { hasRole } from "@/auth/access.ts";
import { AdviceView } from "@/components/advice/advice-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { filterByTags } from "@/db/queries/tags.ts";
import { listAdvice } from "@/health/advice/advise.ts";
import { listPipelines } from "@/health/advice/pipelines-state.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Advice" };

/** The page refreshes rarely, because advice changes over days, and a request after any new run calculates it again. */
const REFRESH_GAP_MS = 30_000;

export default async function AdvicePage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const canDismiss = hasRole(await requireViewer(), "operator");
  const { scope, view, now } = await readScope(searchParams, DEFAULT_RANGES.jobs, true);
  const db = database();
  return (
    <>
      <LiveRefresh topics={["runs"]} gapMs={REFRESH_GAP_MS} />
      <AdviceView
        advice={await filterByTags(db, await listAdvice(db, scope.instanceIds, now), scope.tags)}
        pipelines={await filterByTags(db, await listPipelines(db, scope.instanceIds), scope.tags)}
        showsDismissed={(await pageParameters(searchParams)).dismissed === "true"}
        canDismiss={canDismiss}
        view={view}
      />
    </>
  );
}
