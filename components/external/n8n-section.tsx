"use client";

import type { ReactNode } from "react";
import { plural } from "@/format/numbers.ts";
import type { N8nConnection } from "@/ingest/n8n/connections.ts";
import { Item, ItemList } from "../settings/item-list.tsx";
import { Time } from "../time/time.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Field } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { TextLink } from "../ui/text-link.tsx";

function settingsFromForm({ name, url, apiKey, timeZone }: Record<string, string>): object {
  return { name: name || undefined, url, apiKey: apiKey || undefined, timeZone: timeZone || null };
}

export function N8nSection({
  connections,
  canChange,
}: {
  connections: N8nConnection[];
  canChange: boolean;
}): ReactNode {
  const add = canChange ? (
    <FormDialog
      trigger={<Button>Connect n8n</Button>}
      title="Connect n8n"
      lead="Tidewatch only reads from n8n. Past executions are imported, and alert nobody."
      submitLabel="Connect"
      busyLabel="Asking n8n…"
      onSubmit={(values) => callApi("POST", "/n8n", settingsFromForm(values))}
    >
      <ConnectionFields />
      <Field
        label="Name (optional)"
        name="name"
        required={false}
        placeholder="n8n"
        maxLength={100}
        autoComplete="off"
      />
    </FormDialog>
  ) : (
    connections.length === 0 && <p className="text-muted">None is connected. An admin can connect one.</p>
  );
  return (
    <Section title="n8n" lead="Each scheduled workflow becomes a job, and each of its executions a run.">
      <ItemList add={add}>
        {connections.map((connection) => (
          <Item key={connection.id} name={connection.name} detail={<ConnectionState connection={connection} />}>
            {canChange && <ConnectionActions connection={connection} />}
          </Item>
        ))}
      </ItemList>
    </Section>
  );
}

function ConnectionState({ connection }: { connection: N8nConnection }): ReactNode {
  const { id, url, jobCount, polledAt, error } = connection;
  const zone = connection.timeZone ?? connection.detectedTimeZone;
  return (
    <>
      {url} ·{" "}
      {polledAt === null ? (
        "not read yet"
      ) : (
        <>
          <TextLink href={`/jobs?instance=${id}`}>{plural(jobCount, "job")}</TextLink> ·{" "}
          {zone ?? "default time zone not known yet"} · read <Time at={polledAt} />
        </>
      )}
      {error && <span className="block text-bad">{error}</span>}
    </>
  );
}

function ConnectionActions({ connection }: { connection: N8nConnection }): ReactNode {
  const { id, name } = connection;
  return (
    <>
      <FormDialog
        trigger={<Button look="quiet">Edit</Button>}
        title={`Edit ${name}`}
        lead="Its jobs and runs do not change."
        submitLabel="Save"
        onSubmit={(values) => callApi("PATCH", `/n8n/${id}`, settingsFromForm(values))}
      >
        <ConnectionFields connection={connection} />
      </FormDialog>
      <FormDialog
        trigger={<Button look="quiet">Disconnect</Button>}
        title={`Disconnect ${name}`}
        lead="Tidewatch forgets its API key and stops watching its workflows. Their runs are kept."
        submitLabel="Disconnect"
        onSubmit={() => callApi("DELETE", `/n8n/${id}`)}
      />
    </>
  );
}

function ConnectionFields({ connection }: { connection?: N8nConnection }): ReactNode {
  return (
    <>
      <Field
        label="Address"
        name="url"
        type="url"
        defaultValue={connection?.url}
        placeholder="https://n8n.example.com"
      />
      <Field
        label="API key"
        name="apiKey"
        type="password"
        autoComplete="off"
        required={connection === undefined}
        hint={connection ? "Leave this empty to keep the key." : "Create one in n8n under Settings → n8n API."}
      />
      <Field
        label="Default time zone (optional)"
        name="timeZone"
        required={false}
        defaultValue={connection?.timeZone ?? undefined}
        placeholder={connection?.detectedTimeZone ?? undefined}
        hint="For workflows that set none. If this is empty, it is read from their executions."
      />
    </>
  );
}
