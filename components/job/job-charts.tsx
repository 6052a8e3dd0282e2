import type { ReactNode } from "react";
import type { JobEdit, JobHistory } from "@/db/queries/job-history.ts";
import { formatCount } from "@/format/numbers.ts";
import { Legend } from "../charts/shared.tsx";
import { MARKER_LEGEND } from "../runs/colours.ts";
import type { ScopeView } from "../scope/scope-view.ts";
import { pack } from "../ui/packed.ts";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { withBands } from "./normal-band.ts";
import { RunChart } from "./run-chart.tsx";

const SMALL_CHARTS = [
  ["toolCount", "Tool calls"],
  ["tokens", "Tokens"],
  ["costUsd", "Cost"],
] as const;
const BAND_LEGEND = { label: "Normal for this job", colour: "color-mix(in oklab, var(--ink) 12%, var(--page))" };

export function JobCharts({
  history,
  edits,
  view,
  isExternal,
}: {
  history: JobHistory;
  edits: JobEdit[];
  view: ScopeView;
  isExternal: boolean;
}): ReactNode {
  const points = withBands(history.earlier, history.points);
  const [first] = points;
  if (first === undefined) {
    return (
      <Panel title="Duration">
        <EmptyPanel>No run finished in {view.period}. Try a longer time range.</EmptyPanel>
      </Panel>
    );
  }
  // The axis starts near the first run, or a new or very frequent job's runs would all be at the right edge.
  const from =
    history.isCut || history.earlier.length === 0
      ? Math.max(view.from, first.startedAt - (view.to - first.startedAt) / 30)
      : view.from;
  const editTimes = edits.map(({ at }) => at).filter((at) => at >= from && at <= view.to);
  const chart = { packedPoints: pack(points), editTimes, from, to: view.to };
  const hasEstimates = points.some(({ costUsd, costSource }) => costUsd && costSource === "estimated");
  const hasBand = points.some(({ band }) => band !== null);
  return (
    <>
      <Panel
        title="Duration"
        note={
          history.isCut
            ? `The latest ${formatCount(points.length)} runs`
            : !hasBand && "The normal range appears after 10 successful runs"
        }
        action={<Legend keys={hasBand ? [BAND_LEGEND, ...MARKER_LEGEND] : MARKER_LEGEND} />}
      >
        <RunChart measure="durationMs" {...chart} />
      </Panel>
      {!isExternal && (
        <div className="grid grid-cols-1 gap-7 md:grid-cols-3">
          {SMALL_CHARTS.map(([measure, title]) => (
            <Panel
              key={measure}
              title={title}
              note={measure === "costUsd" && hasEstimates && "Includes estimates at list price"}
            >
              {points.some((point) => point[measure] !== null) ? (
                <RunChart measure={measure} {...chart} />
              ) : (
                <EmptyPanel>Not reported for these runs.</EmptyPanel>
              )}
            </Panel>
          ))}
        </div>
      )}
    </>
  );
}
