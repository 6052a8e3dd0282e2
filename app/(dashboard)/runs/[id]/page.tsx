import type { Metadata } from "next";
import { notFound, redirect } from "next/navigation";
import { cache, type ReactNode } from "react";
import { requireViewer } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { runTitle, statusLabel } from "@/components/labels/runs.ts";
import { RunView } from "@/components/run/run-view.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { listSchedulerReports, readPrompt } from "@/db/queries/events.ts";
import { MAX_WAIT_MS, readHandover } from "@/db/queries/handover.ts";
import { listIncidents } from "@/db/queries/incidents.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { findRun, type Run } from "@/db/queries/runs.ts";
import { readPricedTimeline } from "@/ingest/prices/priced-timeline.ts";
import { database } from "@/server/services.ts";
import { traceLinkOf } from "@/telemetry/traces/link.ts";

interface Props {
  params: Promise<{ id: string }>;
}

const loadRun = cache(async (id: string): Promise<Run> => {
  await requireViewer();
  return (await findRun(database(), id)) ?? notFound();
});

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  const run = await loadRun((await params).id);
  return { title: `${statusLabel(run.status, run.handedOver)}: ${runTitle(run)}` };
}

export default async function RunPage({ params }: Props): Promise<ReactNode> {
  const { id } = await params;
  const run = await loadRun(id);
  if (run.id !== id) redirect(`/runs/${run.id}`);
  const db = database();
  const [timeline, [instance], parent, handover, prompt, incidents, reports, traceUrl] = await Promise.all([
    readPricedTimeline(db, run),
    listInstances(db, Date.now(), run.instanceId),
    run.parentRunId === null ? undefined : findRun(db, run.parentRunId),
    readHandover(db, run),
    readPrompt(db, run),
    listIncidents(db, { run: run.id, limit: 5 }, Date.now()),
    run.flags.includes("duplicate") ? listSchedulerReports(db, run) : [],
    traceLinkOf(db, run),
  ]);
  const childIds = timeline.steps.flatMap(({ childRunId }) => childRunId ?? []);
  // A handed-over run waits for a turn of the main session to handle its text. That turn has no id yet, so until it
  // starts the page refreshes when any run changes.
  const awaitsTurn = run.handedOver && handover.takenBy === null && Date.now() - run.startedAt < MAX_WAIT_MS;
  const runIds = awaitsTurn ? undefined : [run.id, ...childIds, ...(handover.takenBy ? [handover.takenBy.id] : [])];
  return (
    <>
      <LiveRefresh topics={["runs"]} runIds={runIds} />
      <RunView
        run={run}
        timeline={timeline}
        instance={instance}
        parent={parent}
        handover={handover}
        prompt={prompt}
        reports={reports}
        traceUrl={traceUrl}
        canJudge={hasRole(await requireViewer(), "operator")}
        incidents={incidents.items}
      />
    </>
  );
}
