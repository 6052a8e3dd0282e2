"use client";

import Link from "next/link";
import { usePathname } from "next/navigation";
import type { ReactNode } from "react";

const TABS = [
  ["/settings", "General"],
  ["/settings/rules", "Rules"],
  ["/settings/repairs", "Repairs"],
  ["/settings/channels", "Channels"],
  ["/settings/silences", "Silences"],
  ["/settings/tags", "Tags"],
  ["/settings/external", "External jobs"],
  ["/settings/telemetry", "Telemetry"],
  ["/settings/audit", "Audit"],
] as const;

export function SettingsTabs(): ReactNode {
  const pathname = usePathname();
  return (
    <nav aria-label="Settings" className="relative -mb-px flex flex-wrap gap-x-5 gap-y-2">
      {TABS.map(([href, label]) => (
        <Link
          key={href}
          href={href}
          prefetch={false}
          aria-current={pathname === href ? "page" : undefined}
          className="border-b-2 border-[#0000] pb-2 font-medium text-muted hover:text-ink aria-[current]:border-ink aria-[current]:text-ink"
        >
          {label}
        </Link>
      ))}
    </nav>
  );
}
