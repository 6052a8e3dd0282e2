"use client";

import { useRouter } from "next/navigation";
import type { ReactNode } from "react";
import { Bar, BarChart, CartesianGrid, Tooltip, XAxis, YAxis } from "recharts";
import type { RunStatus } from "@/db/enums.ts";
import type { StatusBucket, StatusSeries } from "@/db/queries/overview.ts";
import { formatCount } from "@/format/numbers.ts";
import { EmptyPlot, PlotFrame } from "../charts/plot-frame.tsx";
import { AXIS, GRID, Legend, MARGIN, TooltipBox } from "../charts/shared.tsx";
import { STATUS_LABELS } from "../labels/runs.ts";
import { STATUS_COLOURS } from "../runs/colours.ts";
import { useScope } from "../scope/scope-picker.tsx";
import { isoTimeRange, runsLink, type ScopeView } from "../scope/scope-view.ts";
import { useIsHydrated, useIsUtc } from "../shell/preferences.tsx";
import { formatMinute, formatTick, timeTicks } from "../time/ticks.ts";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";

/** Failures are at the bottom of each bar, where their heights are easy to compare. */
const STATUSES = Object.keys(STATUS_COLOURS) as RunStatus[];
const AXIS_WIDTH = 40;
const MAX_TICKS = 13;
const SIZE = "h-40 w-full";

export function StatusChart({ series, view }: { series: StatusSeries; view: ScopeView }): ReactNode {
  const [scope, setScope] = useScope();
  const isHydrated = useIsHydrated();
  const totals = STATUSES.map((status) => ({
    status,
    runs: series.buckets.reduce((sum, bucket) => sum + (bucket[status] ?? 0), 0),
  })).filter(({ runs }) => runs > 0);
  const keys = totals
    .toSorted((a, b) => b.runs - a.runs)
    .map(({ status, runs }) => ({
      colour: STATUS_COLOURS[status],
      label: (
        <TextLink href={runsLink(view, { status })}>
          {STATUS_LABELS[status]} {formatCount(runs)}
        </TextLink>
      ),
    }));
  const note =
    scope.from === null && scope.to === null ? (
      totals.length > 0 && <span className="max-md:hidden">Drag to zoom, or click a bar for its runs</span>
    ) : (
      <button type="button" className="link" onClick={() => setScope({ from: null, to: null })}>
        Reset zoom
      </button>
    );
  return (
    <Panel title="Runs over time" note={note} action={totals.length > 0 && <Legend keys={keys} />}>
      {totals.length === 0 ? (
        <EmptyPanel>No run started in {view.period}. Try a longer time range.</EmptyPanel>
      ) : isHydrated ? (
        <Bars series={series} view={view} onZoom={(from, to) => setScope(isoTimeRange(from, to))} />
      ) : (
        <EmptyPlot className={SIZE} />
      )}
    </Panel>
  );
}

interface BarsProps {
  series: StatusSeries;
  view: ScopeView;
  onZoom(from: number, to: number): void;
}

function Bars({ series: { buckets, bucketMs }, view, onZoom }: BarsProps): ReactNode {
  const [router, isUtc] = [useRouter(), useIsUtc()];
  const barAt = (position: number): number => buckets[Math.floor(position * buckets.length)]?.at ?? view.from;
  const endOf = (bar: number): number => buckets.find(({ at }) => at > bar)?.at ?? Math.max(bar + bucketMs, view.to);
  const spanOf = (from: number, to: number): [number, number] => [
    Math.max(barAt(from), view.from),
    Math.min(endOf(barAt(to)), view.to),
  ];
  // A bar need not start at a round local time, so each tick labels the bar that it falls within.
  const ticks = new Map(
    timeTicks(view.from, view.to, MAX_TICKS, isUtc).map((tick) => [
      buckets.findLast(({ at }) => at <= tick)?.at ?? tick,
      formatTick(tick, isUtc),
    ]),
  );
  const tooltip = (bucket: StatusBucket | undefined): ReactNode =>
    bucket && (
      <TooltipBox
        title={`${formatMinute(bucket.at, isUtc)} to ${formatTick(endOf(bucket.at), isUtc)}`}
        lines={STATUSES.filter((status) => bucket[status]).map((status) => [
          STATUS_LABELS[status],
          formatCount(bucket[status]),
          STATUS_COLOURS[status],
        ])}
      />
    );
  return (
    <PlotFrame
      axisWidth={AXIS_WIDTH}
      onPick={(position) => router.push(runsLink(view, isoTimeRange(...spanOf(position, position))))}
      onSelect={(from, to) => onZoom(...spanOf(from, to))}
    >
      <BarChart
        responsive
        aria-label="Runs over time, by status"
        className={SIZE}
        data={buckets}
        margin={MARGIN}
        barCategoryGap="12%"
      >
        <CartesianGrid {...GRID} />
        <XAxis
          {...AXIS}
          dataKey="at"
          ticks={[...ticks.keys()]}
          tickFormatter={(at) => ticks.get(at) ?? ""}
          minTickGap={24}
          interval="equidistantPreserveStart"
        />
        <YAxis {...AXIS} width={AXIS_WIDTH} allowDecimals={false} tickCount={3} tickFormatter={formatCount} />
        <Tooltip
          isAnimationActive={false}
          cursor={{ fill: "var(--hover)" }}
          content={({ label }) => tooltip(buckets.find(({ at }) => at === label))}
        />
        {STATUSES.map((status) => (
          <Bar key={status} dataKey={status} stackId="runs" fill={STATUS_COLOURS[status]} isAnimationActive={false} />
        ))}
      </BarChart>
    </PlotFrame>
  );
}
