import { CircleCheck, CircleHelp, CircleX, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { ProviderState } from "@/db/enums.ts";

const STATES: Readonly<Record<ProviderState, { label: string; Icon: LucideIcon; colour: string }>> = {
  ok: { label: "OK", Icon: CircleCheck, colour: "text-good" },
  degraded: { label: "Degraded", Icon: TriangleAlert, colour: "text-warn" },
  down: { label: "Down", Icon: CircleX, colour: "text-bad" },
  unknown: { label: "Unknown", Icon: CircleHelp, colour: "text-muted" },
};

export const isDownOrDegraded = (state: ProviderState): boolean => state === "down" || state === "degraded";

export function StateLabel({ state, children }: { state: ProviderState; children?: ReactNode }): ReactNode {
  const { label, Icon, colour } = STATES[state];
  return (
    <span className="inline-flex items-center gap-2">
      <Icon aria-hidden="true" className={`size-3.5 shrink-0 ${colour}`} />
      <span className={isDownOrDegraded(state) ? `font-medium ${colour}` : "text-muted"}>{children ?? label}</span>
    </span>
  );
}
