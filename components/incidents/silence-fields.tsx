import type { ReactNode } from "react";
import { Field, SelectField } from "../ui/form.tsx";

const LENGTHS = {
  30: "30 minutes",
  60: "1 hour",
  240: "4 hours",
  720: "12 hours",
  1440: "1 day",
  10080: "1 week",
  43200: "30 days",
};

export function SilenceFields(): ReactNode {
  return (
    <>
      <SelectField label="For" name="minutes" options={LENGTHS} defaultValue="240" />
      <ReasonField />
    </>
  );
}

export function ReasonField(): ReactNode {
  return (
    <Field label="Reason" name="reason" required={false} maxLength={300} placeholder="Optional" autoComplete="off" />
  );
}

/** Builds the API request body from a form that contains `SilenceFields`. */
export function silenceFromForm({ minutes, ...rest }: Record<string, string>): object {
  return { ...Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== "")), minutes: Number(minutes) };
}
