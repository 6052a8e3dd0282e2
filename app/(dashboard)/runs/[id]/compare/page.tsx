import type { Metadata } from "next";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_server/pages.ts";
import { database } from "@/app/_server/services.ts";
import { alignCalls, callsOf, MAX_CALLS } from "@/components/compare/align.ts";
import { CompareView, type Comparison } from "@/components/compare/compare-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import type { Database } from "@/db/client.ts";
import { readStepArguments } from "@/db/queries/events.ts";
import { findLastGoodRunId, listJobEdits } from "@/db/queries/job-history.ts";
import { findRun, listRuns, type Run } from "@/db/queries/runs.ts";
import { readTimeline } from "@/db/queries/timeline.ts";

interface Props {
  params: Promise<{ id: string }>;
  searchParams: SearchParams;
}

export const metadata: Metadata = { title: "Compare" };

/** Of more changed calls than this, the rest show their previews alone. */
const MAX_ARGUMENT_DIFFS = 50;

export default async function ComparePage({ params, searchParams }: Props): Promise<ReactNode> {
  await requireViewer();
  const db = database();
  const run = (await findRun(db, (await params).id)) ?? notFound();
  const chosenId = (await pageParameters(searchParams)).with;
  const baseId = chosenId ?? (run.jobId === null ? undefined : await findLastGoodRunId(db, run.jobId, run.startedAt));
  const base = baseId === undefined ? undefined : await findRun(db, baseId);
  const alike = run.jobId === null ? { instance: [run.instanceId], kind: [run.kind] } : { job: [run.jobId] };
  const { items } = await listRuns(db, { ...alike, sort: "startedAt", order: "desc", limit: 50 });
  return (
    <>
      <LiveRefresh topics={["runs"]} runIds={[run.id, base?.id ?? run.id]} />
      <CompareView
        run={run}
        comparison={base && (await compare(db, run, base))}
        isChosen={chosenId !== undefined}
        candidates={items
          .filter(({ id }) => id !== run.id)
          .map(({ id, status, startedAt, durationMs }) => ({ id, status, startedAt, durationMs }))}
      />
    </>
  );
}

async function compare(db: Database, run: Run, base: Run): Promise<Comparison> {
  const [baseCalls = [], ownCalls = []] = await Promise.all(
    [base, run].map(async (side) => callsOf((await readTimeline(db, side)).steps)),
  );
  const pairs = alignCalls(baseCalls.slice(0, MAX_CALLS), ownCalls.slice(0, MAX_CALLS));
  const changed = pairs.filter(({ difference }) => difference === "arguments").slice(0, MAX_ARGUMENT_DIFFS);
  const [baseArguments, ownArguments, edits] = await Promise.all([
    readStepArguments(
      db,
      base,
      changed.flatMap((pair) => pair.base?.id ?? []),
    ),
    readStepArguments(
      db,
      run,
      changed.flatMap((pair) => pair.own?.id ?? []),
    ),
    run.jobId !== null && run.jobId === base.jobId ? listJobEdits(db, run.instanceId, run.jobId) : [],
  ]);
  const [first, last] = [Math.min(run.startedAt, base.startedAt), Math.max(run.startedAt, base.startedAt)];
  return {
    base,
    pairs,
    args: { base: baseArguments, own: ownArguments },
    edits: edits.filter(({ at }) => at > first && at <= last),
    isCut: Math.max(baseCalls.length, ownCalls.length) > MAX_CALLS,
  };
}
