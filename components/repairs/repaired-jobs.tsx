import { ArrowRight } from "lucide-react";
import type { ReactNode } from "react";
import type { Repair, RepairedJob } from "@/control/repairs/list.ts";
import type { JobFields } from "@/db/schema/repairs.ts";
import { plural } from "@/format/numbers.ts";
import { Disclosure } from "../ui/disclosure.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { outcomeLabel } from "./repair-state.tsx";

const MAX_JOBS_SHOWN = 3;

/** Shows what a repair changes in each of its jobs. `currentJobId` is the job whose page this is, and comes first. */
export function RepairedJobs({ repair, currentJobId }: { repair: Repair; currentJobId?: string }): ReactNode {
  const rankOf = ({ jobId, helped, state }: RepairedJob): number =>
    jobId === currentJobId ? 0 : helped === false || state === "failed" ? 1 : 2;
  const jobs = repair.jobs.toSorted((a, b) => rankOf(a) - rankOf(b));
  const shownCount = jobs.length > MAX_JOBS_SHOWN ? MAX_JOBS_SHOWN - 1 : jobs.length;
  const line = (job: RepairedJob): ReactNode => <JobLine key={job.jobId} job={job} repair={repair} />;
  return (
    <div className="mt-1.5 flex flex-col gap-1 border-l-2 pl-3">
      {jobs.slice(0, shownCount).map(line)}
      {jobs.length > shownCount && (
        <Disclosure label={plural(jobs.length - shownCount, "more job")}>
          <div className="mt-1 flex flex-col gap-1">{jobs.slice(shownCount).map(line)}</div>
        </Disclosure>
      )}
    </div>
  );
}

function JobLine({ job, repair }: { job: RepairedJob; repair: Repair }): ReactNode {
  const { jobId, jobName, before, after, runId, judgedByRunId, note, state, helped } = job;
  const outcome = outcomeLabel(job);
  const isUndoneAsUseless = helped === false && state === "undone";
  return (
    <div className="wrap-anywhere">
      <p className="flex flex-wrap items-baseline gap-x-3">
        <TextLink href={`/jobs/${jobId}`}>{jobName}</TextLink>
        {before && after && (
          <span className="font-mono text-xs/5">
            <span className="text-muted">{describeFields(before)}</span>
            <ArrowRight role="img" aria-label="to" className="mx-1.5 inline size-3 align-[-2px] text-muted" />
            {describeFields(after)}
          </span>
        )}
        {runId !== null && (
          <TextLink href={`/runs/${runId}`} className="text-muted">
            {repair.kind === "rerun" ? "Lost run" : "Evidence"}
          </TextLink>
        )}
        {outcome !== outcomeLabel(repair) && <span className="font-medium">{outcome}</span>}
      </p>
      {note !== null && (
        <p className={helped === false || state === "failed" ? "text-bad" : "text-muted"}>
          {note} {isUndoneAsUseless && "The change was undone. "}
          {judgedByRunId !== null && judgedByRunId !== runId && (
            <TextLink href={`/runs/${judgedByRunId}`} className="whitespace-nowrap">
              See the run
            </TextLink>
          )}
        </p>
      )}
    </div>
  );
}

function describeFields({ enabled, model, delivery }: JobFields): string {
  const parts = [
    enabled !== undefined && (enabled ? "enabled" : "paused"),
    model !== undefined && (model ?? "the agent’s default"),
    delivery,
  ];
  return parts.filter(Boolean).join(", ");
}
