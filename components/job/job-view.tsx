import type { ReactNode } from "react";
import type { Action } from "@/control/list.ts";
import type { Repair } from "@/control/repairs/list.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import type { JobEdit, JobHistory } from "@/db/queries/job-history.ts";
import type { JobOverview } from "@/db/queries/job-overviews.ts";
import type { Periods } from "@/db/queries/periods.ts";
import type { Run } from "@/db/queries/runs.ts";
import { DASH, formatCount, formatDuration, formatPercent } from "@/format/numbers.ts";
import { scheduleInWords } from "@/format/schedule.ts";
import { formatDate } from "@/format/time.ts";
import type { Diagnosis } from "@/health/diagnosis/types.ts";
import { EditList } from "../compare/field-diff.tsx";
import { ActionList } from "../control/action-list.tsx";
import { formatMarkedCost } from "../cost/cost.tsx";
import { DiagnosisPanel } from "../diagnosis/diagnosis-panel.tsx";
import { IncidentList } from "../incidents/incident-list.tsx";
import { StaleDataNotice } from "../instances/stale-data-notice.tsx";
import { Health } from "../jobs/health.tsx";
import { CAUSE_LABELS, modelOf } from "../labels/runs.ts";
import { type JobRepairSettings, JobRepairs } from "../repairs/job-repairs.tsx";
import { RepairList } from "../repairs/repair-list.tsx";
import { Tag } from "../runs/status.tsx";
import { EmptyRangeNotice } from "../scope/empty-range-notice.tsx";
import { ScopePicker } from "../scope/scope-picker.tsx";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import { InvalidScopeNotice, WIDE_PAGE } from "../scope/scoped-page.tsx";
import { DAY_MS } from "../time/ticks.ts";
import { Time } from "../time/time.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { Notice } from "../ui/notice.tsx";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { Breakdown } from "./breakdown.tsx";
import { Calendar } from "./calendar.tsx";
import { type AlertSettings, JobAlerts } from "./job-alerts.tsx";
import { JobCharts } from "./job-charts.tsx";
import { JobRuns } from "./job-runs.tsx";
import { JobTask } from "./job-task.tsx";
import { taskOf } from "./task.ts";

interface Props {
  job: JobOverview;
  /** The job's id in its own scheduler, as opposed to Tidewatch's id for it. */
  sourceId: string;
  /** Whether a scheduler other than OpenClaw runs the job, which then reports by requesting a ping URL. */
  isExternal: boolean;
  actions: ReactNode;
  tags: ReactNode;
  recentActions: Action[];
  definition: Record<string, unknown> | null;
  history: JobHistory;
  edits: JobEdit[];
  /** Undefined unless the job is failing. */
  diagnosis: Diagnosis | undefined;
  incidents: Incident[];
  runs: Run[];
  alerts: AlertSettings;
  repairs: Repair[];
  repairSettings: JobRepairSettings;
  view: ScopeView;
  calendar: { days: Periods; endsToday: boolean };
}

type LinkTo = (filter?: Record<string, string>) => string;

const MAX_EDITS_SHOWN = 20;

export function JobView({
  job,
  sourceId,
  isExternal,
  actions,
  tags,
  recentActions,
  definition,
  history,
  edits,
  diagnosis,
  incidents,
  runs,
  alerts,
  repairs,
  repairSettings,
  view,
  calendar,
}: Props): ReactNode {
  const linkTo: LinkTo = (filter) => runsLink(view, { job: job.id, ...filter });
  const isCurrent = ({ jobs }: Repair): boolean =>
    jobs.some(({ jobId, state }) => jobId === job.id && ["suggested", "pending", "undoing"].includes(state));
  const task = taskOf(definition);
  const repairContext = { canAct: alerts.canChange, currentJobId: job.id };
  return (
    <article className={WIDE_PAGE}>
      <header className="flex flex-col gap-3">
        <div className="flex flex-wrap justify-between gap-x-6 gap-y-2">
          <nav aria-label="Breadcrumb" className="flex flex-wrap gap-x-2 text-muted wrap-anywhere">
            <TextLink href="/jobs">Jobs</TextLink>/
            <TextLink href={`/jobs?instance=${job.instanceId}`}>{job.instanceName}</TextLink>
          </nav>
          {tags}
        </div>
        <div className="flex flex-wrap items-center gap-x-4 gap-y-2">
          <h1 className="min-w-0 text-lg font-semibold tracking-tight wrap-anywhere">{job.name}</h1>
          <div className="mr-auto">
            <Health job={job} showsReason />
          </div>
          {actions}
          <ScopePicker view={view} only="time" />
        </div>
        <InvalidScopeNotice view={view} />
        <EmptyRangeNotice view={view} />
        <StaleDataNotice instances={view.instances.filter(({ id }) => id === job.instanceId)} />
        <ActionList actions={recentActions} />
        {diagnosis && <DiagnosisPanel diagnosis={diagnosis} />}
        {incidents.length > 0 && <IncidentList label="Open incidents" incidents={incidents} />}
        <RepairList label="Current repairs" repairs={repairs.filter(isCurrent)} {...repairContext} />
        {handsOver(definition, runs) && (
          <Notice>
            This job only hands its text to the agent’s main session. Each run links to the turn that did the work,
            where that is known.
          </Notice>
        )}
        <div className="mt-1 flex flex-col gap-3 border-y py-3.5">
          {task && <JobTask {...task} />}
          <JobDetails job={job} linkTo={linkTo} />
        </div>
      </header>
      <Panel title="Runs" action={<TextLink href={`/runs?job=${job.id}`}>All runs</TextLink>}>
        {runs.length > 0 ? <JobRuns runs={runs} /> : <EmptyPanel>No run in {view.period}.</EmptyPanel>}
      </Panel>
      <JobCharts history={history} edits={edits} view={view} isExternal={isExternal} />
      <div className="grid grid-cols-1 gap-7 md:grid-cols-3">
        <Panel
          title={
            calendar.endsToday
              ? `Last ${history.calendarDays} days`
              : `${history.calendarDays} days to ${formatDate((calendar.days.first + history.calendarDays - 1) * DAY_MS, true)}`
          }
        >
          <Calendar jobId={job.id} days={history.calendar} periods={calendar.days} />
        </Panel>
        <div className="grid grid-cols-1 content-start gap-7 md:col-span-2 md:grid-cols-2">
          <Panel title="Failures by cause">
            {history.causes.length > 0 ? (
              <Breakdown
                rows={history.causes.map(({ cause, runs: count }) => ({
                  label: CAUSE_LABELS[cause],
                  runs: count,
                  href: linkTo({ cause }),
                }))}
              />
            ) : (
              <EmptyPanel>None in {view.period}.</EmptyPanel>
            )}
          </Panel>
          {!isExternal && <Models history={history} definition={definition} linkTo={linkTo} />}
          <div className="md:col-span-2">
            <Panel title="Alerts">
              <JobAlerts jobId={job.id} settings={alerts} />
            </Panel>
          </div>
        </div>
      </div>
      {!isExternal && (
        <Panel title="Repairs" action={<TextLink href={`/repairs?instance=${job.instanceId}`}>All repairs</TextLink>}>
          <div className="flex flex-col gap-3">
            <JobRepairs jobId={job.id} settings={repairSettings} canChange={alerts.canChange} />
            <RepairList
              label="Past repairs"
              repairs={repairs.filter((repair) => !isCurrent(repair))}
              {...repairContext}
            />
          </div>
        </Panel>
      )}
      <div className="grid grid-cols-1 gap-7 lg:grid-cols-2">
        <Panel title="Definition" note={<code className="text-xs wrap-anywhere">{sourceId}</code>}>
          {definition ? (
            <CodeBlock label="the definition">{definitionText(definition)}</CodeBlock>
          ) : (
            <EmptyPanel>Only this job’s runs were received. Definitions are sent by the plugin.</EmptyPanel>
          )}
        </Panel>
        <Panel
          title="Changes"
          note={edits.length > MAX_EDITS_SHOWN && `The latest ${MAX_EDITS_SHOWN} of ${formatCount(edits.length)}`}
        >
          {edits.length > 0 ? (
            <EditList edits={edits.slice(-MAX_EDITS_SHOWN).reverse()} />
          ) : (
            <EmptyPanel>No edits since this job was first seen.</EmptyPanel>
          )}
        </Panel>
      </div>
    </article>
  );
}

/**
 * True if the job only queues its text in the agent's main session. If its definition does not say, its successful runs
 * decide.
 */
function handsOver(definition: Props["definition"], runs: Run[]): boolean {
  const kind = (definition?.payload as { kind?: unknown } | undefined)?.kind;
  if (kind !== undefined) return kind === "systemEvent";
  const successes = runs.filter(({ status }) => status === "ok");
  return successes.length > 0 && successes.every(({ handedOver }) => handedOver);
}

/** Formats the definition as JSON with the most useful keys first, because Postgres does not keep key order. */
function definitionText({ name, enabled, schedule, payload, delivery, ...rest }: Record<string, unknown>): string {
  return JSON.stringify({ name, enabled, schedule, payload, delivery, ...rest }, null, 2);
}

function JobDetails({ job, linkTo }: { job: JobOverview; linkTo: LinkTo }): ReactNode {
  const statistic = (label: string, text: string, filter?: Record<string, string>): ReactNode => (
    <DescriptionItem label={label}>
      {job.runs > 0 && text !== DASH ? <TextLink href={linkTo(filter)}>{text}</TextLink> : text}
    </DescriptionItem>
  );
  return (
    <DescriptionList>
      <DescriptionItem label="Schedule">{scheduleInWords(job.schedule, job.timeZone)}</DescriptionItem>
      <DescriptionItem label="Next due">
        <Time at={job.nextDueAt} as="due" />
      </DescriptionItem>
      <DescriptionItem label="Last success">
        <Time at={job.lastSuccessAt} />
      </DescriptionItem>
      {statistic("Runs", formatCount(job.runs))}
      {statistic("Success rate", formatPercent(job.successRate), { sort: "status" })}
      {statistic("Typical duration", formatDuration(job.typicalMs), { status: "ok", sort: "durationMs" })}
      {statistic(
        job.estimatedCostUsd ? "Cost, with list prices" : "Cost",
        formatMarkedCost(job.costUsd, Boolean(job.estimatedCostUsd)),
        { sort: "costUsd" },
      )}
    </DescriptionList>
  );
}

function Models({
  history: { models },
  definition,
  linkTo,
}: Pick<Props, "history" | "definition"> & { linkTo: LinkTo }): ReactNode {
  const configuredModel = (definition?.payload as { model?: unknown } | undefined)?.model;
  const note =
    typeof configuredModel === "string"
      ? `Configured: ${configuredModel}`
      : definition && models.length > 0 && "Configured: the agent’s default";
  const rows = models.map((used) => ({
    label: modelOf(used),
    tag: used.fallbacks > 0 && <Tag>Fallback</Tag>,
    runs: used.runs,
    href: linkTo({ model: used.model }),
  }));
  return (
    <Panel title="Models used" note={note && <span className="wrap-anywhere">{note}</span>}>
      {rows.length > 0 ? <Breakdown rows={rows} /> : <EmptyPanel>No model call was reported.</EmptyPanel>}
    </Panel>
  );
}
