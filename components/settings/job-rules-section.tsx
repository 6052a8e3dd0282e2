"use client";

import { parseAsString, useQueryState } from "nuqs";
import type { ReactNode } from "react";
import type { JobRules, Rules } from "@/health/settings.ts";
import { JOB_RULE_LABELS } from "../labels/rules.ts";
import { callApi } from "../ui/api.ts";
import { Checkbox, CheckboxGroup, checkedValues } from "../ui/choices.tsx";
import { Form, SelectField } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { AssertionFields, assertionsFromForm } from "./assertion-fields.tsx";
import { type InstancesAndJobs, jobOptions } from "./instances-and-jobs.ts";
import { NumberFields, type NumberSpec, numbersFromForm, THRESHOLDS } from "./number-fields.tsx";

const JOB_THRESHOLDS: readonly NumberSpec[] = [...THRESHOLDS, ["stuckMinutes", "Stuck after (minutes)", ""]];

export function JobRulesSection({
  instancesAndJobs,
  rules,
  overridesByJob,
}: {
  instancesAndJobs: InstancesAndJobs;
  rules: Rules;
  overridesByJob: Record<string, JobRules>;
}): ReactNode {
  const [jobId, setJobId] = useQueryState("job", parseAsString.withDefault(""));
  const options = jobOptions(instancesAndJobs, [jobId]);
  const labelledOptions = Object.fromEntries(
    Object.entries(options).map(([id, name]) => [id, id in overridesByJob ? `${name}, has its own rules` : name]),
  );
  return (
    <Section
      title="Per-job rules"
      lead="Mark a job as critical, add checks on its runs, or override thresholds. Empty fields use the general setting."
    >
      <div className="flex flex-col gap-5">
        <SelectField
          label="Job"
          options={{ "": "Choose a job…", ...labelledOptions }}
          value={jobId}
          onChange={(event) => setJobId(event.target.value)}
        />
        {jobId in options && (
          <JobRulesForm key={jobId} jobId={jobId} rules={rules} overrides={overridesByJob[jobId] ?? {}} />
        )}
      </div>
    </Section>
  );
}

export function JobRulesForm({
  jobId,
  rules,
  overrides,
}: {
  jobId: string;
  rules: Rules;
  overrides: JobRules;
}): ReactNode {
  const submit = (values: Record<string, string>, form: HTMLFormElement): Promise<unknown> => {
    const muted = checkedValues(form, "mutedRules");
    // The request replaces all of the job's rules, so those that the repairs form edits are sent back unchanged.
    const { repairs, rerun, safeToRepeat, tier, runCostCapUsd, jobDailyBudgetUsd } = overrides;
    return callApi("PUT", `/jobs/${jobId}/rules`, {
      ...{ repairs, rerun, safeToRepeat, tier, runCostCapUsd, jobDailyBudgetUsd },
      ...numbersFromForm(values, JOB_THRESHOLDS),
      ...assertionsFromForm(values),
      critical: "critical" in values || undefined,
      mutedRules: muted.length > 0 ? muted : undefined,
    });
  };
  return (
    <Form submitLabel="Save" doneLabel="Saved." onSubmit={submit}>
      <Checkbox
        name="critical"
        defaultChecked={overrides.critical}
        label="Critical: one failed or missed run, or disabling the job, opens a critical incident"
      />
      <AssertionFields jobId={jobId} overrides={overrides} />
      <NumberFields specs={JOB_THRESHOLDS} values={overrides} fallbacks={{ ...rules, stuckMinutes: "Its timeout" }} />
      <CheckboxGroup
        legend="Open no incident for"
        name="mutedRules"
        options={JOB_RULE_LABELS}
        chosen={overrides.mutedRules ?? []}
      />
    </Form>
  );
}
