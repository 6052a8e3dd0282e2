"use client";

import Link from "next/link";
import { usePathname } from "next/navigation";
import type { ReactNode } from "react";
import { useScope, withScope } from "../scope/scope-picker.tsx";
import { sectionOf } from "./sections.ts";

const TITLE = "text-lg font-semibold tracking-tight";

/**
 * A page's heading. If the page's navigation section has several pages, the heading is drawn as the selected tab beside
 * links to the others, so that the tabs need no row of their own.
 */
export function PageTitle({ className = "", children }: { className?: string; children: ReactNode }): ReactNode {
  const pathname = usePathname();
  const [scope] = useScope();
  const section = sectionOf(pathname);
  if (section === undefined || section.pages.length === 1 || !section.pages.some(([path]) => path === pathname))
    return <h1 className={`${TITLE} text-balance ${className}`}>{children}</h1>;
  return (
    <nav aria-label={`Pages of ${section.label}`} className={`flex items-baseline gap-x-4 ${TITLE} ${className}`}>
      {section.pages.map(([path, label]) =>
        path === pathname ? (
          <h1 key={path} aria-current="page" className="underline decoration-2 underline-offset-8">
            {children}
          </h1>
        ) : (
          <Link key={path} href={withScope(path, scope)} prefetch={false} className="text-muted hover:text-ink">
            {label}
          </Link>
        ),
      )}
    </nav>
  );
}
