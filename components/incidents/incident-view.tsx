import Link from "next/link";
import type { ReactNode } from "react";
import type { LoggedDelivery } from "@/alerts/delivery-log.ts";
import type { Action } from "@/control/list.ts";
import type { Repair } from "@/control/repairs/list.ts";
import type { HistoryEntry, Incident } from "@/db/queries/incidents.ts";
import type { Run } from "@/db/queries/runs.ts";
import { formatCount, formatDuration } from "@/format/numbers.ts";
import type { Diagnosis } from "@/health/diagnosis/types.ts";
import { ActionList } from "../control/action-list.tsx";
import { JobControls, type JobControlsProps } from "../control/job-controls.tsx";
import { DiagnosisPanel } from "../diagnosis/diagnosis-panel.tsx";
import { incidentRuleLabel } from "../labels/rules.ts";
import { CAUSE_LABELS, runTitle } from "../labels/runs.ts";
import { RepairList } from "../repairs/repair-list.tsx";
import { Status } from "../runs/status.tsx";
import { Elapsed, Time } from "../time/time.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { Notice } from "../ui/notice.tsx";
import { Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { DeliveryList } from "./delivery-list.tsx";
import { IncidentActions } from "./incident-actions.tsx";
import { IncidentState, IncidentTags } from "./severity.tsx";

interface Props {
  incident: Incident;
  /** Whether the incident's instance is an n8n server. */
  isN8n: boolean;
  diagnosis: Diagnosis | undefined;
  /** The filters of the search rule that opened the incident, if that rule still exists. */
  searchQuery: string | undefined;
  runs: Run[];
  history: HistoryEntry[];
  repairs: Repair[];
  /** Undefined for the viewer role, which cannot see channels or act on incidents. */
  deliveries: LoggedDelivery[] | undefined;
  jobControl: { controls: JobControlsProps; recent: Action[] } | undefined;
}

export function IncidentView({
  incident,
  isN8n,
  diagnosis,
  searchQuery,
  runs,
  history,
  repairs,
  deliveries,
  jobControl,
}: Props): ReactNode {
  const { title, detail, state, mergedInto, instanceId, instanceName, nextStep, runIds } = incident;
  return (
    <article className="mx-auto flex max-w-5xl flex-col gap-6 px-4 pt-5 pb-16">
      <header>
        <nav aria-label="Breadcrumb" className="flex flex-wrap gap-x-2 text-muted wrap-anywhere">
          <TextLink href="/incidents">Incidents</TextLink>/
          <TextLink href={`/incidents?instance=${instanceId}`}>{instanceName}</TextLink>
        </nav>
        <h1 className="mt-3 text-lg font-semibold tracking-tight wrap-anywhere">{title}</h1>
        <div className="mt-1 flex flex-wrap items-center gap-x-3 gap-y-1">
          <IncidentState incident={incident} />
          <IncidentTags incident={incident} />
        </div>
        <div className="mt-4 flex flex-col gap-3 empty:hidden">
          {mergedInto !== null && (
            <Notice>
              This was merged into <TextLink href={`/incidents/${mergedInto}`}>another incident</TextLink>.
            </Notice>
          )}
          {detail && <CodeBlock label="the details">{detail}</CodeBlock>}
          {diagnosis && <DiagnosisPanel diagnosis={diagnosis} showsJobName={incident.jobIds.length > 1} isInIncident />}
          {state === "open" && (
            <p className="text-base">
              <span className="font-semibold">Next step.</span>{" "}
              {(diagnosis?.state === "failing" && incident.jobIds.length === 1 && diagnosis.nextStep) || nextStep}
            </p>
          )}
        </div>
        {state === "open" && deliveries && <IncidentActions incident={incident} />}
      </header>
      <div className="border-y py-3.5">
        <IncidentDetails incident={incident} isN8n={isN8n} searchQuery={searchQuery} />
      </div>
      {repairs.length > 0 && (
        <Panel title="Repairs">
          <RepairList
            label="Repairs"
            repairs={repairs}
            canAct={jobControl !== undefined}
            currentIncidentId={incident.id}
          />
        </Panel>
      )}
      {jobControl && jobControl.controls.actionOptions.length > 0 && (
        <Panel
          title={
            jobControl.controls.actionOptions.some(({ count }) => count > 1)
              ? "Actions for all affected jobs"
              : "Job actions"
          }
        >
          <div className="flex flex-col gap-3">
            <JobControls {...jobControl.controls} />
            <ActionList actions={jobControl.recent} showsJobNames />
          </div>
        </Panel>
      )}
      {runs.length > 0 && (
        <Panel title={runs.length < runIds.length ? `Latest ${runs.length} runs` : "Runs"}>
          <RunLinks runs={runs} />
        </Panel>
      )}
      <div className="grid grid-cols-1 gap-x-10 gap-y-6 md:grid-cols-2">
        <Panel title="History">
          <ol className="flex flex-col gap-1.5">
            {history.map(({ id, at, text }) => (
              <li key={id} className="grid grid-cols-[5.5rem_minmax(0,1fr)] gap-2 wrap-anywhere">
                <span className="text-muted">
                  <Time at={at} as="clock" />
                </span>
                {text}
              </li>
            ))}
          </ol>
        </Panel>
        {deliveries && (
          <Panel title="Messages">
            {deliveries.length > 0 ? (
              <DeliveryList deliveries={deliveries} />
            ) : (
              <p className="text-muted">
                No messages were sent. <TextLink href="/settings/channels">Channels</TextLink> and{" "}
                <TextLink href="/settings/silences">silences</TextLink> control who is notified.
              </p>
            )}
          </Panel>
        )}
      </div>
    </article>
  );
}

function IncidentDetails({
  incident,
  isN8n,
  searchQuery,
}: Pick<Props, "incident" | "isN8n" | "searchQuery">): ReactNode {
  const { openedAt, resolvedAt, cause, failingStep, lastSuccessAt, jobIds, rule } = incident;
  return (
    <DescriptionList>
      <DescriptionItem label="Opened">
        <Time at={openedAt} />
      </DescriptionItem>
      <DescriptionItem label={resolvedAt === null ? "Open for" : "Lasted"}>
        {resolvedAt === null ? <Elapsed since={openedAt} /> : formatDuration(resolvedAt - openedAt)}
      </DescriptionItem>
      {cause !== null && cause !== "other" && <DescriptionItem label="Cause">{CAUSE_LABELS[cause]}</DescriptionItem>}
      {failingStep && <DescriptionItem label="Failing step">{failingStep}</DescriptionItem>}
      {jobIds.length > 0 && (
        <>
          {rule !== "search" && (
            <DescriptionItem label="Last success">
              {lastSuccessAt === null ? "None seen" : <Time at={lastSuccessAt} />}
            </DescriptionItem>
          )}
          {jobIds.length === 1 ? (
            <DescriptionItem label="Job">
              <TextLink href={`/jobs/${jobIds[0]}`}>History and definition</TextLink>
            </DescriptionItem>
          ) : (
            <DescriptionItem label="Jobs">
              <TextLink href={`/runs?job=${jobIds.slice(0, 200).join()}`}>{formatCount(jobIds.length)}</TextLink>
            </DescriptionItem>
          )}
        </>
      )}
      {searchQuery !== undefined && (
        <DescriptionItem label="Search">
          <TextLink href={`/runs?${searchQuery}`}>All matching runs</TextLink>
        </DescriptionItem>
      )}
      <DescriptionItem label="Rule">
        <TextLink
          href={
            rule === "search"
              ? "/settings/rules#searches"
              : jobIds.length === 1
                ? `/settings/rules?job=${jobIds[0]}`
                : "/settings/rules"
          }
        >
          {incidentRuleLabel(rule, isN8n)}
        </TextLink>
      </DescriptionItem>
    </DescriptionList>
  );
}

function RunLinks({ runs }: { runs: Run[] }): ReactNode {
  return (
    <ul aria-label="Runs" className="divide-y overflow-clip rounded-lg border">
      {runs.map((run) => (
        <li key={run.id}>
          <Link
            href={`/runs/${run.id}`}
            prefetch={false}
            data-row
            className="grid grid-cols-[6rem_minmax(0,1fr)_auto] gap-x-3 px-3 py-1.5 -outline-offset-2 hover:bg-hover"
          >
            <Status status={run.status} />
            <span className="truncate text-muted">
              <span className="mr-2 font-medium text-ink">{runTitle(run)}</span>
              {(run.error ?? run.deliveryError ?? run.summary)?.slice(0, 200).toWellFormed()}
            </span>
            <span className="text-muted">
              <Time at={run.startedAt} />
            </span>
          </Link>
        </li>
      ))}
    </ul>
  );
}
