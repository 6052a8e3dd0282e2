import type { Metadata } from "next";
import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_server/pages.ts";
import { DEFAULT_RANGES, readScope } from "@/app/_server/scope.ts";
import { database } from "@/app/_server/services.ts";
import { ScopedPage } from "@/components/scope/scoped-page.tsx";
import { UsageView } from "@/components/usage/usage-view.tsx";
import { readUsageReport } from "@/db/queries/usage.ts";

export const metadata: Metadata = { title: "Usage" };

export default async function UsagePage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, now } = await readScope(searchParams, DEFAULT_RANGES.usage);
  return (
    <ScopedPage title="Usage" view={view}>
      <UsageView report={await readUsageReport(database(), scope, now)} view={view} />
    </ScopedPage>
  );
}
