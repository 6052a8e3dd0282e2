import type { ReactNode } from "react";
import type { VitalReading } from "@/db/schema/health.ts";
import { formatDuration, formatTokens } from "../format/numbers.ts";
import { SEVERITY_LABELS, VITAL_LABELS, VITAL_UNITS } from "../format/rules.ts";
import { SEVERITY_COLOURS, SeverityIcon } from "../incidents/severity.tsx";

export function Vitals({ vitals }: { vitals: VitalReading[] }): ReactNode {
  return (
    <dl className="grid grid-cols-2 gap-x-6 gap-y-3 rounded-lg border px-4 py-3 sm:grid-cols-5">
      {vitals.map(({ name, value, samples, warning, critical, severity }) => {
        const unit = VITAL_UNITS[name] ?? "";
        const say = (amount: number): string =>
          unit === " s"
            ? formatDuration(amount * 1000)
            : formatTokens(unit ? Math.round(amount * 10) / 10 : Math.round(amount)) + unit;
        const beyond = name === "success_rate" ? "below" : "above";
        return (
          <div key={name} title={`A warning ${beyond} ${say(warning)}, and critical ${beyond} ${say(critical)}`}>
            <dt className="text-xs text-muted">{VITAL_LABELS[name]}</dt>
            <dd
              className={`mt-0.5 flex items-center gap-1.5 tabular-nums ${severity ? `font-medium ${SEVERITY_COLOURS[severity]}` : value === null ? "text-muted" : ""}`}
            >
              {severity && <SeverityIcon severity={severity} />}
              {value !== null
                ? say(value)
                : samples === null
                  ? "Not reported"
                  : samples === 0
                    ? "No samples"
                    : "Too few samples"}
              {severity && <span className="text-xs font-normal">{SEVERITY_LABELS[severity]}</span>}
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
