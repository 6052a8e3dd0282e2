"use client";

import { TriangleAlert, WifiOff } from "lucide-react";
import Link from "next/link";
import { usePathname } from "next/navigation";
import { type ReactNode, useEffect, useRef } from "react";
import type { User } from "@/auth/users.ts";
import { Tag } from "../runs/status.tsx";
import { useScope, withScope } from "../scope/scope-picker.tsx";
import { Time } from "../time/time.tsx";
import { AccountMenu } from "./account-menu.tsx";
import { useConnectionLoss } from "./live.tsx";
import { Logo } from "./logo.tsx";
import { PaletteButton } from "./palette-button.tsx";
import { SECTIONS, sectionOf } from "./sections.ts";

export function TopBar({
  user,
  incidents,
}: {
  user: User | undefined;
  incidents: { open: number; critical: number };
}): ReactNode {
  const pathname = usePathname();
  const section = sectionOf(pathname)?.pages[0][0] ?? "";
  const [scope] = useScope();
  const nav = useRef<HTMLElement>(null);
  useEffect(() => {
    // On a phone the navigation scrolls sideways, so the current section is scrolled into view.
    const link = nav.current?.querySelector<HTMLElement>(`[data-section="${CSS.escape(section)}"]`);
    if (link && nav.current)
      nav.current.scrollLeft = link.offsetLeft - (nav.current.clientWidth - link.clientWidth) / 2;
  }, [section]);
  const loss = useConnectionLoss();
  const LossIcon = loss?.isDatabase ? TriangleAlert : WifiOff;
  return (
    <header className="sticky top-0 z-20 flex h-11 items-center gap-2 border-b bg-page px-4 sm:gap-5">
      <a href="#content" className="sr-only bg-page focus:not-sr-only">
        Skip to content
      </a>
      <Link
        href="/"
        prefetch={false}
        aria-label="Tidewatch"
        className="flex shrink-0 items-center gap-2 font-semibold tracking-tight"
      >
        <Logo />
        <span className="max-sm:hidden">Tidewatch</span>
      </Link>
      <nav
        ref={nav}
        aria-label="Main"
        className="relative flex min-w-0 flex-1 gap-0.5 overflow-x-auto [scrollbar-width:none] max-sm:-mx-1 max-sm:mask-x-from-92% max-sm:px-3"
      >
        {SECTIONS.map(({ label, pages: [[href]] }) => (
          <Link
            key={href}
            href={href === "/settings" ? href : withScope(href, scope)}
            data-section={href}
            prefetch={false}
            aria-current={href === section ? "page" : undefined}
            className="flex items-center gap-1.5 rounded-md px-1.5 py-1 font-medium whitespace-nowrap sm:px-2.5 text-muted -outline-offset-2 hover:text-ink aria-[current]:bg-hover aria-[current]:text-ink"
          >
            {label}
            {href === "/incidents" && incidents.open > 0 && (
              <Tag tone={incidents.critical > 0 ? "bad" : "warn"}>{incidents.open}</Tag>
            )}
          </Link>
        ))}
      </nav>
      <PaletteButton />
      <AccountMenu user={user} />
      <div role="status" className="pointer-events-none fixed inset-x-4 bottom-4 flex justify-center">
        {loss && (
          <p className="floating flex items-center gap-2 px-3 py-2">
            <LossIcon aria-hidden="true" className="size-4 shrink-0 text-warn" />
            <span>
              {loss.isDatabase
                ? "The database cannot be reached. This page was last updated at "
                : "Connection lost at "}
              <Time at={loss.at} as="clock" />
              {loss.isDatabase ? "." : ", so this page may be stale."} Reconnecting…
            </span>
          </p>
        )}
      </div>
    </header>
  );
}
