import type { Metadata } from "next";
import { headers } from "next/headers";
import type { ReactNode } from "react";
import { requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readScope } from "@/app/_loaders/scope.ts";
import { hasRole } from "@/auth/access.ts";
import { InstancesView } from "@/components/instances/instances-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { listInstances } from "@/db/queries/instances.ts";
import { readOutages } from "@/db/queries/overview.ts";
import { readVitalHours } from "@/db/queries/vital-trends.ts";
import { conversationAccessScript, pluginSetupScripts } from "@/ingest/plugin-setup.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database, ownUrl } from "@/server/services.ts";

export const metadata: Metadata = { title: "Instances" };

const KEY_PLACEHOLDER = "INGEST_KEY";

export default async function InstancesPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const principal = await requireViewer();
  const { scope, view, now } = await readScope(searchParams, DEFAULT_RANGES.instances);
  const db = database();
  // Every instance is loaded, because a new instance matches no filter and its dialog waits for it to connect.
  const [instances, hours, outages] = await Promise.all([
    listInstances(db, now),
    readVitalHours(db, scope),
    readOutages(db, scope),
  ]);
  const url = ownUrl(await headers());
  return (
    <>
      <LiveRefresh topics={["instances"]} />
      <InstancesView
        instances={instances}
        trends={{ hours, outages }}
        view={view}
        canRename={hasRole(principal, "operator")}
        isAdmin={hasRole(principal, "admin")}
        setup={{
          url,
          keyPlaceholder: KEY_PLACEHOLDER,
          scripts: pluginSetupScripts(url, KEY_PLACEHOLDER),
          conversationAccessScripts: Object.fromEntries(
            instances.map(({ id, heartbeat }) => [id, conversationAccessScript(String(heartbeat?.openclawVersion))]),
          ),
        }}
      />
    </>
  );
}
