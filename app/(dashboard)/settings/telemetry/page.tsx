import type { Metadata } from "next";
import { headers } from "next/headers";
import type { ReactNode } from "react";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { AtifSection } from "@/components/telemetry/atif-section.tsx";
import { CollectorSection } from "@/components/telemetry/collector-section.tsx";
import { PrometheusSection } from "@/components/telemetry/prometheus-section.tsx";
import { TracesSection } from "@/components/telemetry/traces-section.tsx";
import { FormsReadOnly } from "@/components/ui/form.tsx";
import { Section } from "@/components/ui/page.tsx";
import { database, exportContext, ownUrl } from "@/server/services.ts";
import { readTelemetryStatus } from "@/telemetry/status.ts";

export const metadata: Metadata = { title: "Telemetry" };

export default async function TelemetryPage(): Promise<ReactNode> {
  const principal = await requireAccount();
  if (!hasRole(principal, "operator")) {
    return (
      <Section title="Telemetry" lead="Traces, metrics and logs for Grafana.">
        <p>An operator or an admin can see how they are set up.</p>
      </Section>
    );
  }
  const isAdmin = hasRole(principal, "admin");
  const status = await readTelemetryStatus(database(), exportContext(), Date.now());
  return (
    <>
      <LiveRefresh topics={["telemetry"]} />
      <CollectorSection status={status} isAdmin={isAdmin} />
      <FormsReadOnly when={!isAdmin}>
        <TracesSection status={status} />
      </FormsReadOnly>
      <PrometheusSection serverUrl={ownUrl(await headers())} />
      <AtifSection atif={status.atif} />
    </>
  );
}
