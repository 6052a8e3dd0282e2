import type { ReactNode } from "react";
import { Field } from "../ui/form.tsx";

export type NumberSpec = readonly [name: string, label: string, hint: string];

export const THRESHOLDS: readonly NumberSpec[] = [
  ["graceMinutes", "Missed after (minutes)", "Past the due time and its stagger."],
  ["criticalAfter", "Critical after (runs)", "Failures or misses in a row."],
  ["skipStreak", "Skips in a row", "Before a job counts as skipping."],
  ["slowFactor", "Slow at (× usual)", "Once the job has 10 good runs."],
  ["slowMinutes", "Slow until then (minutes)", "Only flagged and reported."],
  ["spikeFactor", "Spike at (× usual)", "Tool calls, tokens or cost."],
];

interface Props {
  specs: readonly NumberSpec[];
  values: Readonly<Record<string, unknown>>;
  /** What an empty field stands for. A field that has one may be left empty. */
  fallbacks?: Readonly<Record<string, unknown>>;
}

export function NumberFields({ specs, values, fallbacks = {} }: Props): ReactNode {
  return (
    <div className="grid gap-4 sm:grid-cols-3">
      {specs.map(([name, label, hint]) => (
        <Field
          key={name}
          name={name}
          label={label}
          hint={hint}
          type="number"
          step="any"
          min={0}
          required={!(name in fallbacks)}
          defaultValue={String(values[name] ?? "")}
          placeholder={String(fallbacks[name] ?? "")}
        />
      ))}
    </div>
  );
}

/** Leaves out the fields that are empty. */
export function numbersIn(values: Record<string, string>, specs: readonly NumberSpec[]): Record<string, number> {
  return Object.fromEntries(specs.flatMap(([name]) => (values[name] ? [[name, Number(values[name])]] : [])));
}
