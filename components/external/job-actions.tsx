"use client";

import type { ReactNode } from "react";
import type { ExternalJobSettings } from "@/ingest/external/jobs.ts";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { JobFields, settingsFromForm } from "./job-fields.tsx";
import { PingInstructions } from "./ping-instructions.tsx";

type PingUrlResponse = { pingUrl: string };

const instructions = ({ pingUrl }: PingUrlResponse): ReactNode => <PingInstructions pingUrl={pingUrl} />;

/** An external job is run by a scheduler other than OpenClaw, and reports each run by requesting a ping URL. */
export function AddExternalJob(): ReactNode {
  return (
    <FormDialog
      trigger={<Button>Add an external job</Button>}
      title="Add an external job"
      lead="For a job that crontab or another scheduler runs. The job requests a ping URL on each run. A run with no ping counts as missed."
      submitLabel="Create"
      onSubmit={(values) => callApi<PingUrlResponse>("POST", "/jobs", settingsFromForm(values))}
      renderResult={instructions}
    >
      <JobFields />
      <p className="text-muted">
        Or <TextLink href="/settings/external">connect n8n, or let a ping create its job</TextLink>.
      </p>
    </FormDialog>
  );
}

export function ExternalJobActions({ id, settings }: { id: string; settings: ExternalJobSettings }): ReactNode {
  const { name, enabled } = settings;
  const path = `/jobs/${id}`;
  return (
    <div className="flex flex-wrap max-sm:-mx-3">
      <FormDialog
        trigger={<Button look="quiet">Edit</Button>}
        title={`Edit ${name}`}
        lead="This changes when Tidewatch expects the job, not when its scheduler runs it."
        submitLabel="Save"
        onSubmit={(values) => callApi("PATCH", path, settingsFromForm(values))}
      >
        <JobFields settings={settings} />
      </FormDialog>
      <ActionButton look="quiet" action={() => callApi("PATCH", path, { enabled: !enabled })}>
        {enabled ? "Pause alerts" : "Resume alerts"}
      </ActionButton>
      <FormDialog
        trigger={<Button look="quiet">New ping URL</Button>}
        title={`Replace the ping URL of ${name}`}
        lead="The old URL stops working at once."
        submitLabel="Replace"
        onSubmit={() => callApi<PingUrlResponse>("POST", `${path}/ping-url`)}
        renderResult={instructions}
      />
      <FormDialog
        trigger={<Button look="quiet">Remove</Button>}
        title={`Remove ${name}`}
        lead="Its ping URL stops working. Its runs are kept."
        submitLabel="Remove"
        onSubmit={() => callApi("DELETE", path)}
      />
    </div>
  );
}
