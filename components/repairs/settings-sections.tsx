"use client";

import type { ReactNode } from "react";
import type { Channel } from "@/alerts/channel-store.ts";
import type { RepairSettings } from "@/db/repair-settings.ts";
import { REPAIR_KIND_LABELS, REPAIR_MODE_LABELS } from "../labels/repairs.ts";
import { messageChannelOptions } from "../settings/message-channels.ts";
import { NumberFields, type NumberSpec, numbersFromForm } from "../settings/number-fields.tsx";
import { callApi } from "../ui/api.ts";
import { Form, SelectField, useIsFormReadOnly } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { StopSwitch } from "./stop-switch.tsx";

interface Props {
  settings: RepairSettings;
}

const LIMITS: readonly NumberSpec[] = [
  ["maxPerHour", "Repairs an hour", "On each gateway. Further ones wait for a click."],
  ["rerunSpacingSeconds", "Between reruns (seconds)", "On each gateway."],
  ["trialMinutes", "Try moving back after (minutes)", "One job tests the provider. The wait grows."],
];

const save = (change: object): Promise<unknown> => callApi("PATCH", "/repairs/settings", change);

export function ModesSection({ settings: { modes, stopped } }: Props): ReactNode {
  const isReadOnly = useIsFormReadOnly();
  const lead = (
    <>
      Suggest waits for your click, and Act does not. A job can have its own modes, on its page. The gateway must{" "}
      <TextLink href="/repairs#allowed">allow the repair</TextLink> too.
    </>
  );
  return (
    <Section title="Modes" lead={lead}>
      <Form submitLabel="Save" doneLabel="Saved." onSubmit={(values) => save({ modes: values })}>
        <div className="divide-y rounded-lg border">
          {REPAIR_KIND_LABELS.map(({ kind, label, description }) => (
            <div key={kind} className="flex gap-x-4 gap-y-1.5 px-3 py-2 max-sm:flex-col sm:items-center">
              <p className="mr-auto font-medium">
                {label} <span className="block text-xs font-normal text-muted">{description}</span>
              </p>
              <div role="radiogroup" aria-label={label} className="flex gap-4">
                {Object.entries(REPAIR_MODE_LABELS).map(([mode, text]) => (
                  <label key={mode} className="flex min-h-7 cursor-pointer items-center gap-1.5">
                    <input
                      type="radio"
                      name={kind}
                      value={mode}
                      defaultChecked={modes[kind] === mode}
                      className="size-3.5 accent-ink"
                    />
                    {text}
                  </label>
                ))}
              </div>
            </div>
          ))}
        </div>
      </Form>
      <div className="mt-5 flex flex-wrap items-center gap-3 border-t pt-5">
        <p className={`mr-auto ${stopped ? "font-medium text-warn" : "text-muted"}`}>
          {stopped
            ? "All repairs are stopped, whatever their mode."
            : "One switch stops every repair, and keeps these modes."}
        </p>
        {!isReadOnly && <StopSwitch isStopped={stopped} />}
      </div>
    </Section>
  );
}

export function LimitsSection({ settings }: Props): ReactNode {
  return (
    <Section title="Limits" lead="A repair that changes many jobs for one cause counts once.">
      <Form submitLabel="Save" doneLabel="Saved." onSubmit={(values) => save(numbersFromForm(values, LIMITS))}>
        <NumberFields specs={LIMITS} values={settings} />
      </Form>
    </Section>
  );
}

export function ForwardingSection({ settings, channels }: Props & { channels: Channel[] }): ReactNode {
  return (
    <Section
      title="Undelivered text"
      lead="When a job cannot deliver its result, Tidewatch can send it to an alert channel. This needs no power over the gateway."
    >
      <Form
        submitLabel="Save"
        doneLabel="Saved."
        onSubmit={(values) => save({ forwardChannelId: values.forwardChannelId || null })}
      >
        <SelectField
          label="Forward to"
          name="forwardChannelId"
          defaultValue={settings.forwardChannelId ?? ""}
          options={messageChannelOptions(channels)}
          hint="Everyone in that channel can read the text."
        />
      </Form>
    </Section>
  );
}
