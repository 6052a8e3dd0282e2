import type { ReactNode } from "react";
import type { RecalculationPass } from "@/db/recalculation.ts";

/** Recalculating fewer runs than this takes a second or two, so a banner for it would only flash. */
const MIN_RUNS = 2000;

/**
 * Shows the progress of a background pass that recalculates stored runs. If `pass.models` is set, only the costs of
 * those models' runs change.
 */
export function RecalculationBanner({ pass }: { pass: RecalculationPass | undefined }): ReactNode {
  if (pass?.total === undefined || pass.total < MIN_RUNS) return null;
  const percent = Math.min(Math.floor((100 * pass.done) / pass.total), 99);
  return (
    <aside aria-label="Recalculation" className="border-b bg-sunken px-2 py-1 text-center text-muted text-xs">
      Updating the {pass.models ? "costs" : "causes, flags and costs"} of stored runs:{" "}
      <span className="tabular-nums">{percent}%</span> done. New runs and their alerts do not wait for this.
    </aside>
  );
}
