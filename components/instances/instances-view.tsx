"use client";

import type { ReactNode } from "react";
import type { IssuedKey } from "@/auth/instances.ts";
import type { Instance } from "@/db/queries/instances.ts";
import { ScopePicker } from "../scope/scope-picker.tsx";
import type { ScopeView } from "../scope/scope-view.ts";
import { InvalidScopeNotice, WIDE_PAGE } from "../scope/scoped-page.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { Field } from "../ui/form.tsx";
import { ConnectSteps } from "./connect-steps.tsx";
import { ImportDialog } from "./import-dialog.tsx";
import { InstanceCard, type Trends } from "./instance-card.tsx";
import type { PluginSetup } from "./plugin-setup.ts";

interface Props {
  instances: Instance[];
  canRename: boolean;
  isAdmin: boolean;
  setup: PluginSetup;
  trends: Trends;
  view: ScopeView;
}

export function InstancesView({ instances, canRename, isAdmin, setup, trends, view }: Props): ReactNode {
  const connectSteps = (issued: IssuedKey): ReactNode => (
    <ConnectSteps issued={issued} instance={instances.find(({ id }) => id === issued.id)} setup={setup} />
  );
  const add = isAdmin && (
    <FormDialog
      trigger={<Button look="primary">Add a gateway</Button>}
      title="Add a gateway"
      lead="Each gateway gets its own key, which can send events but cannot read them."
      submitLabel="Create key"
      onSubmit={(values) => callApi<IssuedKey>("POST", "/instances", values)}
      renderResult={connectSteps}
    >
      <Field label="Name" name="name" placeholder="production" maxLength={100} autoComplete="off" />
    </FormDialog>
  );
  const actionsFor = ({ id, name, liveness }: Instance): ReactNode => (
    <>
      {isAdmin && liveness !== "external" && <ImportDialog id={id} name={name} />}
      {canRename && (
        <FormDialog
          trigger={<Button look="quiet">Rename</Button>}
          title={`Rename ${name}`}
          lead="Its key, jobs and runs do not change."
          submitLabel="Rename"
          onSubmit={(values) => callApi("PATCH", `/instances/${id}`, values)}
        >
          <Field label="Name" name="name" defaultValue={name} maxLength={100} autoComplete="off" />
        </FormDialog>
      )}
      {isAdmin && liveness !== "external" && (
        <FormDialog
          trigger={<Button look="quiet">Rotate key</Button>}
          title={`Rotate the key of ${name}`}
          lead="The old key stops working at once. The plugin keeps its events until it has the new one."
          submitLabel="Rotate key"
          onSubmit={() => callApi<IssuedKey>("POST", `/instances/${id}/key`)}
          renderResult={connectSteps}
        />
      )}
    </>
  );
  return (
    <div className={WIDE_PAGE}>
      <header className="-mb-2 flex min-h-8 flex-wrap items-center gap-2">
        <PageTitle className="mr-auto">Instances</PageTitle>
        {instances.length > 0 && <ScopePicker view={view} />}
        {add}
      </header>
      <InvalidScopeNotice view={view} />
      {instances.length === 0 && (
        <div className="border-t">
          <EmptyState
            title="Connect your first gateway"
            action={<CodeBlock label="the command">bin/tidewatch.js connect</CodeBlock>}
          >
            If OpenClaw runs on the same host as Tidewatch, run this in Tidewatch’s folder. For another host,{" "}
            {isAdmin ? "choose “Add a gateway”" : "ask an admin to add it"}.
          </EmptyState>
        </div>
      )}
      {instances
        .filter(({ id }) => view.parameters.instance?.split(",").includes(id) ?? true)
        .map((instance) => (
          <InstanceCard
            key={instance.id}
            instance={instance}
            conversationAccessCommand={setup.conversationAccessScripts[instance.id] ?? ""}
            trends={trends}
            view={view}
            actions={actionsFor(instance)}
          />
        ))}
    </div>
  );
}
