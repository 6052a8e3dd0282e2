import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";

export function Disclosure({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <details className="group">
      <summary className="flex min-h-6 w-fit items-center gap-1 text-muted hover:text-ink">
        <ChevronRight aria-hidden="true" className="size-3.5 shrink-0 group-open:rotate-90" />
        {label}
      </summary>
      {children}
    </details>
  );
}
