import type { ReactNode } from "react";

export function DemoBanner(): ReactNode {
  return (
    <aside aria-label="Demo" className="bg-ink px-4 py-1 text-center text-xs text-page">
      <span className="font-semibold">Demo.</span> All of this data is generated, and nothing is sent out.
    </aside>
  );
}
