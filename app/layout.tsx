import type { Metadata } from "next";
import { cookies } from "next/headers";
import { NuqsAdapter } from "nuqs/adapters/next/app";
import type { ReactNode } from "react";
import { viewerTimeZone } from "@/app/_loaders/time-zone.ts";
import { PreferencesProvider } from "@/components/shell/preferences.tsx";
import { ClockProvider } from "@/components/time/clock.tsx";
import "./globals.css";

export const metadata: Metadata = { title: { default: "Tidewatch", template: "%s · Tidewatch" }, robots: "noindex" };

export default async function RootLayout({ children }: { children: ReactNode }): Promise<ReactNode> {
  const cookieStore = await cookies();
  const theme =
    (["light", "dark"] as const).find((name) => name === cookieStore.get("tidewatch.theme")?.value) ?? "system";
  const zone = cookieStore.get("tidewatch.zone")?.value === "utc" ? "utc" : "local";
  return (
    <html lang="en" data-theme={theme}>
      <body>
        <NuqsAdapter>
          <PreferencesProvider initial={{ theme, zone }} renderedTimeZone={await viewerTimeZone()}>
            <ClockProvider serverNow={Date.now()}>{children}</ClockProvider>
          </PreferencesProvider>
        </NuqsAdapter>
      </body>
    </html>
  );
}
