import type { Metadata } from "next";
import { notFound } from "next/navigation";
import { cache, type ReactNode } from "react";
import { readControls } from "@/app/_loaders/controls.ts";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readJobRepairSettings } from "@/app/_loaders/repairs.ts";
import { readRunScope } from "@/app/_loaders/scope.ts";
import { hasRole } from "@/auth/access.ts";
import { JobControls } from "@/components/control/job-controls.tsx";
import { ExternalJobActions } from "@/components/external/job-actions.tsx";
import { JobView } from "@/components/job/job-view.tsx";
import { TOTALS_REFRESH_GAP_MS } from "@/components/scope/scoped-page.tsx";
import { LiveRefresh } from "@/components/shell/live.tsx";
import { JobTags } from "@/components/tags/job-tags.tsx";
import { fieldsOf } from "@/contract/fields.ts";
import { listRepairs } from "@/control/repairs/list.ts";
import { listIncidents } from "@/db/queries/incidents.ts";
import { calendarDaysOf, listJobEdits, readJobHistory } from "@/db/queries/job-history.ts";
import { listJobOverviews } from "@/db/queries/job-overviews.ts";
import { findJob } from "@/db/queries/jobs.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { DAY_MS } from "@/db/rollups.ts";
import type { JobRow } from "@/db/schema/jobs.ts";
import { readTagsOfJob } from "@/db/tags.ts";
import { diagnoseIfFailing } from "@/health/diagnosis/diagnose.ts";
import { readJobRules, readRules } from "@/health/settings.ts";
import { settingsOf } from "@/ingest/external/jobs.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { database } from "@/server/services.ts";

interface Props {
  params: Promise<{ id: string }>;
  searchParams: SearchParams;
}

const loadJob = cache(async (id: string): Promise<JobRow> => {
  await requireViewer();
  return (await findJob(database(), id)) ?? notFound();
});

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  return { title: (await loadJob((await params).id)).name };
}

export default async function JobPage({ params, searchParams }: Props): Promise<ReactNode> {
  const record = await loadJob((await params).id);
  const { id, instanceId, sourceId, definition } = record;
  const canChange = hasRole(await requireViewer(), "operator");
  const chosen = await readRunScope(searchParams, DEFAULT_RANGES.job, { id, instanceId });
  const { instance: _instance, ...parameters } = chosen.view.parameters;
  const [db, scope, now] = [database(), { ...chosen.scope, instanceIds: [instanceId] }, chosen.now];
  const calendarEndsAt = now - scope.to > DAY_MS ? scope.to - 1 : now;
  const { sort, order } = await pageParameters(searchParams);
  const sorting = runQuerySchema.safeParse({ sort, order }).data ?? runQuerySchema.parse({});
  const [[job], history, edits, incidents, runs, rules, overrides, repairs, jobControl, diagnosis, tags] =
    await Promise.all([
      listJobOverviews(db, scope, now, id),
      readJobHistory(db, id, scope, calendarEndsAt, chosen.zone),
      listJobEdits(db, instanceId, id),
      listIncidents(db, { job: id, state: "open", limit: 10 }, now),
      listRuns(db, { ...sorting, job: [id], from: scope.from, to: scope.to, limit: 10 }),
      readRules(db),
      readJobRules(db, id),
      listRepairs(db, { instance: [instanceId], job: id, limit: 5 }),
      canChange ? readControls(db, instanceId, [id], { jobId: id }, now) : undefined,
      diagnoseIfFailing(db, id, now),
      readTagsOfJob(db, id),
    ]);
  const isExternal = chosen.view.instances.some(
    (instance) => instance.id === instanceId && instance.liveness === "external",
  );
  const isN8n = fieldsOf(definition?.payload).scheduler === "n8n";
  return (
    <>
      <LiveRefresh topics={["runs", "actions"]} gapMs={TOTALS_REFRESH_GAP_MS} />
      <JobView
        job={job ?? notFound()}
        sourceId={sourceId}
        isExternal={isExternal}
        definition={definition}
        history={history}
        edits={edits}
        diagnosis={diagnosis}
        incidents={incidents.items}
        runs={runs.items}
        alerts={{ rules, overrides, canChange }}
        repairs={repairs.items}
        repairSettings={await readJobRepairSettings(db, overrides)}
        actions={
          jobControl &&
          !record.removed &&
          !isN8n &&
          (isExternal ? (
            <ExternalJobActions id={id} settings={settingsOf(record)} />
          ) : (
            <JobControls {...jobControl.controls} />
          ))
        }
        tags={<JobTags jobId={id} {...tags} canChange={canChange} />}
        recentActions={jobControl?.recent ?? []}
        view={{ ...chosen.view, parameters }}
        calendar={{ days: calendarDaysOf(chosen.zone, calendarEndsAt), endsToday: calendarEndsAt === now }}
      />
    </>
  );
}
