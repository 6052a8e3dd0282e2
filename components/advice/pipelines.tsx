import type { ReactNode } from "react";
import type { PipelineState } from "@/db/enums.ts";
import { formatCost, formatDuration, plural } from "@/format/numbers.ts";
import type { Advice } from "@/health/advice/advise.ts";
import type { PipelineSaving } from "@/health/advice/pipelines-saving.ts";
import type { Pipeline } from "@/health/advice/pipelines-state.ts";
import { Time } from "../time/time.tsx";
import { InlineCode } from "../ui/code.tsx";
import { Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";

const STATES: Readonly<Record<PipelineState, string>> = { drafted: "Drafted", ready: "Ready", converted: "Converted" };

/**
 * Lists the jobs that have a Lobster workflow. For a job that is not converted yet, `advice` supplies the id to pass to
 * `tidewatch apply`.
 */
export function Pipelines({ pipelines, advice }: { pipelines: Pipeline[]; advice: Advice[] }): ReactNode {
  if (pipelines.length === 0) return null;
  const shortIdOf = ({ jobId }: Pipeline): string | undefined =>
    advice.find(({ change, jobIds, dismissed }) => change?.type === "pipeline" && jobIds[0] === jobId && !dismissed)
      ?.shortId;
  return (
    <div className="mt-4">
      <Panel title="Lobster pipelines">
        <ul className="divide-y rounded-lg border">
          {pipelines.map((pipeline) => (
            <Row key={pipeline.jobId} pipeline={pipeline} shortId={shortIdOf(pipeline)} />
          ))}
        </ul>
      </Panel>
    </div>
  );
}

function Row({ pipeline, shortId }: { pipeline: Pipeline; shortId: string | undefined }): ReactNode {
  const { state, instanceName, jobId, jobName, changedAt, file, problems, saving } = pipeline;
  return (
    <li className="grid grid-cols-[minmax(0,1fr)_auto] gap-x-4 px-3 py-3 sm:grid-cols-[8rem_minmax(0,1fr)_auto]">
      <p className="flex items-baseline gap-x-2 text-muted wrap-anywhere sm:flex-col">
        {STATES[state]}
        <span className="text-xs/5">{instanceName}</span>
      </p>
      <div className="min-w-0 wrap-anywhere max-sm:order-last max-sm:col-span-2">
        <h3 className="font-medium">
          <TextLink href={`/jobs/${jobId}`}>{jobName}</TextLink>
        </h3>
        {[...new Set(problems)].map((problem) => (
          <p key={problem}>{problem}</p>
        ))}
        {saving ? (
          <Saving saving={saving} />
        ) : shortId ? (
          <p className={state === "drafted" ? "text-muted" : undefined}>
            {state === "ready" ? "It passed its check. To convert the job, run" : "To check it again, run"}{" "}
            <InlineCode>{`tidewatch apply ${shortId}`}</InlineCode> on the gateway’s host.
          </p>
        ) : (
          <p className="text-muted">The advice to convert this job was dismissed, or no longer applies.</p>
        )}
        <p className="text-xs/5 text-muted">{file}</p>
      </div>
      <p className="text-muted">
        <Time at={changedAt} />
      </p>
    </li>
  );
}

function Saving({ saving: { before, after, savedUsd, isCostEstimated } }: { saving: PipelineSaving }): ReactNode {
  if (after.runs === 0)
    return <p className="text-muted">No run has succeeded since, so no saving can be measured yet.</p>;
  const runs = plural(after.runs, "successful run");
  return (
    <>
      {savedUsd === null ? (
        <p>No saving can be measured over {runs}, because the job’s earlier cost is not known.</p>
      ) : (
        <p>
          Saved <span className="font-medium tabular-nums">{formatCost(savedUsd)}</span> over {runs}
          {isCostEstimated && ", at list price where no cost was reported"}.
        </p>
      )}
      <p className="text-muted tabular-nums">
        {savedUsd !== null && `A run cost ${formatCost(before.costUsd)}, and now costs ${formatCost(after.costUsd)}. `}
        {before.durationMs !== null &&
          after.durationMs !== null &&
          `It took ${formatDuration(before.durationMs)}, and now takes ${formatDuration(after.durationMs)}.`}
      </p>
    </>
  );
}
