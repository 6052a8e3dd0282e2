"use client";

import { useRouter } from "next/navigation";
import { type ReactNode, useMemo } from "react";
import { Area, CartesianGrid, ComposedChart, Line, ReferenceLine, Tooltip, XAxis, YAxis } from "recharts";
import { formatCost, formatCount, formatDuration, formatTokens } from "@/format/numbers.ts";
import { EmptyPlot, PlotFrame } from "../charts/plot-frame.tsx";
import { AXIS, GRID, MARGIN, TooltipBox } from "../charts/shared.tsx";
import { formatMarkedCost } from "../cost/cost.tsx";
import { markerColour, markerStatusLabel } from "../runs/colours.ts";
import { useIsHydrated, useIsUtc } from "../shell/preferences.tsx";
import { formatMinute, formatTick, timeTicks } from "../time/ticks.ts";
import { type Packed, unpack } from "../ui/packed.ts";
import type { BandedPoint } from "./normal-band.ts";

const MEASURES = {
  durationMs: { label: "Duration", format: formatDuration },
  toolCount: { label: "Tool calls", format: formatCount },
  tokens: { label: "Tokens", format: formatTokens },
  costUsd: { label: "Cost", format: formatCost },
} as const;

interface Props {
  measure: keyof typeof MEASURES;
  packedPoints: Packed<BandedPoint[]>;
  editTimes: number[];
  from: number;
  to: number;
}

const STEP_SECONDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600];
const MAX_STEPS = 4;
const SMALL_DOTS_ABOVE = 120;

/** Draws one clickable dot per run. The duration chart is larger and also shows the normal range. */
export function RunChart(props: Props): ReactNode {
  return useIsHydrated() ? <Dots {...props} /> : <EmptyPlot className={sizeOf(props.measure)} />;
}

const sizeOf = (measure: Props["measure"]): string => `w-full ${measure === "durationMs" ? "h-60" : "h-32"}`;

function Dots({ measure, packedPoints, editTimes, from, to }: Props): ReactNode {
  const points = useMemo(() => unpack(packedPoints), [packedPoints]);
  const [router, isUtc] = [useRouter(), useIsUtc()];
  const { label, format } = MEASURES[measure];
  const isDuration = measure === "durationMs";
  // A missed run has no duration, so it is drawn at zero to keep it visible.
  const data = points.map((point) => ({
    ...point,
    value: isDuration && point.status === "missed" ? 0 : point[measure],
  }));
  const ticks = isDuration
    ? durationTicks(Math.max(...data.flatMap(({ value, band }) => [value ?? 0, band?.[1] ?? 0])))
    : undefined;
  const radius = (isDuration ? 3.5 : 2.5) - (points.length > SMALL_DOTS_ABOVE ? 1 : 0);
  const dot = ({ cx, cy, payload }: { cx?: number; cy?: number; payload: (typeof data)[number] }): ReactNode =>
    payload.value !== null && (
      <circle
        key={payload.id}
        cx={cx}
        cy={cy}
        r={payload.status === "ok" && !payload.isDoubtful ? radius : radius + 1}
        stroke={payload.status === "ok" && !payload.isDoubtful ? "var(--good)" : markerColour(payload)}
        fill={payload.status === "missed" ? "var(--page)" : markerColour(payload)}
      />
    );
  const tooltip = (point: BandedPoint | undefined): ReactNode =>
    point && (
      <TooltipBox
        title={`${markerStatusLabel(point)}, ${formatMinute(point.startedAt, isUtc)}`}
        lines={[
          measure === "costUsd" && point.costSource === "estimated"
            ? ["Cost at list price", formatMarkedCost(point.costUsd, true)]
            : [label, format(point[measure])],
          ...(isDuration && point.band
            ? [["Normal", point.band.map(formatDuration).join(" to ")] as [string, string]]
            : []),
        ]}
      />
    );
  const axisWidth = measure === "toolCount" ? 36 : 56;
  const openNearest = (position: number): void => {
    const distanceOf = ({ startedAt }: BandedPoint): number => Math.abs(startedAt - from - position * (to - from));
    router.push(`/runs/${points.reduce((a, b) => (distanceOf(b) < distanceOf(a) ? b : a)).id}`);
  };
  return (
    <PlotFrame axisWidth={axisWidth} onPick={openNearest}>
      <ComposedChart
        responsive
        aria-label={`${label} of each run`}
        className={sizeOf(measure)}
        data={data}
        margin={MARGIN}
      >
        <CartesianGrid {...GRID} />
        <XAxis
          {...AXIS}
          type="number"
          dataKey="startedAt"
          domain={[from, to]}
          ticks={timeTicks(from, to, isDuration ? 12 : 5, isUtc)}
          tickFormatter={(tick) => formatTick(tick, isUtc)}
          minTickGap={24}
          interval="equidistantPreserveStart"
        />
        <YAxis
          {...AXIS}
          width={axisWidth}
          ticks={ticks}
          domain={[0, ticks?.at(-1) ?? "auto"]}
          tickCount={3}
          allowDecimals={measure === "costUsd"}
          tickFormatter={(value) =>
            value === 0 ? "0" : format(value).replace(".0 s", " s").replace(" min 30 s", ".5 min")
          }
        />
        <Tooltip
          isAnimationActive={false}
          cursor={{ stroke: "var(--edge)" }}
          content={({ label: at }) => tooltip(points.find(({ startedAt }) => startedAt === at))}
        />
        {isDuration && (
          <Area
            dataKey="band"
            stroke="none"
            fill="var(--ink)"
            fillOpacity={0.08}
            activeDot={false}
            isAnimationActive={false}
          />
        )}
        {editTimes.map((at, index) => (
          <ReferenceLine
            key={at}
            x={at}
            stroke="var(--muted)"
            strokeDasharray="3 3"
            label={
              isDuration && index === editTimes.length - 1
                ? { value: "Edited", position: "insideTopRight", ...AXIS.tick }
                : undefined
            }
          />
        ))}
        <Line
          dataKey="value"
          stroke="none"
          dot={dot}
          activeDot={{ r: radius + 3, fill: "none", stroke: "var(--ink)" }}
          isAnimationActive={false}
        />
      </ComposedChart>
    </PlotFrame>
  );
}

/** Returns ticks at round numbers of seconds, minutes or hours. Default ticks would be round only in milliseconds. */
function durationTicks(longestMs: number): number[] {
  const wanted = longestMs / 1000 / MAX_STEPS;
  const step = 1000 * (STEP_SECONDS.find((seconds) => seconds >= wanted) ?? Math.ceil(wanted / 3600) * 3600);
  return Array.from({ length: Math.max(Math.ceil(longestMs / step), 1) + 1 }, (_, index) => index * step);
}
