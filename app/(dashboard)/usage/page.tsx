import type { Metadata } from "next";
import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readRunScope } from "@/app/_loaders/scope.ts";
import { ScopedPage } from "@/components/scope/scoped-page.tsx";
import { UsageView } from "@/components/usage/usage-view.tsx";
import { periodsOf } from "@/db/queries/periods.ts";
import { readUsageReport } from "@/db/queries/usage.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Usage" };

export default async function UsagePage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, now, zone } = await readRunScope(searchParams, DEFAULT_RANGES.usage);
  return (
    <ScopedPage title="Usage" view={view}>
      <UsageView
        report={await readUsageReport(database(), scope, now, zone)}
        days={periodsOf(zone, scope)}
        view={view}
      />
    </ScopedPage>
  );
}
