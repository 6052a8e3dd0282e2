import type { ReactNode } from "react";
import type { Recurrence, Weekday } from "@/db/recurrence.ts";
import { Checkbox, checkedValues } from "../ui/choices.tsx";
import { Field } from "../ui/form.tsx";

const DAY_LABELS: Readonly<Record<Weekday, string>> = {
  mon: "Mon",
  tue: "Tue",
  wed: "Wed",
  thu: "Thu",
  fri: "Fri",
  sat: "Sat",
  sun: "Sun",
};

const DAY_SET_LABELS: Readonly<Record<string, string>> = {
  "Mon, Tue, Wed, Thu, Fri, Sat, Sun": "Every day",
  "Mon, Tue, Wed, Thu, Fri": "Mon–Fri",
};

/** The form fields for the weekly time window of a recurring silence. */
export function RecurrenceFields(): ReactNode {
  return (
    <>
      <div className="grid grid-cols-2 gap-4">
        <Field label="From" name="start" type="time" defaultValue="22:00" />
        <Field label="Until" name="end" type="time" defaultValue="07:00" />
      </div>
      <fieldset>
        <legend className="mb-1 font-medium">Starting on</legend>
        <div className="grid grid-cols-4 gap-x-4">
          {Object.entries(DAY_LABELS).map(([day, label]) => (
            <Checkbox key={day} name="days" value={day} label={label} defaultChecked />
          ))}
        </div>
      </fieldset>
      <Field
        label="Time zone"
        name="timeZone"
        defaultValue={Intl.DateTimeFormat().resolvedOptions().timeZone}
        autoComplete="off"
      />
    </>
  );
}

/** Builds the API request body from a form that contains `RecurrenceFields`. */
export function recurringSilenceFromForm(
  { start, end, timeZone, days: _days, ...rest }: Record<string, string>,
  form: HTMLFormElement,
): object {
  return {
    ...Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== "")),
    recurrence: { start, end, timeZone, days: checkedValues(form, "days") },
  };
}

export function describeRecurrence({ days, start, end, timeZone }: Recurrence): string {
  const listed = Object.entries(DAY_LABELS)
    .flatMap(([day, label]) => (days.includes(day as Weekday) ? label : []))
    .join(", ");
  const hours = start !== end ? `${start}–${end}` : start === "00:00" ? "all day" : `24 hours from ${start}`;
  return `${DAY_SET_LABELS[listed] ?? listed}, ${hours} (${timeZone})`;
}
