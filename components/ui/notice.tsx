import { Info, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";

export function Notice({ tone = "info", children }: { tone?: "info" | "warn"; children: ReactNode }): ReactNode {
  const Icon = tone === "warn" ? TriangleAlert : Info;
  return (
    <div
      className={`flex gap-2.5 rounded-md border px-3 py-2 ${tone === "warn" ? "border-warn/25 bg-warn/5" : "bg-sunken"}`}
    >
      <Icon
        aria-hidden="true"
        className={`mt-0.75 size-3.5 shrink-0 ${tone === "warn" ? "text-warn" : "text-muted"}`}
      />
      <div className="min-w-0 flex-1 wrap-anywhere">{children}</div>
    </div>
  );
}
