"use client";

import type { ReactNode } from "react";
import type { Channel } from "@/alerts/channel-store.ts";
import { plural } from "@/format/numbers.ts";
import { CHANNEL_LABELS } from "../labels/rules.ts";
import { Tag } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Section } from "../ui/page.tsx";
import { ChannelFields, channelFromForm } from "./channel-fields.tsx";
import type { InstancesAndJobs } from "./instances-and-jobs.ts";
import { Item, ItemList } from "./item-list.tsx";

function showSecret({ secret }: { secret?: string }): ReactNode {
  return (
    secret && (
      <>
        <p className="text-muted">
          Your receiver needs this secret to check signatures. Copy it now: it is not shown again.
        </p>
        <CodeBlock label="the signing secret">{secret}</CodeBlock>
      </>
    )
  );
}

async function test(id: string): Promise<string> {
  const { ok } = await callApi<{ ok: boolean }>("POST", `/channels/${id}/test`);
  if (!ok) throw new Error("Failed: see the log");
  return "Sent";
}

export function ChannelsSection({
  channels,
  instancesAndJobs,
  isAdmin,
}: {
  channels: Channel[];
  instancesAndJobs: InstancesAndJobs;
  isAdmin: boolean;
}): ReactNode {
  const add = (
    <FormDialog
      trigger={<Button look={channels.length === 0 ? "primary" : "plain"}>Add a channel</Button>}
      title="Add a channel"
      lead="The channel receives alerts from now on. Its URL and keys are secret and are not shown again."
      submitLabel="Add"
      onSubmit={(values, form) => callApi<{ secret?: string }>("POST", "/channels", channelFromForm(values, form))}
      renderResult={showSecret}
    >
      <ChannelFields instancesAndJobs={instancesAndJobs} />
    </FormDialog>
  );
  return (
    <Section
      title="Channels"
      lead="Where alerts go. Each gets one message when something goes wrong or gets worse, and one when it recovers."
    >
      <ItemList add={isAdmin ? add : <p className="text-muted">An admin can add and change channels.</p>}>
        {channels.map((channel) => (
          <Item key={channel.id} name={channel.name} detail={<ChannelState channel={channel} isAdmin={isAdmin} />}>
            <ActionButton look="quiet" action={() => test(channel.id)}>
              Test
            </ActionButton>
            {isAdmin && (
              <>
                <FormDialog
                  trigger={<Button look="quiet">Edit</Button>}
                  title={`Edit ${channel.name}`}
                  lead={`It sends to ${CHANNEL_LABELS[channel.type]} at ${channel.host}.`}
                  submitLabel="Save"
                  onSubmit={(values, form) =>
                    callApi("PATCH", `/channels/${channel.id}`, channelFromForm(values, form))
                  }
                >
                  <ChannelFields channel={channel} instancesAndJobs={instancesAndJobs} />
                </FormDialog>
                <FormDialog
                  trigger={<Button look="quiet">Remove</Button>}
                  title={`Remove ${channel.name}`}
                  lead="Its delivery log and any unsent messages are deleted too."
                  submitLabel="Remove"
                  onSubmit={() => callApi("DELETE", `/channels/${channel.id}`)}
                />
              </>
            )}
          </Item>
        ))}
      </ItemList>
    </Section>
  );
}

/** `goneAt` is set once the service has said that the destination no longer exists. Nothing is sent while it is set. */
function adviceFor({ status, goneAt }: Channel): string {
  if (goneAt !== null) return "To fix it, update its URL or key, or send a successful test.";
  return status === "broken" ? "Fix it at the service. Tidewatch keeps trying." : "";
}

/**
 * Summarises a channel's filters and problems. An Alertmanager channel with `shared` labels gives every alert the same
 * name, so an inhibit rule (which mutes alerts while another one fires) can mute unrelated alerts.
 */
function ChannelState({ channel, isAdmin }: { channel: Channel; isAdmin: boolean }): ReactNode {
  const { type, severities, instanceIds, jobIds, tags, escalateAfterMinutes, status, pending, lastSentAt, droppedAt } =
    channel;
  const scope = [
    CHANNEL_LABELS[type],
    severities.length === 1 ? `${severities[0]} only` : severities.length === 0 && "no alerts",
    escalateAfterMinutes !== null && `if unacknowledged for ${escalateAfterMinutes} min`,
    tags.length > 0 && `tagged ${tags.join(" or ")}`,
    instanceIds.length > 0 && plural(instanceIds.length, "instance"),
    jobIds.length > 0 && plural(jobIds.length, "job"),
    pending > 0 && `${pending} waiting`,
    lastSentAt === null ? "nothing sent yet" : "last sent ",
  ];
  return (
    <>
      {scope.filter(Boolean).join(" · ")}
      {lastSentAt !== null && <Time at={lastSentAt} />}
      {status !== "ok" && (
        <span className="mt-1 block leading-5 wrap-anywhere">
          <Tag tone={status === "broken" ? "bad" : "warn"}>{status === "broken" ? "Broken" : "Retrying"}</Tag>{" "}
          {adviceFor(channel)} {channel.brokenReason ?? channel.lastError}
        </span>
      )}
      {droppedAt !== null && (
        <span className="mt-1 block leading-5">
          <Tag tone="warn">Alert lost</Tag> One was given up <Time at={droppedAt} />, after three days of trying. A
          successful test clears this.
        </span>
      )}
      {channel.labels === "shared" && (
        <span className="mt-1 flex flex-col items-start gap-1.5 leading-5">
          <span>
            Every alert is named “Tidewatch”, so with Alertmanager’s usual inhibit rule, one critical alert hides all
            warnings. Before you switch, change any route or silence that matches that name to match{" "}
            <code>source="tidewatch"</code> as well.
          </span>
          {isAdmin && (
            <ActionButton action={() => callApi("PATCH", `/channels/${channel.id}`, { labels: "distinct" })}>
              Switch to distinct labels
            </ActionButton>
          )}
        </span>
      )}
    </>
  );
}
