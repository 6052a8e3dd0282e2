"use client";

import { type PointerEvent, type ReactNode, useState } from "react";
import { MARGIN } from "./shared.tsx";

interface Props {
  /** The width of the y axis. The plot area starts to its right. */
  axisWidth: number;
  /** A position is a fraction of the plot's width, from 0 to just under 1. */
  onPick(position: number): void;
  onSelect?(from: number, to: number): void;
  children: ReactNode;
}

const MIN_DRAG_PX = 6;
const FRAME = "rounded-lg border px-3 pt-3 pb-1 tabular-nums select-none";

/**
 * Holds a chart's place until the page has hydrated. Recharts draws nothing before it has measured its container, but
 * would still prepare the chart on the server.
 */
export function EmptyPlot({ className }: { className: string }): ReactNode {
  return (
    <div className={FRAME}>
      <div className={className} />
    </div>
  );
}

/**
 * Converts clicks and drags on a chart to horizontal positions. Recharts' own handlers report the last hovered point,
 * which does not exist after a tap or a quick click.
 */
export function PlotFrame({ axisWidth, onPick, onSelect, children }: Props): ReactNode {
  const [drag, setDrag] = useState<[start: number, end: number]>();
  const plotWidth = ({ currentTarget }: PointerEvent): number => currentTarget.clientWidth - axisWidth - MARGIN.right;
  const xOf = (event: PointerEvent): number =>
    Math.min(
      Math.max(event.clientX - event.currentTarget.getBoundingClientRect().left - axisWidth, 0),
      plotWidth(event) - 1,
    );
  const release = (event: PointerEvent): void => {
    setDrag(undefined);
    if (drag === undefined) return;
    const [from, to] = [Math.min(drag[0], xOf(event)), Math.max(drag[0], xOf(event))];
    if (to - from < MIN_DRAG_PX) onPick(from / plotWidth(event));
    else onSelect?.(from / plotWidth(event), to / plotWidth(event));
  };
  return (
    <div className={FRAME}>
      <div
        className={`relative touch-pan-y ${onSelect ? "**:cursor-crosshair!" : "**:cursor-pointer!"}`}
        onPointerDown={(event) => {
          if (event.button !== 0) return;
          event.currentTarget.setPointerCapture(event.pointerId);
          setDrag([xOf(event), xOf(event)]);
        }}
        onPointerMove={(event) => drag && onSelect && setDrag([drag[0], xOf(event)])}
        onPointerUp={release}
        onPointerCancel={() => setDrag(undefined)}
      >
        {children}
        {drag && drag[0] !== drag[1] && (
          <div
            className="absolute top-0 bottom-7 bg-ink/10"
            style={{ left: axisWidth + Math.min(...drag), width: Math.abs(drag[1] - drag[0]) }}
          />
        )}
      </div>
    </div>
  );
}
