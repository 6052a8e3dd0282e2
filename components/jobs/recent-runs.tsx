import type { ReactNode } from "react";
import type { RunMarker } from "@/db/queries/overview.ts";
import { fromMarkerTuple, type MarkerTuple } from "../runs/marker-shapes.ts";
import { RunMarkers } from "../runs/run-markers.tsx";

/** The drawing's units are pixels on a wide screen. A bar has an outline of one unit on each side. */
const [WIDTH, HEIGHT] = [180, 18];
const BAR_PITCH = 6;
const BAR_WIDTH = 2;
const MIN_BAR_HEIGHT = 4;
const MIN_PROBLEM_BAR_HEIGHT = 8;

/** Draws one bar per run, newest on the right. A run with no duration, such as a missed run, gets full height. */
export function RecentRuns({ runs }: { runs: MarkerTuple[] }): ReactNode {
  const markers = runs.map(fromMarkerTuple);
  const longest = Math.max(1, ...markers.map(({ durationMs }) => durationMs ?? 0));
  const heightOf = ({ durationMs, status, isDoubtful }: RunMarker): number => {
    if (status === "skipped") return MIN_BAR_HEIGHT;
    const least = status === "ok" && !isDoubtful ? MIN_BAR_HEIGHT : MIN_PROBLEM_BAR_HEIGHT;
    return Math.max(Math.round((HEIGHT * (durationMs ?? longest)) / longest), least);
  };
  const shapes = markers.map((marker, index) => ({
    marker,
    left: WIDTH - BAR_PITCH * (markers.length - 1 - index) - BAR_WIDTH - 1,
    width: BAR_WIDTH,
    top: HEIGHT - heightOf(marker) + 1,
  }));
  return <RunMarkers shapes={shapes} width={WIDTH} height={HEIGHT} look="run-bars" />;
}
