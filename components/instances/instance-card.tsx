import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import type { Heartbeat } from "@/contract/events.ts";
import type { RunStatus } from "@/db/enums.ts";
import type { Instance, Liveness } from "@/db/queries/instances.ts";
import type { Outage } from "@/db/queries/overview.ts";
import type { VitalHour } from "@/db/queries/vital-trends.ts";
import { DASH, formatBytes, formatCount, formatDuration, plural } from "@/format/numbers.ts";
import { StatusIcon } from "../runs/status.tsx";
import type { ScopeView } from "../scope/scope-view.ts";
import { Time } from "../time/time.tsx";
import { CodeBlock, InlineCode } from "../ui/code.tsx";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { Notice } from "../ui/notice.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { Coverage } from "./coverage.tsx";
import { Restarts } from "./restarts.tsx";
import { Vitals } from "./vitals.tsx";

/** Hourly vitals and outages for all instances in the scope. */
export interface Trends {
  hours: VitalHour[];
  outages: Outage[];
}

const LIVENESS: Readonly<Record<Liveness, { label: string; iconStatus: RunStatus }>> = {
  connected: { label: "Connected", iconStatus: "ok" },
  silent: { label: "Silent", iconStatus: "failed" },
  events_only: { label: "Sends events, no heartbeat", iconStatus: "skipped" },
  history_only: { label: "Imported history, not connected", iconStatus: "skipped" },
  external: { label: "Jobs that report by ping", iconStatus: "skipped" },
  waiting: { label: "Not connected yet", iconStatus: "skipped" },
};

function n8nState({ isConnected, error }: NonNullable<Instance["n8n"]>): (typeof LIVENESS)[Liveness] {
  if (!isConnected) return { label: "n8n, disconnected", iconStatus: "skipped" };
  return error ? { label: "n8n, cannot be read", iconStatus: "failed" } : { label: "n8n, connected", iconStatus: "ok" };
}

export function InstanceCard({
  instance,
  conversationAccessCommand,
  actions,
  trends,
  view,
}: {
  instance: Instance;
  trends: Trends;
  view: ScopeView;
  conversationAccessCommand: string;
  actions: ReactNode;
}): ReactNode {
  const { id, name, liveness } = instance;
  const heartbeat: Heartbeat | null = instance.heartbeat;
  const { label, iconStatus } = instance.n8n ? n8nState(instance.n8n) : LIVENESS[liveness];
  const hasVitals = instance.vitals.length > 0 && liveness !== "external" && liveness !== "history_only";
  const isForInstance = ({ instanceId }: { instanceId: string }): boolean => instanceId === id;
  return (
    <section aria-label={name} className="flex flex-col gap-4 border-t pt-5">
      <div className="flex flex-wrap items-center gap-x-4 gap-y-1">
        <h2 className="min-w-0 text-base font-semibold tracking-tight wrap-anywhere">{name}</h2>
        <p className={`flex items-center gap-2 ${iconStatus === "failed" ? "font-medium text-bad" : "text-muted"}`}>
          <StatusIcon status={iconStatus} />
          {label}
        </p>
        <div className="-mx-3 flex max-sm:w-full sm:ml-auto">{actions}</div>
      </div>
      {liveness === "waiting" ? (
        <p className="text-muted">
          No data has been received with this instance’s key. If the key is lost, an admin can issue a new one.
        </p>
      ) : (
        <DescriptionList>
          <DescriptionItem label="Last contact">
            <Time at={instance.lastContactAt} />
          </DescriptionItem>
          {instance.importedAt !== null && (
            <DescriptionItem label="Last import">
              <Time at={instance.importedAt} />
            </DescriptionItem>
          )}
          <DescriptionItem label="Jobs">
            <TextLink href={`/jobs?instance=${id}`}>{formatCount(instance.jobCount)}</TextLink>
          </DescriptionItem>
          {heartbeat && <HeartbeatDetails heartbeat={heartbeat} />}
        </DescriptionList>
      )}
      {hasVitals && <Vitals vitals={instance.vitals} hours={trends.hours.filter(isForInstance)} view={view} />}
      {heartbeat && (
        <div className="grid grid-cols-1 gap-4 md:grid-cols-5 md:gap-0">
          <div className="md:col-span-2">
            <h3 className="mb-1 text-xs text-muted">Plugin coverage</h3>
            <Coverage heartbeat={heartbeat} />
          </div>
          <div className="md:col-span-3 md:px-3">
            <h3 className="mb-1 text-xs text-muted">Restarts</h3>
            <Restarts outages={trends.outages.filter(isForInstance)} view={view} />
          </div>
        </div>
      )}
      {instance.n8n?.error && (
        <Notice tone="warn">
          {instance.n8n.error} Its address and key are under{" "}
          <TextLink href="/settings/external">External jobs</TextLink>.
        </Notice>
      )}
      {liveness === "silent" && (
        <Notice tone="warn">
          The values above are from the gateway’s last heartbeat. Check <InlineCode>openclaw gateway status</InlineCode>{" "}
          on its host, and its log for lines marked <InlineCode>[tidewatch]</InlineCode>. If the gateway is running, its
          events are stored and will be sent later.
        </Notice>
      )}
      {instance.droppedEvents > 0 && (
        <Notice tone="warn">
          The plugin’s spool (disk queue) was full and dropped {plural(instance.droppedEvents, "event")}, most recently{" "}
          <Time at={instance.lastDropAt} />. Raise <InlineCode>maxSpoolMb</InlineCode> in the plugin’s config to cover
          longer outages.
        </Notice>
      )}
      {heartbeat?.conversationAccess === "missing" && (
        <Notice tone="warn">
          <p className="mb-2">
            <span className="font-medium">No conversation access.</span> Runs, outcomes, tool calls and blocks are all
            reported.{" "}
            {heartbeat.diagnostics
              ? "Tokens and cost depend on OpenClaw’s diagnostics staying on, and prompts and replies cannot be sent."
              : "Tokens, cost, prompts and replies are missing."}{" "}
            To grant it, run this on the gateway’s host:
          </p>
          <CodeBlock label="the commands">{conversationAccessCommand}</CodeBlock>
        </Notice>
      )}
      {heartbeat?.hooks && <HookCounts hooks={heartbeat.hooks} />}
    </section>
  );
}

/**
 * Says which actions Tidewatch can take on the gateway. `controlAllowed` lists those that the plugin's config allows,
 * and `control` those of them that work. Rerouting a delivery works only if the config has a `fallbackDelivery` target.
 */
function describePowers({ control, controlAllowed, hasFallbackDelivery }: Heartbeat): string {
  if (control === undefined) return "Off";
  if (control.length > 0) return `Allowed: ${control.join(", ").replaceAll("_", " ")}`;
  const lacksOnlyTarget = controlAllowed?.join() === "reroute_delivery" && !hasFallbackDelivery;
  return lacksOnlyTarget ? "Needs fallbackDelivery" : "Not on this version";
}

function HeartbeatDetails({ heartbeat }: { heartbeat: Heartbeat }): ReactNode {
  const { openclawVersion, pluginVersion, timeZone, uptimeMs, memory, spool } = heartbeat;
  return (
    <>
      <DescriptionItem label="OpenClaw">{openclawVersion ?? DASH}</DescriptionItem>
      <DescriptionItem label="Plugin">{pluginVersion ?? DASH}</DescriptionItem>
      <DescriptionItem label="Actions">{describePowers(heartbeat)}</DescriptionItem>
      <DescriptionItem label="Time zone">{timeZone ?? DASH}</DescriptionItem>
      <DescriptionItem label="Up for">{formatDuration(uptimeMs)}</DescriptionItem>
      <DescriptionItem label="Heap">
        {memory ? `${formatBytes(memory.heapUsedBytes)} of ${formatBytes(memory.heapLimitBytes)}` : DASH}
      </DescriptionItem>
      <DescriptionItem label="Spool">{spool ? plural(spool.events, "event") : DASH}</DescriptionItem>
    </>
  );
}

/** Shows how often OpenClaw has called each hook, which is a callback that the plugin registers. */
function HookCounts({ hooks }: { hooks: Record<string, number> }): ReactNode {
  return (
    <details className="group">
      <summary className="flex w-fit items-center gap-1 text-muted hover:text-ink">
        <ChevronRight aria-hidden="true" className="size-3.5 group-open:rotate-90" />
        Hook calls since the gateway started
      </summary>
      <dl className="mt-2 gap-x-10 pl-4.5 sm:columns-2 lg:columns-3">
        {Object.entries(hooks)
          .sort(([a], [b]) => (a < b ? -1 : 1))
          .map(([hook, count]) => (
            <div key={hook} className={`flex justify-between gap-4 ${count === 0 ? "text-muted" : ""}`}>
              <dt className="truncate font-mono text-xs/5">{hook}</dt>
              <dd className="tabular-nums">{formatCount(count)}</dd>
            </div>
          ))}
      </dl>
    </details>
  );
}
