import type { RunStatus } from "@/db/enums.ts";
import type { RunMarker } from "@/db/queries/overview.ts";
import { STATUS_LABELS } from "../labels/runs.ts";

/** Fill colours. Successful runs are pale, so that failures stand out among hundreds of runs. */
export const STATUS_COLOURS: Readonly<Record<RunStatus, string>> = {
  failed: "var(--bad)",
  timed_out: "color-mix(in oklab, var(--bad) 60%, var(--ink))",
  missed: "color-mix(in oklab, var(--bad) 60%, var(--page))",
  interrupted: "var(--amber)",
  running: "var(--active)",
  ok: "var(--calm)",
  skipped: "var(--edge)",
};

/**
 * A marker is the dot or bar that stands for one run in a chart. `isDoubtful` means that it succeeded with a warning.
 */
export function markerColour({ status, isDoubtful }: Pick<RunMarker, "status" | "isDoubtful">): string {
  if (isDoubtful) return "var(--amber)";
  return STATUS_COLOURS[status === "timed_out" || status === "missed" ? "failed" : status];
}

export function markerStatusLabel({ status, isDoubtful }: RunMarker): string {
  return isDoubtful ? "OK, but flagged" : STATUS_LABELS[status];
}

export const MARKER_LEGEND = [
  { label: "OK", colour: STATUS_COLOURS.ok },
  { label: "Flagged or interrupted", colour: STATUS_COLOURS.interrupted },
  { label: "Failed (hollow if missed)", colour: STATUS_COLOURS.failed },
];
