import type { Metadata } from "next";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { listChannels } from "@/alerts/channel-store.ts";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { IncidentsView } from "@/components/incidents/incidents-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { incidentQuerySchema, listIncidents, listOpenIncidents } from "@/db/queries/incidents.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { listTagNames } from "@/db/queries/tags.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Incidents" };

export default async function IncidentsPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const principal = await requireViewer();
  const [db, now] = [database(), Date.now()];
  const { instance, tag, cursor } = await pageParameters(searchParams);
  const query =
    incidentQuerySchema.safeParse({ instance, tag, cursor, state: "resolved", limit: 30 }).data ?? notFound();
  const [open, resolved, instances, channels] = await Promise.all([
    listOpenIncidents(db, query.instance, now, query.tag),
    listIncidents(db, query, now),
    listInstances(db, now),
    hasRole(principal, "operator") ? listChannels(db) : undefined,
  ]);
  return (
    <>
      <LiveRefresh topics={["incidents"]} />
      <IncidentsView
        open={open}
        resolved={resolved}
        instances={instances.map(({ id, name }) => ({ id, name }))}
        tags={await listTagNames(db)}
        hasNoChannels={channels?.length === 0}
      />
    </>
  );
}
