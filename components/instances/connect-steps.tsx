"use client";

import { Tabs } from "radix-ui";
import { type ReactNode, useState } from "react";
import type { IssuedKey } from "@/auth/instances.ts";
import type { Instance } from "@/db/queries/instances.ts";
import { StatusIcon } from "../runs/status.tsx";
import { CodeBlock, InlineCode } from "../ui/code.tsx";
import { Notice } from "../ui/notice.tsx";
import type { PluginSetup } from "./plugin-setup.ts";

interface Props {
  issued: IssuedKey;
  /** The instance's live state, which lets the dialog show when the first heartbeat arrives. */
  instance: Instance | undefined;
  setup: PluginSetup;
}

export function ConnectSteps({ issued, instance, setup }: Props): ReactNode {
  // After the ingest key is replaced, only a heartbeat sent with the new key shows that the gateway is connected.
  const [earlierHeartbeatAt] = useState(instance?.heartbeatReceivedAt ?? 0);
  const isConnected =
    instance !== undefined && (instance.heartbeatReceivedAt ?? 0) > Math.max(instance.keyIssuedAt, earlierHeartbeatAt);
  const isLoopback = /^https?:\/\/(localhost|127\.[\d.]+|\[::1\])(:|$)/.test(setup.url);
  return (
    <div className="flex w-full flex-col gap-4">
      <p className="text-muted">
        Paste this on the gateway’s host. <InlineCode>openclaw --version</InlineCode> tells you which tab to use.
      </p>
      <Tabs.Root defaultValue={setup.scripts[0]?.label}>
        <Tabs.List aria-label="OpenClaw version" className="mb-2 flex flex-wrap gap-0.5">
          {setup.scripts.map(({ label }) => (
            <Tabs.Trigger
              key={label}
              value={label}
              className="rounded-md px-2.5 py-1 font-medium text-muted hover:text-ink aria-selected:bg-hover aria-selected:text-ink"
            >
              {label}
            </Tabs.Trigger>
          ))}
        </Tabs.List>
        {setup.scripts.map(({ label, script }) => (
          <Tabs.Content key={label} value={label} tabIndex={-1}>
            <CodeBlock label="the commands">{script.replace(setup.keyPlaceholder, issued.key)}</CodeBlock>
          </Tabs.Content>
        ))}
      </Tabs.Root>
      {isLoopback && (
        <Notice>
          Only this host can reach {setup.url}. For a gateway elsewhere, start Tidewatch with{" "}
          <InlineCode>--host 0.0.0.0</InlineCode> and set <InlineCode>TIDEWATCH_PUBLIC_URL</InlineCode>.
        </Notice>
      )}
      <div>
        <p className="mb-1 text-xs text-muted">
          The ingest key is shown only once. Your own scripts can use it right away, without a heartbeat.
        </p>
        <CodeBlock label="the key">{issued.key}</CodeBlock>
      </div>
      <p role="status" className="flex items-center gap-2 font-medium wrap-anywhere">
        <StatusIcon status={isConnected ? "ok" : "running"} />
        {isConnected ? `${issued.name} is connected.` : `Waiting for a heartbeat from ${issued.name}…`}
      </p>
    </div>
  );
}
