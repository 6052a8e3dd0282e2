import type { RunMarker } from "@/db/queries/overview.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import { markerColour, markerStatusLabel } from "./colours.ts";

/** A marker without its field names, which would otherwise be half of the data that a page sends. */
export type MarkerTuple = [
  id: string,
  status: RunMarker["status"],
  startedAt: number,
  durationMs: number | null,
  isDoubtful: 0 | 1,
];

export function toMarkerTuple({ id, status, startedAt, durationMs, isDoubtful }: RunMarker): MarkerTuple {
  return [id, status, startedAt, durationMs, isDoubtful ? 1 : 0];
}

export function fromMarkerTuple([id, status, startedAt, durationMs, isDoubtful]: MarkerTuple): RunMarker {
  return { id, status, startedAt, durationMs, isDoubtful: isDoubtful === 1 };
}

/** A marker's rectangle in whole units of its drawing, without its outline. It extends to the drawing's bottom. */
export interface MarkerShape {
  marker: RunMarker;
  left: number;
  width: number;
  top: number;
}

/** All the markers of a drawing that look alike, as one SVG path. */
export interface MarkerPath {
  colour: string;
  isHollow: boolean;
  path: string;
}

const isPlainSuccess = ({ status, isDoubtful }: RunMarker): boolean => status === "ok" && !isDoubtful;

/** Successful runs come first, so that the others are drawn over them. */
export function pathsOf(shapes: readonly MarkerShape[], bottom: number): MarkerPath[] {
  const successes: MarkerPath[] = [];
  const others: MarkerPath[] = [];
  for (const { marker, left, width, top } of shapes) {
    const paths = isPlainSuccess(marker) ? successes : others;
    const colour = markerColour(marker);
    const isHollow = marker.status === "missed";
    const path = `M${left} ${top}h${width}V${bottom}H${left}z`;
    const alike = paths.find((each) => each.colour === colour && each.isHollow === isHollow);
    if (alike) alike.path += path;
    else paths.push({ colour, isHollow, path });
  }
  return [...successes, ...others];
}

/** Finds the shape nearest to `x`, within `reach`. Where shapes overlap, it is the one that is drawn on top. */
export function shapeAt(shapes: readonly MarkerShape[], x: number, reach: number): MarkerShape | undefined {
  const distanceOf = ({ left, width }: MarkerShape): number => Math.max(left - x, x - left - width, 0);
  return shapes
    .filter((shape) => distanceOf(shape) <= reach)
    .sort(
      (a, b) => distanceOf(a) - distanceOf(b) || Number(isPlainSuccess(a.marker)) - Number(isPlainSuccess(b.marker)),
    )[0];
}

/** Describes a drawing for a screen reader, such as "30 runs: 28 OK; 2 Failed". */
export function describeShapes(shapes: readonly MarkerShape[]): string {
  const counts = new Map<string, number>();
  for (const { marker } of shapes) {
    const label = markerStatusLabel(marker);
    counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  const parts = [...counts].map(([label, count]) => `${formatCount(count)} ${label}`);
  return `${plural(shapes.length, "run")}: ${parts.join("; ")}`;
}
