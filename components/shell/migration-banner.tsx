import type { ReactNode } from "react";
import type { RunningMigration } from "@/db/background-migration/progress.ts";

/** Recalculating fewer runs than this takes a second or two, so a banner for it would only flash. */
const MIN_RUNS = 2000;

const WORDS = {
  migration: { label: "Background migration", note: "Some lists are slower until the upgrade has finished." },
  recalculation: { label: "Recalculation", note: "New runs and their alerts do not wait for this." },
};

/** Shows a line with the progress of each background migration or recalculation. */
export function MigrationBanner({ running }: { running: RunningMigration[] }): ReactNode {
  return running
    .filter(({ kind, total }) => kind === "migration" || total >= MIN_RUNS)
    .map(({ kind, description, percent }) => (
      <aside
        key={kind}
        aria-label={WORDS[kind].label}
        className="border-b bg-sunken px-2 py-1 text-center text-muted text-xs"
      >
        {description}: <span className="tabular-nums">{percent}%</span> done. {WORDS[kind].note}
      </aside>
    ));
}
