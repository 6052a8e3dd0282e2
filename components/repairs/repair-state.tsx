import {
  CircleCheck,
  CircleDot,
  CircleMinus,
  CircleX,
  Hourglass,
  LoaderCircle,
  type LucideIcon,
  Pencil,
  Undo2,
} from "lucide-react";
import type { ReactNode } from "react";
import type { RepairState } from "@/db/enums.ts";

export interface Outcome {
  state: RepairState;
  helped: boolean | null;
}

type Style = readonly [label: string, Icon: LucideIcon, colour: string];

const STYLES: Readonly<Record<RepairState, Style>> = {
  suggested: ["Suggested", CircleDot, "text-warn"],
  pending: ["In progress", LoaderCircle, "text-active"],
  applied: ["Applied", Hourglass, "text-muted"],
  undoing: ["Undoing", LoaderCircle, "text-active"],
  undone: ["Undone", Undo2, "text-muted"],
  failed: ["Failed", CircleX, "text-bad"],
  superseded: ["Edited since", Pencil, "text-muted"],
  cancelled: ["Cancelled", CircleMinus, "text-muted"],
  dismissed: ["Dismissed", CircleMinus, "text-muted"],
};

/** Whether a repair helped matters more to an operator than its state, so that is shown instead once it is known. */
function styleOf({ state, helped }: Outcome): Style {
  if (helped === false) return ["Did not help", CircleX, "text-bad"];
  if (helped && state === "applied") return ["Helped", CircleCheck, "text-good"];
  if (helped && state === "undone") return ["Helped, undone", CircleCheck, "text-good"];
  return STYLES[state];
}

export const outcomeLabel = (outcome: Outcome): string => styleOf(outcome)[0];

export function RepairStateLabel({ outcome }: { outcome: Outcome }): ReactNode {
  const [label, Icon, colour] = styleOf(outcome);
  const motion = Icon === LoaderCircle ? "motion-safe:animate-[spin_2s_linear_infinite]" : "";
  const isQuiet = colour === "text-good" || colour === "text-muted";
  return (
    <span className="flex items-center gap-2 whitespace-nowrap">
      <Icon aria-hidden="true" className={`size-3.5 shrink-0 ${colour} ${motion}`} />
      <span className={isQuiet ? "text-muted" : `font-medium ${colour}`}>{label}</span>
    </span>
  );
}
