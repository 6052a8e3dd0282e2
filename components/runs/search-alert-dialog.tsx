"use client";

import { BellPlus } from "lucide-react";
import type { ReactNode } from "react";
import type { SearchRule } from "@/db/schema/health.ts";
import { SEVERITY_LABELS } from "../labels/rules.ts";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Field, SelectField } from "../ui/form.tsx";
import { TextLink } from "../ui/text-link.tsx";

const MAX_NAME_LENGTH = 100;

export function SearchAlertDialog({ query, description }: { query: string; description: string }): ReactNode {
  return (
    <FormDialog
      trigger={
        <Button look="quiet">
          <BellPlus aria-hidden="true" className="size-3.5" />
          Alert on this search
        </Button>
      }
      title="Alert on this search"
      lead="From now on, a run that matches opens an incident. Later matches join it, and it closes a day after the last."
      submitLabel="Create rule"
      onSubmit={(values) => callApi<SearchRule>("POST", "/search-rules", { ...values, query })}
      renderResult={({ name }) => (
        <p className="wrap-anywhere">
          The next run that matches “{name}” will open an incident. You can remove the rule in{" "}
          <TextLink href="/settings/rules#searches">Settings</TextLink>.
        </p>
      )}
    >
      <p className="rounded-md bg-sunken px-3 py-2 wrap-anywhere">{description}</p>
      <Field
        label="Name"
        name="name"
        maxLength={MAX_NAME_LENGTH}
        placeholder="Such as “A command was blocked”"
        autoComplete="off"
        hint="The title of its alerts."
      />
      <SelectField label="Severity" name="severity" options={SEVERITY_LABELS} />
    </FormDialog>
  );
}
