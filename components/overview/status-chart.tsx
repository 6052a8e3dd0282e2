"use client";

import { useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import {
  Bar,
  BarChart,
  CartesianGrid,
  type MouseHandlerDataParam,
  ReferenceArea,
  Tooltip,
  XAxis,
  YAxis,
} from "recharts";
import type { StatusBucket, StatusSeries } from "@/db/queries/overview.ts";
import type { RunStatus } from "@/db/vocabulary.ts";
import { AXIS, CHART_FRAME, GRID, Legend, MARGIN, TooltipBox } from "../charts/parts.tsx";
import { STATUS_LABELS } from "../format/labels.ts";
import { formatCount } from "../format/numbers.ts";
import { STATUS_COLOURS } from "../runs/colours.ts";
import { useScope } from "../scope/scope-picker.tsx";
import { between, runsLink, type ScopeView } from "../scope/scope-view.ts";
import { useIsUtc } from "../shell/preferences.tsx";
import { DAY_MS, formatMinute, formatTick, formatUtcDay } from "../time/ticks.ts";
import { Blank, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";

/** Trouble is stacked first, where it shares a baseline. */
const STATUSES = Object.keys(STATUS_COLOURS) as RunStatus[];
const MAX_TICKS = 12;

export function StatusChart({ series, view }: { series: StatusSeries; view: ScopeView }): ReactNode {
  const [scope, setScope] = useScope();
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
        <Blank>No run started in {view.period}. Try a longer time.</Blank>
      ) : (
        <Bars series={series} view={view} onZoom={(from, to) => setScope(between(from, to))} />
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
  const [drag, setDrag] = useState<[start: number, end: number]>();
  const timeUnder = ({ activeLabel }: MouseHandlerDataParam): number | undefined =>
    activeLabel === undefined ? undefined : Number(activeLabel);
  const spanOf = (first: number, last: number): [number, number] => [
    Math.max(first, view.from),
    Math.min(last + bucketMs, view.to),
  ];
  const release = (state: MouseHandlerDataParam): void => {
    setDrag(undefined);
    if (drag === undefined) return;
    const [start, end] = [drag[0], timeUnder(state) ?? drag[1]];
    if (start === end) router.push(runsLink(view, between(...spanOf(start, end))));
    else onZoom(...spanOf(Math.min(start, end), Math.max(start, end)));
  };
  // Bars begin on UTC's hours, so those of several hours seldom fall on the viewer's midnight.
  const every = [1, 2, 3, 4, 6, 12].find((count) => buckets.length / count <= MAX_TICKS + 1) ?? 12;
  const isLong = bucketMs * every >= DAY_MS / 4;
  const nameOf = (at: number): string =>
    bucketMs >= DAY_MS
      ? formatUtcDay(at)
      : isLong
        ? formatMinute(at, isUtc).replace(" 00:00", "")
        : formatTick(at, isUtc);
  const tooltip = (bucket: StatusBucket | undefined): ReactNode =>
    bucket && (
      <TooltipBox
        title={`${formatMinute(bucket.at, isUtc)} to ${formatTick(bucket.at + bucketMs, isUtc)}`}
        lines={STATUSES.filter((status) => bucket[status]).map((status) => [
          STATUS_LABELS[status],
          formatCount(bucket[status]),
          STATUS_COLOURS[status],
        ])}
      />
    );
  return (
    <div className={CHART_FRAME}>
      <BarChart
        responsive
        aria-label="Runs over time, by status"
        className="h-40 w-full"
        style={{ cursor: "crosshair" }}
        data={buckets}
        margin={MARGIN}
        barCategoryGap="12%"
        onMouseDown={(state) => {
          const at = timeUnder(state);
          if (at !== undefined) setDrag([at, at]);
        }}
        onMouseMove={(state) => setDrag((held) => held && [held[0], timeUnder(state) ?? held[1]])}
        onMouseUp={release}
        onMouseLeave={(state) => (drag?.[0] === drag?.[1] ? setDrag(undefined) : release(state))}
      >
        <CartesianGrid {...GRID} />
        <XAxis
          {...AXIS}
          dataKey="at"
          ticks={buckets.map(({ at }) => at).filter((at) => at % (bucketMs * every) === 0)}
          tickFormatter={nameOf}
          minTickGap={24}
          interval="equidistantPreserveStart"
        />
        <YAxis {...AXIS} width={40} allowDecimals={false} tickCount={3} tickFormatter={formatCount} />
        <Tooltip
          isAnimationActive={false}
          cursor={{ fill: "var(--hover)" }}
          content={({ label }) => tooltip(buckets.find(({ at }) => at === label))}
        />
        {STATUSES.map((status) => (
          <Bar key={status} dataKey={status} stackId="runs" fill={STATUS_COLOURS[status]} isAnimationActive={false} />
        ))}
        {drag && drag[0] !== drag[1] && (
          <ReferenceArea x1={Math.min(...drag)} x2={Math.max(...drag)} fill="var(--ink)" fillOpacity={0.12} />
        )}
      </BarChart>
    </div>
  );
}
