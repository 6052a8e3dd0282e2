"use client";

import type { ReactNode } from "react";
import type { RepairKind, RepairMode } from "@/db/enums.ts";
import type { RepairSettings } from "@/db/repair-settings.ts";
import { formatCost } from "@/format/numbers.ts";
import type { JobRules } from "@/health/settings.ts";
import { REPAIR_KIND_LABELS, REPAIR_MODE_LABELS } from "../labels/repairs.ts";
import { NumberFields, type NumberSpec, numbersFromForm } from "../settings/number-fields.tsx";
import { callApi } from "../ui/api.ts";
import { Checkbox } from "../ui/choices.tsx";
import { Disclosure } from "../ui/disclosure.tsx";
import { Form, SelectField } from "../ui/form.tsx";

export interface JobRepairSettings {
  /** The settings for all jobs. This job's `overrides` take precedence over them. */
  fleet: RepairSettings;
  overrides: JobRules;
  /** The modes that apply to the job, whether they are its own or the fleet's. */
  modes: Record<RepairKind, RepairMode>;
}

interface Props {
  jobId: string;
  settings: JobRepairSettings;
}

const LIMITS: readonly NumberSpec[] = [
  ["runCostCapUsd", "Cost cap for a run ($)", "Above it, “Stop a run” applies."],
  ["jobDailyBudgetUsd", "Daily budget ($)", "Once it is spent, “Pause a job” applies until the next day."],
];

/** Says which repairs a job may get, and lets an operator change that. */
export function JobRepairs({ jobId, settings, canChange }: Props & { canChange: boolean }): ReactNode {
  const { fleet, overrides, modes } = settings;
  const kindsIn = (mode: RepairMode): string =>
    new Intl.ListFormat("en-GB").format(
      REPAIR_KIND_LABELS.filter(({ kind }) => modes[kind] === mode).map(({ label }) => label.toLowerCase()),
    );
  const [acting, off] = [kindsIn("act"), kindsIn("off")];
  const sentences = [
    fleet.stopped && "All repairs are stopped at the moment.",
    acting && `Without asking, Tidewatch may ${acting}.`,
    off && `It will not ${off}.`,
    kindsIn("suggest") && `${acting || off ? "Other repairs" : "Repairs"} wait for a click.`,
    overrides.tier !== undefined && `The job’s tier is “${overrides.tier}”.`,
    overrides.runCostCapUsd !== undefined && `A run’s cost cap is ${formatCost(overrides.runCostCapUsd)}.`,
    overrides.jobDailyBudgetUsd !== undefined && `The daily budget is ${formatCost(overrides.jobDailyBudgetUsd)}.`,
    overrides.safeToRepeat && "A lost run may be made up even if it had called a tool.",
  ];
  return (
    <div className="flex flex-col gap-1.5 rounded-lg border px-3 py-2.5">
      <p className="wrap-anywhere">{sentences.filter(Boolean).join(" ")}</p>
      {canChange && (
        <Disclosure label="Change repairs for this job">
          <div className="mt-3 mb-1">
            <JobRepairsForm jobId={jobId} settings={settings} />
          </div>
        </Disclosure>
      )}
    </div>
  );
}

function JobRepairsForm({ jobId, settings: { fleet, overrides, modes } }: Props): ReactNode {
  const {
    repairs,
    rerun,
    safeToRepeat,
    tier,
    runCostCapUsd: _cap,
    jobDailyBudgetUsd: _budget,
    ...otherRules
  } = overrides;
  // A job can set the mode of `rerun` repairs in two ways: with `repairs.rerun`, or with the boolean rule `rerun`. The
  // boolean is saved again unchanged unless the user picks a different mode.
  const modeFromRerunRule = rerun !== undefined && repairs?.rerun === undefined ? modes.rerun : undefined;
  const ownModes = { rerun: modeFromRerunRule, ...repairs };
  const submit = (values: Record<string, string>): Promise<unknown> => {
    const keepsRerunRule = values.rerun === modeFromRerunRule;
    const chosen = REPAIR_KIND_LABELS.flatMap(({ kind }) =>
      values[kind] && !(kind === "rerun" && keepsRerunRule) ? [[kind, values[kind]]] : [],
    );
    return callApi("PUT", `/jobs/${jobId}/rules`, {
      ...otherRules,
      ...numbersFromForm(values, LIMITS),
      repairs: chosen.length > 0 ? Object.fromEntries(chosen) : undefined,
      rerun: keepsRerunRule ? rerun : undefined,
      safeToRepeat: "safeToRepeat" in values || undefined,
      tier: values.tier || undefined,
    });
  };
  const tierOptions = {
    "": "The one that lists its model",
    ...(tier !== undefined && { [tier]: `${tier} (no such tier)` }),
    ...Object.fromEntries(fleet.tiers.map(({ name }) => [name, name])),
  };
  return (
    <Form submitLabel="Save" doneLabel="Saved." onSubmit={submit}>
      <div className="grid grid-cols-2 gap-4 lg:grid-cols-4">
        {REPAIR_KIND_LABELS.map(({ kind, label }) => (
          <SelectField
            key={kind}
            label={label}
            name={kind}
            defaultValue={ownModes[kind] ?? ""}
            options={{ "": `Fleet: ${REPAIR_MODE_LABELS[fleet.modes[kind]]}`, ...REPAIR_MODE_LABELS }}
          />
        ))}
        <SelectField label="Tier" name="tier" defaultValue={tier ?? ""} options={tierOptions} />
      </div>
      <NumberFields
        specs={LIMITS}
        values={overrides}
        fallbacks={{ runCostCapUsd: "None", jobDailyBudgetUsd: "None" }}
        columns={2}
      />
      <Checkbox
        name="safeToRepeat"
        defaultChecked={safeToRepeat}
        label="Safe to repeat: make up a lost run even if it had called a tool"
      />
    </Form>
  );
}
