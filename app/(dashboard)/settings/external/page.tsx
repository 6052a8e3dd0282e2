import type { Metadata } from "next";
import { headers } from "next/headers";
import type { ReactNode } from "react";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { N8nSection } from "@/components/external/n8n-section.tsx";
import { PingKeySection } from "@/components/external/ping-key-section.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { readSharedPingKey } from "@/ingest/external/slugs.ts";
import { listN8ns } from "@/ingest/n8n/connections.ts";
import { database, ownUrl } from "@/server/services.ts";

export const metadata: Metadata = { title: "External jobs" };

export default async function ExternalJobsPage(): Promise<ReactNode> {
  const principal = await requireAccount();
  const db = database();
  const isOperator = hasRole(principal, "operator");
  return (
    <>
      <LiveRefresh topics={["instances"]} />
      <N8nSection connections={await listN8ns(db)} canChange={hasRole(principal, "admin")} />
      <PingKeySection
        pingUrl={isOperator ? `${ownUrl(await headers())}/ping/${await readSharedPingKey(db)}` : undefined}
      />
    </>
  );
}
