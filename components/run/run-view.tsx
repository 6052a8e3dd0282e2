import { ArrowUpRight, Columns2 } from "lucide-react";
import type { ReactNode } from "react";
import type { SchedulerReport } from "@/db/queries/events.ts";
import type { Handover } from "@/db/queries/handover.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import type { Instance } from "@/db/queries/instances.ts";
import type { Run } from "@/db/queries/runs.ts";
import type { Timeline as TimelineData } from "@/db/queries/timeline.ts";
import { plural } from "@/format/numbers.ts";
import { StopRun } from "../control/stop-run.tsx";
import { IncidentList } from "../incidents/incident-list.tsx";
import { StaleDataNotice } from "../instances/stale-data-notice.tsx";
import { runTitle } from "../labels/runs.ts";
import { SUSPECT_CHECK_LABELS } from "../labels/suspect-checks.ts";
import { FlagTag, Status, Tag } from "../runs/status.tsx";
import { Timeline } from "../timeline/timeline.tsx";
import { ButtonLink } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { Notice } from "../ui/notice.tsx";
import { Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { describeOutcome, errorsToShow } from "./describe-outcome.ts";
import { HandoverLinks } from "./handover.tsx";
import { isOnlyHandover, RunMetadata, RunStats } from "./run-details.tsx";
import { RunTasks } from "./run-tasks.tsx";
import { RunVerdict } from "./run-verdict.tsx";
import { SchedulerReports } from "./scheduler-reports.tsx";

interface Props {
  run: Run;
  timeline: TimelineData;
  instance: Instance | undefined;
  parent: Run | undefined;
  handover: Handover;
  prompt: string | undefined;
  incidents: Incident[];
  reports: SchedulerReport[];
  traceUrl: string | undefined;
  /** Whether the user has at least the operator role, and so can give a verdict on the run or stop it. */
  canJudge: boolean;
}

/**
 * Notes from the run's review. A spike is far more tool calls, tokens or cost than the job's baseline. A new block is a
 * kind of blocked tool call that the job had not had before.
 */
const REVIEW_NOTES = [
  ["assertion", "Assertion"],
  ["spike", "Spike"],
  ["newBlock", "New block"],
] as const;
const HOUR_MS = 3_600_000;

export function RunView({
  run,
  timeline,
  instance,
  parent,
  handover,
  prompt,
  incidents,
  reports,
  traceUrl,
  canJudge,
}: Props): ReactNode {
  const isExternal = run.kind === "external";
  const ownIncidents = incidents
    .filter(({ mergedInto }) => !incidents.some(({ id }) => id === mergedInto))
    .map((incident) => ({ ...incident, detail: null }));
  // Conversation access is OpenClaw's permission for a plugin to see prompts, replies and token usage.
  const lacksAccess =
    instance?.heartbeat?.conversationAccess === "missing" && run.inputTokens === null && run.model !== null;
  return (
    <article className="mx-auto flex max-w-7xl flex-col gap-6 px-4 pt-5 pb-16">
      <header>
        <nav aria-label="Breadcrumb" className="flex flex-wrap gap-x-2 text-muted wrap-anywhere">
          <TextLink href="/runs">Runs</TextLink>/
          <TextLink href={`/runs?instance=${run.instanceId}`}>{run.instanceName}</TextLink>
          {run.jobId !== null && (
            <>
              /
              <TextLink href={`/jobs/${run.jobId}`} className="max-w-full truncate">
                {run.jobName}
              </TextLink>
            </>
          )}
          {parent && (
            <>
              /<TextLink href={`/runs/${parent.id}`}>{runTitle(parent)}</TextLink>
            </>
          )}
        </nav>
        <div className="mt-3 flex flex-wrap items-center gap-x-4 gap-y-1">
          <h1 className="min-w-0 text-lg font-semibold tracking-tight wrap-anywhere">{runTitle(run)}</h1>
          <Status status={run.status} handedOver={run.handedOver} />
          {run.flags.includes("suspect") && (
            <span className="flex items-center gap-2 text-muted">
              <FlagTag flag="suspect" />
              {run.suspectCheck !== null && SUSPECT_CHECK_LABELS[run.suspectCheck]}
            </span>
          )}
          {run.imported && <span className="text-muted">Imported</span>}
          <div className="flex flex-wrap gap-2 max-sm:my-1 sm:ml-auto">
            {canJudge && <StopRun run={run} heartbeat={instance?.heartbeat} />}
            {traceUrl && (
              <ButtonLink href={traceUrl} target="_blank" rel="noreferrer">
                <ArrowUpRight aria-hidden="true" className="size-3.5 text-muted" />
                <span>
                  Trace<span className="max-sm:sr-only"> in Grafana</span>
                </span>
              </ButtonLink>
            )}
            <ButtonLink href={`/runs/${run.id}/compare`}>
              <Columns2 aria-hidden="true" className="size-3.5 text-muted" />
              {run.jobId === null ? "Compare" : "Compare with last good run"}
            </ButtonLink>
          </div>
        </div>
        <p data-testid="verdict" className="mt-2 text-base wrap-anywhere">
          {describeOutcome(run)}
        </p>
        <RelatedRuns run={run} />
        <RunVerdict run={run} canJudge={canJudge} />
        <div className="mt-3 flex flex-col gap-2 empty:hidden">
          {errorsToShow(run).map((error) => (
            <CodeBlock key={error} label="the error">
              {error}
            </CodeBlock>
          ))}
          {/* The outcome sentence already includes the evidence for "suspect". */}
          {run.flags
            .filter((flag) => flag !== "suspect")
            .map((flag) => (
              <p key={flag} className="flex items-baseline gap-2 text-muted wrap-anywhere">
                <FlagTag flag={flag} />
                {run.evidence[flag]}
              </p>
            ))}
          {run.review.suspect !== undefined && run.review.suspect !== run.evidence.suspect && (
            <p className="flex items-baseline gap-2 text-muted wrap-anywhere">
              <Tag>Steps</Tag>
              {run.review.suspect}
            </p>
          )}
          {REVIEW_NOTES.map(
            ([note, label]) =>
              run.review[note] && (
                <p key={note} className="flex items-baseline gap-2 text-muted wrap-anywhere">
                  <Tag>{label}</Tag>
                  {run.review[note]}
                </p>
              ),
          )}
          <HandoverLinks run={run} handover={handover} />
          {ownIncidents.length > 0 && <IncidentList label="Incidents" incidents={ownIncidents} />}
          {instance && !run.settled && <StaleDataNotice instances={[instance]} />}
          {run.droppedToolCount > 0 && run.settled && (
            <Notice tone="warn">
              The timeline is missing {plural(run.droppedToolCount, "tool call")}: the gateway’s spool was full, and
              dropped them. The counts include them.
            </Notice>
          )}
          {lacksAccess && run.settled && (
            <Notice>
              Tokens and cost are missing because the plugin has no conversation access.{" "}
              <TextLink href="/instances">See how to grant it.</TextLink>
            </Notice>
          )}
        </div>
      </header>
      <div className="border-y py-3.5">
        <RunStats run={run} subagents={timeline.children} />
      </div>
      {run.tasks !== null && <RunTasks tasks={run.tasks} />}
      {prompt !== undefined && <TextSection title="Prompt" text={prompt} />}
      {run.summary !== null && isExternal && (
        <Panel title="Output">
          <CodeBlock label="the output">{run.summary}</CodeBlock>
        </Panel>
      )}
      {run.summary !== null && !isExternal && run.summary !== run.error && run.summary !== handover.reply && (
        <TextSection title={run.handedOver ? "Text handed over" : "Summary"} text={run.summary} />
      )}
      {handover.reply !== null && <TextSection title="Reply in the main session" text={handover.reply} />}
      {!isExternal && (timeline.steps.length > 0 || !isOnlyHandover(run)) && <Timeline run={run} timeline={timeline} />}
      {reports.length > 1 && <SchedulerReports reports={reports} />}
      <footer className="text-muted">
        <RunMetadata run={run} />
      </footer>
    </article>
  );
}

/** Links to related runs, to show whether other runs have the same problem. */
function RelatedRuns({ run: { jobId, cause, startedAt } }: { run: Run }): ReactNode {
  const [from, to] = [-HOUR_MS, HOUR_MS].map((offset) => new Date(startedAt + offset).toISOString());
  return (
    <p className="mt-1.5 flex flex-wrap gap-x-4 text-muted empty:hidden">
      {cause !== null && cause !== "other" && (
        <TextLink href={`/runs?cause=${cause}&from=${from}&to=${to}`}>Same cause within an hour</TextLink>
      )}
      {jobId !== null && <TextLink href={`/runs?job=${jobId}`}>All runs of this job</TextLink>}
    </p>
  );
}

function TextSection({ title, text }: { title: string; text: string }): ReactNode {
  return (
    <section>
      <h2 className="font-semibold">{title}</h2>
      <p className="mt-1 max-h-48 max-w-3xl overflow-y-auto whitespace-pre-wrap wrap-anywhere">{text}</p>
    </section>
  );
}
