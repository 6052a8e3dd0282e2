"use client";

import { useRouter } from "next/navigation";
import type { CSSProperties, MouseEvent, ReactNode } from "react";
import type { RunMarker } from "@/db/queries/overview.ts";
import { formatDuration } from "@/format/numbers.ts";
import { useIsUtc } from "../shell/preferences.tsx";
import { formatMinute } from "../time/ticks.ts";
import { markerColour, markerStatusLabel } from "./colours.ts";

interface Props {
  markers: RunMarker[];
  /**
   * A class in globals.css, set on the container, that styles the markers too. Classes on every marker would make up
   * most of the page's size.
   */
  look: "run-bars" | "run-lane";
  styleOf(marker: RunMarker): CSSProperties;
}

/**
 * Draws runs as small links. A page can have thousands, so they are plain anchors and are not in the tab order.
 * Keyboard users can reach the same runs on the job's page.
 */
export function RunMarkers({ markers, look, styleOf }: Props): ReactNode {
  const [router, isUtc] = [useRouter(), useIsUtc()];
  const follow = (event: MouseEvent<HTMLAnchorElement>): void => {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    router.push(event.currentTarget.pathname);
  };
  return (
    <div className={look}>
      {markers.map((marker) => {
        const duration = marker.durationMs === null ? "" : `, ${formatDuration(marker.durationMs)}`;
        return (
          // biome-ignore lint/a11y/useAnchorContent: the title attribute is the accessible name
          <a
            key={marker.id}
            href={`/runs/${marker.id}`}
            title={`${markerStatusLabel(marker)}, ${formatMinute(marker.startedAt, isUtc)}${duration}`}
            tabIndex={-1}
            data-hollow={marker.status === "missed" || undefined}
            onClick={follow}
            style={{ color: markerColour(marker), ...styleOf(marker) }}
          />
        );
      })}
    </div>
  );
}
