import type { Metadata } from "next";
import type { ReactNode } from "react";
import { listChannels } from "@/alerts/channel-store.ts";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { listUsableModels } from "@/app/_loaders/repairs.ts";
import { hasRole } from "@/auth/access.ts";
import { ForwardingSection, LimitsSection, ModesSection } from "@/components/repairs/settings-sections.tsx";
import { TiersSection } from "@/components/repairs/tiers-section.tsx";
import { FormsReadOnly } from "@/components/ui/form.tsx";
import { readRepairSettings } from "@/db/repair-settings.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Repair settings" };

export default async function RepairSettingsPage(): Promise<ReactNode> {
  const canChange = hasRole(await requireAccount(), "operator");
  const db = database();
  const [settings, models, channels] = await Promise.all([
    readRepairSettings(db),
    listUsableModels(db, Date.now()),
    canChange ? listChannels(db) : undefined,
  ]);
  return (
    <FormsReadOnly when={!canChange}>
      <ModesSection settings={settings} />
      <TiersSection tiers={settings.tiers} models={models} />
      <LimitsSection settings={settings} />
      {channels && <ForwardingSection settings={settings} channels={channels} />}
    </FormsReadOnly>
  );
}
