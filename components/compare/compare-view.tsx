import type { ReactNode } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { DASH, formatCount, formatDuration, formatTokens, sumOf } from "@/format/numbers.ts";
import type { Comparison } from "@/health/comparison/compare.ts";
import { formatMarkedCost } from "../cost/cost.tsx";
import { DELIVERY_LABELS, modelOf, runTitle } from "../labels/runs.ts";
import { Status } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { Notice } from "../ui/notice.tsx";
import { Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { CallPairs, SIDE_BY_SIDE_GRID } from "./call-pairs.tsx";
import { EditList } from "./field-diff.tsx";
import { type Candidate, RunChooser } from "./run-chooser.tsx";

interface Props {
  run: Run;
  /** How many calls of each run are compared. */
  maxCalls: number;
  comparison: Comparison | undefined;
  /** Whether the user chose the other run. Otherwise it is the job's last good run. */
  isChosen: boolean;
  candidates: Candidate[];
}

const COMPARED_FIELDS: readonly [label: string, read: (run: Run) => string][] = [
  ["Duration", ({ durationMs }) => formatDuration(durationMs)],
  ["Model", modelOf],
  ["Tool calls", ({ toolCount }) => formatCount(toolCount)],
  ["Tokens", ({ inputTokens, outputTokens }) => formatTokens(sumOf([inputTokens, outputTokens]))],
  [
    "Cost",
    ({ costUsd, costSource }) =>
      `${formatMarkedCost(costUsd, costSource === "estimated")}${costUsd && costSource === "estimated" ? " at list price" : ""}`,
  ],
  ["Delivery", ({ delivery }) => (delivery === "not_requested" ? DASH : DELIVERY_LABELS[delivery])],
  ["Summary", ({ summary, error }) => (summary === error ? null : summary) ?? DASH],
  ["Error", ({ error, deliveryError }) => error ?? deliveryError ?? DASH],
];

/** Compares `run` with another run, `comparison.base`. `divergence` is a sentence on how the two differ. */
export function CompareView({ run, maxCalls, comparison, isChosen, candidates }: Props): ReactNode {
  return (
    <article className="mx-auto flex max-w-7xl flex-col gap-6 px-4 pt-5 pb-16">
      <header>
        <nav aria-label="Breadcrumb" className="flex gap-x-2 text-muted">
          <TextLink href="/runs">Runs</TextLink>/
          <TextLink href={`/runs/${run.id}`} className="truncate">
            {runTitle(run)}
          </TextLink>
        </nav>
        <div className="mt-3 flex flex-wrap items-center justify-between gap-x-4 gap-y-2">
          <h1 className="text-lg font-semibold tracking-tight">
            {comparison === undefined
              ? "Compare"
              : isChosen
                ? "Compared with another run"
                : "Compared with the last good run"}
          </h1>
          <RunChooser runId={run.id} chosenId={comparison?.base.id} candidates={candidates} />
        </div>
        {comparison && (
          <p data-testid="divergence" className="mt-2 text-base wrap-anywhere">
            {comparison.divergence}
            {comparison.edits.length > 0 && " The job was edited between the two runs."}
          </p>
        )}
      </header>
      {comparison ? (
        <ComparisonBody run={run} maxCalls={maxCalls} comparison={comparison} />
      ) : (
        <div className="rounded-lg border">
          <EmptyState
            title={
              isChosen
                ? "There is no run with that id"
                : run.jobId === null
                  ? "This run belongs to no job"
                  : "This job has no earlier good run"
            }
          >
            Use “Choose the other run” to pick one from the list, or to paste any run’s id.
          </EmptyState>
        </div>
      )}
    </article>
  );
}

function ComparisonBody({
  run,
  maxCalls,
  comparison: { base, pairs, args, edits, isCut },
}: {
  run: Run;
  maxCalls: number;
  comparison: Comparison;
}): ReactNode {
  return (
    <>
      <div className={`rounded-lg border py-3 ${SIDE_BY_SIDE_GRID}`}>
        <RunSummary title="The other run" run={base} other={run} />
        <span className="mx-auto border-l" />
        <RunSummary title="This run" run={run} other={base} />
      </div>
      {edits.length > 0 && (
        <Panel title="Job edits between the runs">
          <EditList edits={edits} />
        </Panel>
      )}
      {isCut && <Notice>Only the first {formatCount(maxCalls)} calls of each run are compared.</Notice>}
      {pairs.length > 0 && (
        <Panel title="Tool calls">
          <CallPairs pairs={pairs} base={base} run={run} args={args} />
        </Panel>
      )}
    </>
  );
}

/** Shows one of the two runs. Values that are equal in both runs are grey. */
function RunSummary({ title, run, other }: { title: string; run: Run; other: Run }): ReactNode {
  const fields = COMPARED_FIELDS.filter(([, read]) => read(run) !== DASH || read(other) !== DASH);
  return (
    <section aria-label={title} className="px-3">
      <div className="mb-2 flex gap-x-3 max-md:flex-col">
        <h2 className="font-semibold">{title}</h2>
        <Status status={run.status} handedOver={run.handedOver} />
        <TextLink href={`/runs/${run.id}`} className="truncate text-muted">
          {run.jobId !== other.jobId && `${runTitle(run)}, `}
          <Time at={run.startedAt} as="clock" />
        </TextLink>
      </div>
      <dl className="grid gap-x-4 gap-y-1 md:grid-cols-[5rem_minmax(0,1fr)]">
        {fields.map(([label, read]) => (
          <div key={label} className="md:contents">
            <dt className="text-muted max-md:text-xs">{label}</dt>
            <dd className={`line-clamp-6 wrap-anywhere ${read(run) === read(other) ? "text-muted" : ""}`}>
              {read(run)}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
