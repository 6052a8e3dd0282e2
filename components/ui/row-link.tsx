import type { ReactNode } from "react";
import { PlainLink } from "./plain-link.tsx";

/** A link that covers its whole table row. The j and k keys move the focus between these links. */
export function RowLink({ href, children }: { href: string; children: ReactNode }): ReactNode {
  return (
    <PlainLink href={href} data-row className="row-link">
      <bdi>{children}</bdi>
    </PlainLink>
  );
}

/** A link placed above the row's link, so that a cell can have its own target or hover text. */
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
    <PlainLink href={href} className={`cell-link ${className}`}>
      {children}
    </PlainLink>
  );
}
