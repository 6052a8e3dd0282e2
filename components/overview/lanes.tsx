"use client";

import { type ReactNode, useMemo } from "react";
import type { Outage } from "@/db/queries/overview.ts";
import { fromMarkerTuple, type MarkerShape, type MarkerTuple } from "../runs/marker-shapes.ts";
import { RunMarkers } from "../runs/run-markers.tsx";
import { useIsHydrated, useIsUtc } from "../shell/preferences.tsx";
import { formatMinute, formatTick, timeTicks } from "../time/ticks.ts";
import { type Packed, unpack } from "../ui/packed.ts";
import { PlainLink } from "../ui/plain-link.tsx";

/** The lanes of one instance's jobs, and the periods when that instance was down. */
export interface LaneGroup {
  id: string;
  name: string;
  outages: Outage[];
  lanes: { id: string; name: string; needsAttention: boolean; markers: MarkerTuple[] }[];
}

const MAX_TICKS = 13;
const NAME_COLUMN = "w-32 shrink-0 sm:w-56";
const TRACK = "absolute inset-y-0 right-3 left-32 sm:left-56";
/** A lane's drawing is about ten units to a pixel across, and one unit to a pixel down. */
const [LANE_WIDTH, LANE_HEIGHT] = [10_000, 12];
const MIN_MARKER_WIDTH = 27;

/** Draws each job's runs in a row (a lane). All lanes share one time axis, so that simultaneous failures line up. */
export function Lanes({ packed, from, to }: { packed: Packed<LaneGroup[]>; from: number; to: number }): ReactNode {
  const groups = useMemo(() => unpack(packed), [packed]);
  const isUtc = useIsUtc();
  // As with the charts, only the browser draws the runs.
  const isHydrated = useIsHydrated();
  const ticks = timeTicks(from, to, MAX_TICKS, isUtc);
  const percentAt = (time: number): number => (100 * (Math.min(Math.max(time, from), to) - from)) / (to - from);
  const positionStyle = (start: number, end: number): { left: string; width: string } => ({
    left: `${percentAt(start).toFixed(2)}%`,
    width: `${(percentAt(end) - percentAt(start)).toFixed(2)}%`,
  });
  const unitsAt = (time: number): number => Math.round((percentAt(time) * LANE_WIDTH) / 100);
  const shapeOf = (tuple: MarkerTuple): MarkerShape => {
    const marker = fromMarkerTuple(tuple);
    const left = unitsAt(marker.startedAt);
    const right = unitsAt(marker.status === "running" ? to : marker.startedAt + (marker.durationMs ?? 0));
    const width = Math.max(right - left, MIN_MARKER_WIDTH);
    // A marker stays inside the lane, where the pointer can reach it.
    return { marker, left: Math.min(left, LANE_WIDTH - width), width, top: 1 };
  };
  return (
    <div className="overflow-clip rounded-lg border text-xs">
      <div aria-hidden="true" className="sticky top-11 z-10 h-7 border-b bg-sunken text-muted tabular-nums">
        <div className={TRACK}>
          {ticks
            .filter((tick) => percentAt(tick) < 97)
            .map((tick) => (
              <span
                key={tick}
                className="absolute top-1.5 -translate-x-1/2 whitespace-nowrap max-md:not-nth-[4n+1]:hidden"
                style={{ left: `${percentAt(tick).toFixed(2)}%` }}
              >
                {formatTick(tick, isUtc)}
              </span>
            ))}
        </div>
      </div>
      <div className="divide-y">
        {groups.map(({ id, name, outages, lanes }) => (
          <section key={id} aria-label={`Jobs of ${name}`} className="relative py-1.5">
            <div className={TRACK}>
              {ticks.map((tick) => (
                <div
                  key={tick}
                  className="absolute inset-y-0 border-l"
                  style={{ left: `${percentAt(tick).toFixed(2)}%` }}
                />
              ))}
              {outages.map(({ from: down, to: up }) => (
                <div
                  key={down}
                  role="img"
                  aria-label={`${name} was down from ${formatMinute(down, isUtc)}${up === null ? "" : ` to ${formatMinute(up, isUtc)}`}`}
                  className="absolute inset-y-0 min-w-0.5 bg-(image:--hatch)"
                  style={positionStyle(down, up ?? to)}
                />
              ))}
            </div>
            <h3 className={`truncate px-3 py-1 font-semibold ${NAME_COLUMN}`}>{name}</h3>
            {lanes.map((lane) => (
              <div key={lane.id} className="relative flex h-4.5 items-center pr-3 hover:bg-ink/5">
                <PlainLink
                  href={`/jobs/${lane.id}`}
                  className={`truncate px-3 -outline-offset-2 hover:underline ${NAME_COLUMN} ${lane.needsAttention ? "font-medium" : "text-muted"}`}
                >
                  <bdi>{lane.name}</bdi>
                </PlainLink>
                <RunMarkers
                  shapes={isHydrated ? lane.markers.map(shapeOf) : []}
                  width={LANE_WIDTH}
                  height={LANE_HEIGHT}
                  look="run-lane"
                />
              </div>
            ))}
          </section>
        ))}
      </div>
    </div>
  );
}
