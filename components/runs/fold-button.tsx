import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import { formatCount } from "@/format/numbers.ts";
import { Time } from "../time/time.tsx";

export interface FoldControl {
  count: number;
  /** When the oldest folded run started. */
  since: number;
  isOpen: boolean;
  onToggle(): void;
}

/**
 * Expands or collapses a fold: a job's earlier successful runs, collapsed under its newest one in the runs list. The
 * button has `position: relative`, so that it lies above the link that covers the row.
 */
export function FoldButton({ fold: { count, since, isOpen, onToggle } }: { fold: FoldControl }): ReactNode {
  return (
    <button
      type="button"
      aria-expanded={isOpen}
      onClick={onToggle}
      className="group relative -my-0.5 flex h-6 shrink-0 items-center gap-1 rounded bg-ink/6 pr-2 pl-1 text-xs tabular-nums hover:bg-ink/12"
    >
      <ChevronRight aria-hidden="true" className="size-3 group-aria-expanded:rotate-90" />
      <span>
        {formatCount(count)} more{" "}
        <span className="max-md:sr-only">
          OK since <Time at={since} as="clock" />
        </span>
      </span>
    </button>
  );
}
