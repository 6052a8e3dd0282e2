"use client";

import type { ReactNode } from "react";
import type { RunSettings } from "@/db/settings.ts";
import { plural } from "@/format/numbers.ts";
import { callApi } from "../ui/api.ts";
import { Field, Form } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";

/** Sets how long a run may send no events before it is presumed to have timed out. */
export function RunsSection({
  settings: { silenceMinutes },
  canChange,
}: {
  settings: RunSettings;
  canChange: boolean;
}): ReactNode {
  return (
    <Section
      title="Inactive runs"
      lead="A run that reports nothing for this long is marked as timed out, unless its gateway still lists it as running."
    >
      {canChange ? (
        <Form
          submitLabel="Save"
          doneLabel="Saved."
          onSubmit={(values) => callApi("PATCH", "/settings", { silenceMinutes: Number(values.minutes) })}
        >
          <Field
            label="Minutes without events"
            name="minutes"
            type="number"
            min={1}
            max={10_080}
            defaultValue={silenceMinutes}
            hint="A job’s own timeout overrides this."
            className="w-28"
          />
        </Form>
      ) : (
        <p>The limit is {plural(silenceMinutes, "minute")}. An operator can change it.</p>
      )}
    </Section>
  );
}
