import type { ReactNode } from "react";
import type { ProviderState } from "@/db/enums.ts";
import type { GatewayProviders } from "@/health/providers/report.ts";
import { StaleDataNotice } from "../instances/stale-data-notice.tsx";
import { ScopePicker } from "../scope/scope-picker.tsx";
import type { ScopeView } from "../scope/scope-view.ts";
import { InvalidScopeNotice } from "../scope/scoped-page.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { ButtonLink } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { Panel } from "../ui/panel.tsx";
import { ColumnHeadings, ProviderRows } from "./provider-rows.tsx";
import { StateLabel } from "./state.tsx";

interface Props {
  gateways: GatewayProviders[];
  jobNames: ReadonlyMap<string, string>;
  view: ScopeView;
  now: number;
}

const WORST_FIRST: readonly ProviderState[] = ["down", "degraded", "ok", "unknown"];
const rankOf = ({ state }: { state: ProviderState }): number => WORST_FIRST.indexOf(state);
const worstOf = ({ providers }: GatewayProviders): number => Math.min(WORST_FIRST.length, ...providers.map(rankOf));
const jobCountOf = ({ providers }: GatewayProviders): number => providers.flatMap(({ jobIds }) => jobIds).length;

export function ProvidersView({ gateways, jobNames, view, now }: Props): ReactNode {
  const shown = gateways
    .filter(({ providers, chatChannels }) => providers.length + chatChannels.length > 0)
    .sort((a, b) => worstOf(a) - worstOf(b) || jobCountOf(b) - jobCountOf(a));
  const unreported = shown.filter(({ lacksAccountReports }) => lacksAccountReports);
  return (
    <article className="mx-auto flex max-w-360 flex-col gap-6 px-4 pt-5 pb-16 sm:px-6">
      <header className="-mb-1 flex flex-col gap-3">
        <div className="flex min-h-8 flex-wrap items-center justify-between gap-x-4 gap-y-2">
          <PageTitle>Providers</PageTitle>
          <ScopePicker view={view} only="instance" />
        </div>
        <InvalidScopeNotice view={view} />
        <StaleDataNotice instances={view.instances.filter(({ id }) => shown.some((item) => item.instanceId === id))} />
      </header>
      {shown.map(({ instanceId, instanceName, providers, chatChannels }) => (
        <Panel key={instanceId} title={instanceName} action={<ChatChannels channels={chatChannels} />}>
          <div className="overflow-clip rounded-lg border">
            <ColumnHeadings />
            <ul className="divide-y">
              {providers
                .toSorted((a, b) => rankOf(a) - rankOf(b) || b.jobIds.length - a.jobIds.length)
                .map((provider) => (
                  <ProviderRows key={provider.provider} provider={provider} jobNames={jobNames} now={now} />
                ))}
            </ul>
          </div>
        </Panel>
      ))}
      {shown.length === 0 && (
        <div className="rounded-lg border">
          <EmptyState
            title="No provider has been used yet"
            action={<ButtonLink href="/instances">Connect a gateway</ButtonLink>}
          >
            Each model provider appears here once a run uses it or a job names it, with its state, its latency and the
            time at which its limit resets.
          </EmptyState>
        </div>
      )}
      {unreported.length > 0 && (
        <aside className="flex max-w-2xl flex-col gap-2 text-muted">
          <p className="wrap-anywhere">
            Quotas, sign-ins and chat channels are not reported by{" "}
            {unreported.map((item) => item.instanceName).join(", ")}. To see them, and be warned before a quota runs
            out, run this on the gateway’s host. Before OpenClaw 2026.9, also restart the gateway.
          </p>
          <CodeBlock label="the command">
            openclaw config set plugins.entries.tidewatch.config.reportAccounts true
          </CodeBlock>
        </aside>
      )}
    </article>
  );
}

function ChatChannels({ channels }: { channels: GatewayProviders["chatChannels"] }): ReactNode {
  if (channels.length === 0) return null;
  return (
    <ul aria-label="Chat channels" className="flex flex-wrap gap-x-4">
      {channels.map(({ channel, account, isDefault, isConnected }) => (
        <li key={`${channel} ${account}`} className="flex wrap-anywhere">
          <StateLabel state={isConnected ? "ok" : "down"}>
            {channel}
            {!isDefault && ` (${account})`} {isConnected ? "connected" : "disconnected"}
          </StateLabel>
        </li>
      ))}
    </ul>
  );
}
