import type { Metadata } from "next";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readPermissions } from "@/app/_loaders/repairs.ts";
import { readScope } from "@/app/_loaders/scope.ts";
import { hasRole } from "@/auth/access.ts";
import { RepairsView } from "@/components/repairs/repairs-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { listRepairs, repairQuerySchema } from "@/control/repairs/list.ts";
import { REPAIR_STATES } from "@/db/enums.ts";
import { countRepairs } from "@/db/queries/repair-counts.ts";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Repairs" };

const MAX_SUGGESTED = 100;
const HISTORY_PER_PAGE = 20;

export default async function RepairsPage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  const canAct = hasRole(await requireViewer(), "operator");
  const { scope, view, instances, now } = await readScope(searchParams, DEFAULT_RANGES.jobs);
  const [db, instance] = [database(), scope.instanceIds];
  const cursor = repairQuerySchema.shape.cursor.safeParse((await pageParameters(searchParams)).cursor).data;
  const pastStates = REPAIR_STATES.filter((state) => state !== "suggested");
  const settings = await readRepairSettings(db);
  const [suggested, history, counts, permissions] = await Promise.all([
    listRepairs(db, { instance, state: ["suggested"], limit: MAX_SUGGESTED }),
    listRepairs(db, { instance, state: pastStates, limit: HISTORY_PER_PAGE, cursor }),
    countRepairs(db, instance, now),
    readPermissions(db, instances, settings),
  ]);
  return (
    <>
      <LiveRefresh topics={["actions", "audit"]} />
      <RepairsView
        suggested={suggested.items}
        history={history}
        isFirstPage={cursor === undefined}
        counts={counts}
        settings={settings}
        permissions={permissions}
        canAct={canAct}
        view={view}
      />
    </>
  );
}
