import type { Metadata } from "next";
import { notFound } from "next/navigation";
import { cache, type ReactNode } from "react";
import { listDeliveries } from "@/alerts/delivery-log.ts";
import { readControls } from "@/app/_loaders/controls.ts";
import { requireViewer } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { IncidentView } from "@/components/incidents/incident-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { listRepairs } from "@/control/repairs/list.ts";
import { incidentJobIds } from "@/control/request.ts";
import { findIncident, type Incident, readIncidentHistory } from "@/db/queries/incidents.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { listRunsById } from "@/db/queries/runs.ts";
import { diagnoseIncident } from "@/health/diagnosis/diagnose.ts";
import { findSearchRuleOf } from "@/health/rules/search-store.ts";
import { database } from "@/server/services.ts";

interface Props {
  params: Promise<{ id: string }>;
}

const MAX_RUNS_SHOWN = 50;

const loadIncident = cache(async (id: string): Promise<Incident> => {
  await requireViewer();
  return (await findIncident(database(), id, Date.now())) ?? notFound();
});

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  return { title: (await loadIncident((await params).id)).title };
}

export default async function IncidentPage({ params }: Props): Promise<ReactNode> {
  const incident = await loadIncident((await params).id);
  const db = database();
  const { id, instanceId } = incident;
  const canAct = hasRole(await requireViewer(), "operator");
  const [runs, history, repairs, deliveries, jobControl, diagnosis, searchRule, [instance]] = await Promise.all([
    listRunsById(db, incident.runIds.slice(0, MAX_RUNS_SHOWN)),
    readIncidentHistory(db, id),
    listRepairs(db, { incident: id, limit: 20 }),
    canAct ? listDeliveries(db, { incident: id, limit: 50 }) : undefined,
    canAct
      ? readControls(db, instanceId, await incidentJobIds(db, incident), { incidentId: id }, Date.now())
      : undefined,
    diagnoseIncident(db, incident, Date.now()),
    findSearchRuleOf(db, incident),
    listInstances(db, Date.now(), instanceId),
  ]);
  return (
    <>
      <LiveRefresh topics={["incidents", "alerts", "actions"]} />
      <IncidentView
        incident={incident}
        isN8n={Boolean(instance?.n8n)}
        diagnosis={diagnosis}
        searchQuery={searchRule?.query}
        runs={runs}
        history={history}
        repairs={repairs.items}
        deliveries={deliveries?.items}
        jobControl={jobControl}
      />
    </>
  );
}
