import type { Metadata } from "next";
import type { ReactNode } from "react";
import { readInstancesAndJobs } from "@/app/_loaders/instances-and-jobs.ts";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { RecurringSilencesSection, SilencesSection } from "@/components/settings/silences-section.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { findIncident } from "@/db/queries/incidents.ts";
import { listSilences } from "@/db/queries/silences.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Silences" };

export default async function SilencesPage(): Promise<ReactNode> {
  const principal = await requireAccount();
  const [db, now] = [database(), Date.now()];
  const silences = await listSilences(db, now);
  const incidents = await Promise.all(
    silences.flatMap(({ incidentId }) => (incidentId === null ? [] : findIncident(db, incidentId, now))),
  );
  const incidentTitles = Object.fromEntries(
    incidents.flatMap((incident) => (incident ? [[incident.id, incident.title]] : [])),
  );
  const props = {
    silences,
    incidentTitles,
    instancesAndJobs: await readInstancesAndJobs(db),
    canChange: hasRole(principal, "operator"),
  };
  return (
    <>
      <LiveRefresh topics={["incidents"]} />
      <SilencesSection {...props} />
      <RecurringSilencesSection {...props} />
    </>
  );
}
