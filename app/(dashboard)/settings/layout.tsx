import type { ReactNode } from "react";
import { SettingsTabs } from "@/components/settings/settings-tabs.tsx";
import { Page } from "@/components/ui/page.tsx";

export default function SettingsLayout({ children }: { children: ReactNode }): ReactNode {
  return (
    <Page title="Settings">
      <SettingsTabs />
      {children}
    </Page>
  );
}
