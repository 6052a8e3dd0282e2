import type { JobList } from "@/components/jobs/jobs-view.tsx";
import { toMarkerTuple } from "@/components/runs/marker-shapes.ts";
import { pack } from "@/components/ui/packed.ts";
import { ROWS_PER_PAGE } from "@/components/ui/row-limit.ts";
import type { Database } from "@/db/client.ts";
import { JOB_HEALTHS } from "@/db/queries/job-health.ts";
import { asOverviews, type JobState, listJobStates } from "@/db/queries/job-overviews.ts";
import { readSortValues, type SortableStat } from "@/db/queries/job-stats.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { scheduleInWords } from "@/format/schedule.ts";

type SortValue = string | number | null;

const scheduleText = ({ schedule, timeZone }: JobState): string => scheduleInWords(schedule, timeZone);

/** The keys of both maps are column ids of the jobs table. */
const STATE_SORT_KEYS = new Map<string, (job: JobState) => SortValue>([
  ["health", ({ health }) => JOB_HEALTHS.indexOf(health)],
  ["job", ({ name }) => name.toLowerCase()],
  ["instance", ({ instanceName }) => instanceName],
  ["schedule", scheduleText],
  ["nextDue", ({ nextDueAt }) => nextDueAt],
]);
const STAT_SORT_KEYS = new Map<string, SortableStat>([
  ["success", "successRate"],
  ["typical", "typicalMs"],
  ["lastSuccess", "lastSuccessAt"],
  ["cost", "costUsd"],
]);

/**
 * Returns the page of jobs that the URL asks for. Statistics are read only for the jobs on that page, except for the
 * one that the list is sorted by.
 */
export async function readJobList(
  db: Database,
  scope: Scope,
  { q = "", health, removed, sort: requestedSort = "", order, page: requestedPage }: Record<string, string | undefined>,
  now: number,
): Promise<JobList> {
  const allJobs = await listJobStates(db, scope, now);
  const [words, healths] = [q.toLowerCase().match(/\S+/g), health ? health.split(",") : undefined];
  const matching = allJobs.filter((job) => {
    if (job.removed ? removed !== "true" : healths?.includes(job.health) === false) return false;
    const text = words && `${job.name} ${job.instanceName} ${scheduleText(job)}`.toLowerCase();
    return words?.every((word) => text?.includes(word)) ?? true;
  });

  const sort = STATE_SORT_KEYS.has(requestedSort) || STAT_SORT_KEYS.has(requestedSort) ? requestedSort : "health";
  const statKey = STAT_SORT_KEYS.get(sort);
  const stats =
    statKey &&
    (await readSortValues(
      db,
      statKey,
      matching.map(({ id }) => id),
      scope,
    ));
  const sorted = matching
    .map((job) => ({ job, value: (stats ? stats.get(job.id) : STATE_SORT_KEYS.get(sort)?.(job)) ?? null }))
    .sort((a, b) => compare(a.value, b.value, order === "desc"))
    .map(({ job }) => job);

  const pages = Math.max(Math.ceil(sorted.length / ROWS_PER_PAGE), 1);
  const page = Math.min(Math.max(Math.floor(Number(requestedPage)) || 1, 1), pages);
  const shown = await asOverviews(db, sorted.slice((page - 1) * ROWS_PER_PAGE, page * ROWS_PER_PAGE), scope);
  const counts: JobList["counts"] = {};
  for (const job of allJobs) counts[job.health] = (counts[job.health] ?? 0) + 1;
  const jobs = shown.map(({ schedule, timeZone, recent, ...job }) => ({
    ...job,
    scheduleWords: scheduleInWords(schedule, timeZone),
    recent: recent.map(toMarkerTuple),
  }));
  const inState = (state: JobState["health"]): number => matching.filter((job) => job.health === state).length;
  const inactive = { disabled: inState("disabled"), removed: inState("removed") };
  return {
    jobs: pack(jobs),
    counts,
    matching: { enabled: matching.length - inactive.disabled - inactive.removed, ...inactive },
    sort,
    page,
    pages,
  };
}

/** Unknown values come last in either direction. */
function compare(a: SortValue, b: SortValue, isDescending: boolean): number {
  if (a === null || b === null || a === b) return Number(a === null) - Number(b === null);
  return a < b === isDescending ? 1 : -1;
}
