import type { Metadata } from "next";
import { cache, type ReactNode } from "react";
import { readDeliveryProblems } from "@/app/_loaders/delivery-problems.ts";
import { requireViewer } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { DeliveryBanner } from "@/components/shell/delivery-banner.tsx";
import { DemoBanner } from "@/components/shell/demo-banner.tsx";
import { LiveProvider } from "@/components/shell/live.tsx";
import { MigrationBanner } from "@/components/shell/migration-banner.tsx";
import { TopBar } from "@/components/shell/top-bar.tsx";
import { listRunningMigrations } from "@/db/background-migration/progress.ts";
import { countOpenIncidents } from "@/db/queries/incidents.ts";
import { database, serverSettings } from "@/server/services.ts";

const loadCounts = cache(async (): ReturnType<typeof countOpenIncidents> => {
  await requireViewer();
  return countOpenIncidents(database());
});

export async function generateMetadata(): Promise<Metadata> {
  const { open } = await loadCounts();
  const count = open > 0 ? `(${open}) ` : "";
  // Next does not apply a title template to the page in the layout's own folder, which is the overview.
  return { title: { default: `${count}Overview`, template: `${count}%s · Tidewatch` } };
}

export default async function DashboardLayout({ children }: { children: ReactNode }): Promise<ReactNode> {
  const principal = await requireViewer();
  const [incidents, problems, migrations] = await Promise.all([
    loadCounts(),
    readDeliveryProblems(database(), Date.now()),
    listRunningMigrations(database()),
  ]);
  return (
    <LiveProvider>
      {serverSettings().isDemo && <DemoBanner />}
      <TopBar incidents={incidents} user={principal.kind === "user" ? principal.user : undefined} />
      <DeliveryBanner problems={problems} maySeeChannels={hasRole(principal, "operator")} />
      <MigrationBanner running={migrations} />
      <main id="content">{children}</main>
    </LiveProvider>
  );
}
