"use client";

import { useRouter } from "next/navigation";
import type { ReactNode } from "react";
import { Bar, BarChart, CartesianGrid, Tooltip, XAxis, YAxis } from "recharts";
import type { Periods } from "@/db/queries/periods.ts";
import type { UsageLine } from "@/db/queries/usage.ts";
import { formatCost, formatCount, formatTokens } from "@/format/numbers.ts";
import { PlotFrame } from "../charts/plot-frame.tsx";
import { AXIS, GRID, Legend, MARGIN, TooltipBox } from "../charts/shared.tsx";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import { formatDayNumber } from "../time/ticks.ts";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { dayWithin } from "./days.ts";

interface Series {
  label: string;
  colour: string;
  read(line: UsageLine): number | null;
}

const AXIS_WIDTH = 52;

const CHARTS: Readonly<Record<"cost" | "tokens", { title: string; format: typeof formatCost; series: Series[] }>> = {
  cost: {
    title: "Cost by day",
    format: formatCost,
    series: [
      { label: "Failed runs", colour: "var(--bad)", read: ({ failedCostUsd }) => failedCostUsd },
      {
        label: "Other runs",
        colour: "var(--bar)",
        read: ({ costUsd, failedCostUsd }) => costUsd && costUsd - (failedCostUsd ?? 0),
      },
    ],
  },
  tokens: {
    title: "Tokens by day",
    format: formatTokens,
    series: [
      { label: "In", colour: "var(--bar)", read: ({ inputTokens }) => inputTokens },
      { label: "Out", colour: "var(--ink)", read: ({ outputTokens }) => outputTokens },
    ],
  },
};

/** Draws cost or tokens per day. Each line's `key` is a day number, counted from 1 January 1970. */
export function DayChart({
  of,
  lines,
  days,
  view,
}: {
  of: keyof typeof CHARTS;
  lines: UsageLine[];
  days: Periods;
  view: ScopeView;
}): ReactNode {
  const router = useRouter();
  const { title, format, series } = CHARTS[of];
  if (!lines.some((line) => series.some(({ read }) => read(line) !== null))) {
    return (
      <Panel title={title}>
        <EmptyPanel>
          {of === "cost"
            ? "No run has a known cost. You can give a model a price in Settings."
            : "No run reported its tokens."}
        </EmptyPanel>
      </Panel>
    );
  }
  const byDay = new Map(lines.map((line) => [Number(line.key), line]));
  const { first, edges } = days;
  const bars = Array.from({ length: edges.length - 1 }, (_, index) => ({
    day: first + index,
    line: byDay.get(first + index),
  }));
  const tooltip = (line: UsageLine | undefined): ReactNode =>
    line && (
      <TooltipBox
        title={formatDayNumber(Number(line.key))}
        lines={[
          ...series.map(({ label, colour, read }): [string, string, string] => [label, format(read(line)), colour]),
          ...(of === "cost" && line.estimatedCostUsd
            ? [["Estimated at list price", format(line.estimatedCostUsd)] as [string, string]]
            : []),
          ...(of === "cost" && line.unpriced > 0
            ? [["Runs of unknown cost", formatCount(line.unpriced)] as [string, string]]
            : []),
        ]}
      />
    );
  return (
    <Panel title={title} action={<Legend keys={series} />}>
      <PlotFrame
        axisWidth={AXIS_WIDTH}
        onPick={(position) =>
          router.push(runsLink(view, dayWithin(view, days, first + Math.floor(position * bars.length))))
        }
      >
        <BarChart
          responsive
          aria-label={title}
          className="h-44 w-full"
          data={bars}
          margin={MARGIN}
          barCategoryGap="14%"
          maxBarSize={48}
        >
          <CartesianGrid {...GRID} />
          <XAxis
            {...AXIS}
            dataKey="day"
            tickFormatter={formatDayNumber}
            minTickGap={32}
            interval="equidistantPreserveStart"
          />
          <YAxis
            {...AXIS}
            width={AXIS_WIDTH}
            tickCount={4}
            tickFormatter={(value) => (value === 0 ? "0" : format(value).replace(/\.00$/, ""))}
          />
          <Tooltip
            isAnimationActive={false}
            cursor={{ fill: "var(--hover)" }}
            content={({ label }) => tooltip(byDay.get(Number(label)))}
          />
          {series.map(({ label, colour, read }) => (
            <Bar
              key={label}
              name={label}
              dataKey={({ line }: (typeof bars)[number]) => (line && read(line)) ?? 0}
              stackId="day"
              fill={colour}
              isAnimationActive={false}
            />
          ))}
        </BarChart>
      </PlotFrame>
    </Panel>
  );
}
