import Link from "next/link";
import type { ReactNode } from "react";

/** Covers the whole of its table row, and is where j and k stop. */
export function RowLink({ href, children }: { href: string; children: ReactNode }): ReactNode {
  return (
    <Link
      href={href}
      prefetch={false}
      data-row
      className="block truncate font-medium outline-none after:absolute after:inset-0"
    >
      <bdi>{children}</bdi>
    </Link>
  );
}

/** Lies above the row's link, to lead elsewhere or to show its own hover text. */
export function CellLink({
  href,
  className = "",
  children,
}: {
  href: string;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <Link href={href} prefetch={false} className={`relative underline-offset-3 hover:underline ${className}`}>
      {children}
    </Link>
  );
}
