"use client";

import type { ReactNode } from "react";
import type { Silence } from "@/db/queries/silences.ts";
import { ReasonField, SilenceFields, silenceFromForm } from "../incidents/silence-fields.tsx";
import { RULE_LABELS } from "../labels/rules.ts";
import { Time } from "../time/time.tsx";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { SelectField } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { type InstancesAndJobs, instanceOptions, jobOptions, tagOptions } from "./instances-and-jobs.ts";
import { Item, ItemList } from "./item-list.tsx";
import { describeRecurrence, RecurrenceFields, recurringSilenceFromForm } from "./recurrence-fields.tsx";

interface Props {
  silences: Silence[];
  incidentTitles: Record<string, string>;
  instancesAndJobs: InstancesAndJobs;
  canChange: boolean;
}

const SEVERITY_SCOPES = { warning: "Warnings only", critical: "Critical only" };

export function SilencesSection(props: Props): ReactNode {
  const silences = props.silences.filter(({ recurrence }) => recurrence === null);
  const add = (
    <FormDialog
      trigger={<Button>Add a silence</Button>}
      title="Add a silence"
      lead="When the silence ends, alerts are sent for incidents that are still open."
      submitLabel="Silence"
      onSubmit={(values) => callApi("POST", "/silences", silenceFromForm(values))}
    >
      <ScopeFields instancesAndJobs={props.instancesAndJobs} />
      <SilenceFields />
    </FormDialog>
  );
  return (
    <Section
      title="Silences"
      lead="For planned work or known problems. Incidents are recorded, but no alerts are sent."
    >
      {silences.length === 0 && (
        <p className="mb-4">
          {props.silences.some(({ mutingEndsAt }) => mutingEndsAt !== null)
            ? "Only a recurring silence is in effect."
            : "Nothing is silenced."}
        </p>
      )}
      <SilenceList {...props} silences={silences} add={add} />
    </Section>
  );
}

export function RecurringSilencesSection(props: Props): ReactNode {
  const silences = props.silences.filter(({ recurrence }) => recurrence !== null);
  const add = (
    <FormDialog
      trigger={<Button>Add a recurring silence</Button>}
      title="Add a recurring silence"
      lead="To let critical alerts through, set the severity to warnings only."
      submitLabel="Add"
      onSubmit={(values, form) => callApi("POST", "/silences", recurringSilenceFromForm(values, form))}
    >
      <RecurrenceFields />
      <ScopeFields instancesAndJobs={props.instancesAndJobs} />
      <ReasonField />
    </FormDialog>
  );
  return (
    <Section
      title="Recurring silences"
      lead="For quiet hours and maintenance windows. What is still wrong when a window ends is sent then."
    >
      {silences.length === 0 && <p className="mb-4">There are none.</p>}
      <SilenceList {...props} silences={silences} add={add} />
    </Section>
  );
}

function ScopeFields({ instancesAndJobs }: Pick<Props, "instancesAndJobs">): ReactNode {
  return (
    <div className="grid grid-cols-2 gap-4">
      <SelectField label="Instance" name="instanceId" options={{ "": "Any", ...instanceOptions(instancesAndJobs) }} />
      <SelectField label="Job" name="jobId" options={{ "": "Any", ...jobOptions(instancesAndJobs) }} />
      <SelectField label="Rule" name="rule" options={{ "": "Any", ...RULE_LABELS }} />
      <SelectField label="Severity" name="severity" options={{ "": "Any", ...SEVERITY_SCOPES }} />
      {instancesAndJobs.tags.length > 0 && (
        // A tag that is a number sorts before "Any" among an object's keys, so the default is stated.
        <SelectField label="Tag" name="tag" defaultValue="" options={{ "": "Any", ...tagOptions(instancesAndJobs) }} />
      )}
    </div>
  );
}

function SilenceList({
  silences,
  incidentTitles,
  instancesAndJobs,
  canChange,
  add,
}: Props & { add: ReactNode }): ReactNode {
  const names = {
    ...instanceOptions(instancesAndJobs),
    ...jobOptions(
      instancesAndJobs,
      silences.map(({ jobId }) => jobId),
    ),
    ...incidentTitles,
  };
  const scopeOf = ({ incidentId, jobId, instanceId, tag, rule, severity }: Silence): string =>
    [
      ...[incidentId, jobId, instanceId].map((id) => id && names[id]),
      tag && `Jobs tagged ${tag}`,
      rule && RULE_LABELS[rule],
      severity && SEVERITY_SCOPES[severity],
    ]
      .filter(Boolean)
      .join(" · ") || "Everything";
  return (
    <ItemList add={canChange && add}>
      {silences.map((silence) => (
        <Item
          key={silence.id}
          name={scopeOf(silence)}
          detail={
            <>
              <Timing silence={silence} /> · by {silence.createdBy}
              {silence.reason && ` · ${silence.reason}`}
            </>
          }
        >
          {canChange && (
            <ActionButton look="quiet" action={() => callApi("DELETE", `/silences/${silence.id}`)}>
              {silence.recurrence ? "Remove" : "End now"}
            </ActionButton>
          )}
        </Item>
      ))}
    </ItemList>
  );
}

function Timing({ silence: { recurrence, expiresAt, mutingEndsAt, nextStartsAt } }: { silence: Silence }): ReactNode {
  if (recurrence === null) {
    return (
      <>
        Ends <Time at={expiresAt} />
      </>
    );
  }
  return (
    <>
      {describeRecurrence(recurrence)}
      {mutingEndsAt !== null && (
        <>
          {" · "}
          <strong className="font-medium text-ink">in effect now</strong>
        </>
      )}
      {nextStartsAt !== null && (
        <>
          {" · next "}
          <Time at={nextStartsAt} />
        </>
      )}
    </>
  );
}
