import type { ReactNode } from "react";
import type { VitalHour } from "@/db/queries/vital-trends.ts";
import type { VitalReading } from "@/db/schema/health.ts";
import { formatDuration, formatTokens } from "@/format/numbers.ts";
import { SEVERITY_COLOURS, SeverityIcon } from "../incidents/severity.tsx";
import { SEVERITY_LABELS, VITAL_LABELS, VITAL_UNITS } from "../labels/rules.ts";
import type { ScopeView } from "../scope/scope-view.ts";
import { Trend } from "./trend.tsx";

export function Vitals({
  vitals,
  hours,
  view,
}: {
  vitals: VitalReading[];
  hours: VitalHour[];
  view: ScopeView;
}): ReactNode {
  return (
    <dl className="grid grid-cols-2 gap-px overflow-clip rounded-lg border bg-line md:grid-cols-4 xl:grid-cols-6">
      {vitals.map((vital) => (
        <VitalTile key={vital.name} vital={vital} hours={hours} view={view} />
      ))}
    </dl>
  );
}

function VitalTile({ vital, hours, view }: { vital: VitalReading; hours: VitalHour[]; view: ScopeView }): ReactNode {
  const { name, value, samples, warning, critical, severity } = vital;
  const unit = VITAL_UNITS[name] ?? "";
  const formatValue = (amount: number): string =>
    unit === " s"
      ? formatDuration(amount * 1000).replace(".0 s", " s")
      : formatTokens(unit ? Math.round(amount * 10) / 10 : Math.round(amount)) + unit;
  const isRate = name === "success_rate";
  const points = hours.flatMap(({ hour, values }): [number, number][] =>
    values[name] == null ? [] : [[hour, values[name]]],
  );
  const readings = points.map(([, reading]) => reading);
  const missingText = samples === null ? "Not reported" : samples === 0 ? "No samples" : "Too few samples";
  return (
    <div className="bg-page px-3 py-2.5">
      <dt className="text-xs text-muted">{VITAL_LABELS[name]}</dt>
      <dd
        className={`mt-0.5 flex items-center gap-1.5 tabular-nums ${severity ? `font-medium ${SEVERITY_COLOURS[severity]}` : value === null ? "text-muted" : "font-medium"}`}
      >
        {severity && <SeverityIcon severity={severity} />}
        {value === null ? missingText : formatValue(value)}
        {severity && <span className="text-xs font-normal">{SEVERITY_LABELS[severity]}</span>}
      </dd>
      <dd className="mt-1">
        <Trend
          points={points}
          from={view.from}
          to={view.to}
          threshold={warning}
          ceiling={isRate ? 100 : undefined}
          label={
            points.length > 0
              ? `From ${formatValue(Math.min(...readings))} to ${formatValue(Math.max(...readings))} in ${view.period}`
              : "No readings"
          }
        />
      </dd>
      <dd className="mt-1 text-xs text-muted tabular-nums">
        Warns {isRate || name === "disk_free" ? "under" : "over"} {formatValue(warning)},{" "}
        <span className="max-sm:block">critical {formatValue(critical)}</span>
      </dd>
    </div>
  );
}
