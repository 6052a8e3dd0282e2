"use client";

import { useRouter } from "next/navigation";
import { type MouseEvent, type ReactNode, useState } from "react";
import { formatDuration } from "@/format/numbers.ts";
import { useIsUtc } from "../shell/preferences.tsx";
import { formatMinute } from "../time/ticks.ts";
import { isModifiedClick } from "../ui/plain-link.tsx";
import { markerStatusLabel } from "./colours.ts";
import { describeShapes, type MarkerShape, pathsOf, shapeAt } from "./marker-shapes.ts";

interface Props {
  shapes: MarkerShape[];
  /** The size of the drawing in the shapes' units. It is stretched to fill its container. */
  width: number;
  height: number;
  /** A class in globals.css, which sizes the container and styles the paths and the link. */
  look: "run-bars" | "run-lane";
}

/** How near the pointer must be to a marker. */
const REACH_PX = 4;

/**
 * Draws runs as small rectangles. A page can have thousands, so those that look alike share one SVG path, and only the
 * one under the pointer has a link. Keyboard users can reach the same runs on the job's page.
 */
export function RunMarkers({ shapes, width, height, look }: Props): ReactNode {
  const router = useRouter();
  const [pointedId, setPointedId] = useState<string>();
  if (shapes.length === 0) return <div className={look} />;
  const idUnder = ({ clientX, currentTarget }: MouseEvent): string | undefined => {
    const box = currentTarget.getBoundingClientRect();
    const unitsPerPixel = width / box.width;
    return shapeAt(shapes, (clientX - box.left) * unitsPerPixel, REACH_PX * unitsPerPixel)?.marker.id;
  };
  // The container handles clicks, because a tap comes without an earlier move that would have placed the link.
  const follow = (event: MouseEvent): void => {
    const id = idUnder(event);
    if (id === undefined || isModifiedClick(event)) return;
    event.preventDefault();
    router.push(`/runs/${id}`);
  };
  const pointed = pointedId === undefined ? undefined : shapes.find(({ marker }) => marker.id === pointedId);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: the job's page lists the same runs as ordinary links
    <div
      role="img"
      aria-label={describeShapes(shapes)}
      className={look}
      onPointerMove={(event) => setPointedId(idUnder(event))}
      onPointerLeave={() => setPointedId(undefined)}
      onClick={follow}
    >
      {pointed && <MarkerLink shape={pointed} drawingWidth={width} />}
      <svg aria-hidden="true" viewBox={`0 0 ${width} ${height}`} preserveAspectRatio="none">
        {pathsOf(shapes, height - 1).map(({ colour, isHollow, path }) => (
          <path key={`${colour} ${isHollow}`} d={path} stroke={colour} fill={isHollow ? "var(--page)" : colour} />
        ))}
      </svg>
    </div>
  );
}

function MarkerLink({ shape, drawingWidth }: { shape: MarkerShape; drawingWidth: number }): ReactNode {
  const { marker, left, width } = shape;
  const isUtc = useIsUtc();
  const duration = marker.durationMs === null ? "" : `, ${formatDuration(marker.durationMs)}`;
  return (
    // biome-ignore lint/a11y/useAnchorContent: the title attribute is the accessible name
    <a
      key={marker.id}
      href={`/runs/${marker.id}`}
      title={`${markerStatusLabel(marker)}, ${formatMinute(marker.startedAt, isUtc)}${duration}`}
      tabIndex={-1}
      style={{ left: `${(100 * left) / drawingWidth}%`, width: `${(100 * width) / drawingWidth}%` }}
    />
  );
}
