"use client";

import type { ReactNode } from "react";
import type { Channel } from "@/alerts/channel-store.ts";
import type { Digest } from "@/alerts/digest.ts";
import { Time } from "../time/time.tsx";
import { callApi } from "../ui/api.ts";
import { Checkbox } from "../ui/choices.tsx";
import { Field, Form, SelectField } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { messageChannelOptions } from "./message-channels.ts";

/** Configures the digest: a scheduled report of failing, missed and slow jobs, sent to one channel. */
export function DigestSection({ digest, channels }: { digest: Digest; channels: Channel[] }): ReactNode {
  const next = digest.nextAt !== null && (
    <span className="text-muted">
      Next: <Time at={digest.nextAt} as="exact" />
    </span>
  );
  return (
    <Section
      title="Digest"
      lead="The report of failing, missed and slow jobs, repairs made and pipelines that are ready, sent on a schedule."
    >
      <Form
        submitLabel="Save"
        doneLabel="Saved."
        secondary={next}
        onSubmit={(values) =>
          callApi("PUT", "/digest", {
            ...values,
            channelId: values.channelId || null,
            skipIfEmpty: "skipIfEmpty" in values,
          })
        }
      >
        <div className="grid gap-4 sm:grid-cols-3">
          <SelectField
            label="Send to"
            name="channelId"
            defaultValue={digest.channelId ?? ""}
            options={messageChannelOptions(channels)}
          />
          <Field label="Schedule (cron)" name="schedule" defaultValue={digest.schedule} autoComplete="off" />
          <Field label="Time zone" name="timeZone" defaultValue={digest.timeZone} autoComplete="off" />
        </div>
        <Checkbox
          name="skipIfEmpty"
          defaultChecked={digest.skipIfEmpty}
          label="Send it only when there is something to say"
        />
      </Form>
    </Section>
  );
}
