import type { ReactNode } from "react";
import { requireViewer } from "@/app/_server/pages.ts";
import { database } from "@/app/_server/services.ts";
import { LiveProvider } from "@/components/shell/live.tsx";
import { TopBar } from "@/components/shell/top-bar.tsx";
import { countOpenIncidents } from "@/db/queries/incidents.ts";

export default async function DashboardLayout({ children }: { children: ReactNode }): Promise<ReactNode> {
  const principal = await requireViewer();
  return (
    <LiveProvider>
      <TopBar
        incidents={await countOpenIncidents(database())}
        user={principal.kind === "user" ? principal.user : undefined}
      />
      <main id="content">{children}</main>
    </LiveProvider>
  );
}
