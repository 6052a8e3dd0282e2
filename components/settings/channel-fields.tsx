"use client";

import { type ReactNode, useState } from "react";
import type { Channel } from "@/alerts/channel-store.ts";
import type { ChannelType } from "@/db/enums.ts";
import { CHANNEL_LABELS, SEVERITY_LABELS } from "../labels/rules.ts";
import { CheckboxGroup, checkedValues } from "../ui/choices.tsx";
import { Field, SelectField, TextAreaField } from "../ui/form.tsx";
import { type InstancesAndJobs, instanceOptions, jobOptions, tagOptions } from "./instances-and-jobs.ts";

type DestinationField = readonly [name: string, label: string, hint: string, isOptional?: true];

const DESTINATION_FIELDS: Readonly<Record<ChannelType, readonly DestinationField[]>> = {
  discord: [
    ["url", "Webhook URL", "In the channel’s settings, under Integrations."],
    ["threadId", "Thread id", "Needed only for a thread or a forum channel.", true],
  ],
  slack: [["url", "Webhook URL", "From your Slack app’s Incoming Webhooks page."]],
  telegram: [
    ["url", "Bot URL", "https://api.telegram.org/bot followed by the bot’s token."],
    ["chatId", "Chat id", "A number such as -1001234567890, or a channel’s @name."],
    ["threadId", "Topic id", "Needed only for a group with topics.", true],
  ],
  email: [
    ["url", "Mail server", "smtp://user:password@host:587 for STARTTLS, or smtps://user:password@host:465 for TLS."],
    ["from", "From", "Such as Tidewatch <alerts@example.com>."],
    ["to", "To", "One or more addresses, separated by commas."],
  ],
  ntfy: [["url", "Topic URL", "Such as https://ntfy.sh/my-topic. Put user:password@ or tk_token@ before the host."]],
  pagerduty: [
    ["routingKey", "Integration key", "From the service’s Events API v2 integration."],
    ["url", "Events URL", "Needed only outside PagerDuty’s US region.", true],
  ],
  alertmanager: [["url", "Alertmanager URL", "Such as http://localhost:9093. It may include user:password@."]],
  webhook: [["url", "URL", "Receives JSON with a Standard Webhooks signature."]],
};

/** The server never returns a channel's URL or keys, so an empty field keeps an existing channel's value. */
export function ChannelFields({
  channel,
  instancesAndJobs,
}: {
  channel?: Channel;
  instancesAndJobs: InstancesAndJobs;
}): ReactNode {
  const [type, setType] = useState<ChannelType>(channel?.type ?? "discord");
  const tags = tagOptions(instancesAndJobs, channel?.tags);
  return (
    <>
      {!channel && (
        <SelectField
          label="Service"
          name="type"
          options={CHANNEL_LABELS}
          value={type}
          onChange={(event) => setType(event.target.value as ChannelType)}
        />
      )}
      <Field
        label="Name"
        name="name"
        defaultValue={channel?.name}
        placeholder="On call"
        maxLength={100}
        autoComplete="off"
      />
      {DESTINATION_FIELDS[type].map(([name, label, hint, isOptional]) => (
        <Field
          key={type + name}
          name={name}
          label={label}
          hint={hint}
          required={!channel && !isOptional}
          placeholder={channel && "Unchanged"}
          autoComplete="off"
          spellCheck={false}
        />
      ))}
      {type === "email" && (
        <details>
          <summary className="text-muted hover:text-ink">Trust a private certificate authority</summary>
          <div className="mt-3">
            <TextAreaField
              label="Certificate"
              name="ca"
              hint="The authority’s certificate as PEM, or the server’s own if it is self-signed."
              placeholder={channel ? "Unchanged" : "-----BEGIN CERTIFICATE-----"}
              rows={3}
              spellCheck={false}
            />
          </div>
        </details>
      )}
      <CheckboxGroup
        legend="Severities"
        name="severities"
        options={SEVERITY_LABELS}
        chosen={channel?.severities ?? Object.keys(SEVERITY_LABELS)}
      />
      <Field
        label="Escalate after (minutes)"
        name="escalateAfterMinutes"
        type="number"
        min={0}
        step="any"
        required={false}
        defaultValue={channel?.escalateAfterMinutes ?? ""}
        placeholder="Send at once"
        hint="If set, the channel hears only of incidents that nobody has acknowledged by then."
      />
      <details open={Boolean(channel?.instanceIds.length || channel?.tags.length || channel?.jobIds.length)}>
        <summary className="text-muted hover:text-ink">Only some instances, tags or jobs</summary>
        <div className="mt-3 flex flex-col gap-4">
          <CheckboxGroup
            legend="Instances"
            hint="(none means all)"
            name="instanceIds"
            options={instanceOptions(instancesAndJobs)}
            chosen={channel?.instanceIds ?? []}
          />
          {Object.keys(tags).length > 0 && (
            <CheckboxGroup
              legend="Tags"
              hint="(none means all)"
              name="tags"
              options={tags}
              chosen={channel?.tags ?? []}
            />
          )}
          <CheckboxGroup
            legend="Jobs"
            hint="(none means all)"
            name="jobIds"
            options={jobOptions(instancesAndJobs, channel?.jobIds)}
            chosen={channel?.jobIds ?? []}
          />
        </div>
      </details>
    </>
  );
}

export function channelFromForm(values: Record<string, string>, form: HTMLFormElement): object {
  const lists = ["severities", "instanceIds", "jobIds", "tags"].map((name) => [name, checkedValues(form, name)]);
  const filled = Object.entries(values).filter(([, value]) => value !== "");
  return {
    ...Object.fromEntries([...filled, ...lists]),
    escalateAfterMinutes: Number(values.escalateAfterMinutes) || null,
  };
}
