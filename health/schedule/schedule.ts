import type { Queryable } from "@/db/client.ts";
import {
  type HourRuns,
  listScheduledJobs,
  listSchedulers,
  type Outcomes,
  readRunsByHour,
  readRunsByJob,
} from "@/db/queries/schedule.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { dueTimesOf } from "./due-times.ts";
import { findPileUps, isOverLimit, type PileUp, type PlannedJob } from "./pile-ups.ts";
import type { LocalHour, Week } from "./week.ts";

export interface JobName {
  id: string;
  name: string;
}

/** Frequent jobs are counted only under `frequent`, so that they do not hide the others. */
export interface ScheduleHour extends LocalHour {
  ran: Outcomes;
  /** The number of jobs that ran or are due, and of those that are still due. An hour with no job is free. */
  jobCount: number;
  dueCount: number;
  /** The first few jobs: those with a failed, missed or suspect run, and then those that run least often. */
  jobs: JobName[];
  frequent: { ran: Outcomes; dueCount: number };
  /** In some minute, more jobs are due than their gateway can run at once. */
  isOverloaded: boolean;
}

export interface Schedule {
  from: number;
  to: number;
  hours: ScheduleHour[];
  /** The hours on the clock that are free on every day. */
  freeClockHours: number[];
  pileUps: {
    at: number;
    occurrences: number;
    instanceId: string;
    instanceName: string;
    runSlots: number;
    jobs: JobName[];
  }[];
  /** Those with the most failed or missed runs come first. */
  frequentJobs: (JobName & { ran: Outcomes })[];
  /** Enabled jobs whose coming runs cannot be known. */
  unpredictableJobs: JobName[];
  /** How many jobs are due in the rest of the week, and how many of those are known only from an import. */
  dueJobCount: number;
  importedDueJobCount: number;
  /** The jobs that are still due in the hour that was asked for, each with its first time. */
  dueInHour: (JobName & { at: number; isFrequent: boolean })[] | null;
}

const FREQUENT_RUNS_IN_DAY = 12;
const JOBS_NAMED_IN_HOUR = 3;
const MAX_PILE_UPS = 5;
const NO_RUNS: Outcomes = { runs: 0, ok: 0, suspect: 0, failed: 0, missed: 0, running: 0 };

const nameOf = ({ id, name }: JobName): JobName => ({ id, name });
const outcomesOf = ({ runs, ok, suspect, failed, missed, running }: Outcomes = NO_RUNS): Outcomes => ({
  runs,
  ok,
  suspect,
  failed,
  missed,
  running,
});

/** `chosenTime` is any time in the hour whose due jobs are wanted. */
export async function readSchedule(
  db: Queryable,
  filter: Omit<Scope, "from" | "to">,
  week: Week,
  now: number,
  chosenTime?: number,
): Promise<Schedule> {
  const scope = { ...filter, from: week.from, to: week.to };
  const [stored, schedulers, runsByJob] = await Promise.all([
    listScheduledJobs(db, scope),
    listSchedulers(db, scope),
    readRunsByJob(db, scope),
  ]);
  const schedulerById = new Map(schedulers.map((scheduler) => [scheduler.id, scheduler]));
  const jobs: PlannedJob[] = [];
  for (const job of stored) {
    const scheduler = schedulerById.get(job.instanceId);
    jobs.push({ ...job, due: job.isActive && scheduler ? await dueTimesOf(job, scheduler, week, now) : undefined });
  }

  // A job's schedule decides whether it is frequent, so that a day of retries does not make it so. Its past runs decide
  // only if the schedule gives no due times.
  const mostInDay = ({ id, due }: PlannedJob): number => due?.mostInDay ?? runsByJob.get(id)?.mostInDay ?? 0;
  const isFrequent = (job: PlannedJob): boolean => mostInDay(job) >= FREQUENT_RUNS_IN_DAY;
  const dueJobs = jobs.filter(({ due }) => due?.times.length);
  const inWeek = jobs.filter(({ id, due }) => due?.times.length || runsByJob.has(id));
  // The hours of the grid list these jobs by name. Frequent jobs are only counted.
  const named = inWeek.filter((job) => !isFrequent(job)).sort((a, b) => mostInDay(a) - mostInDay(b));
  const frequent = inWeek.filter(isFrequent);
  const edges = [...week.hours.map(({ from }) => from), week.to];
  const runs =
    runsByJob.size === 0
      ? []
      : await readRunsByHour(
          db,
          scope,
          { first: 0, edges },
          named.map(({ id }) => id),
        );

  const pileUps = findPileUps(dueJobs, schedulers);
  const hours = fillHours(week, { named, frequent }, runs, pileUps);
  const busyClockHours = new Set(hours.filter(({ jobCount }) => jobCount > 0).map(({ clockHour }) => clockHour));
  const chosen =
    chosenTime === undefined ? undefined : week.hours.find(({ from, to }) => from <= chosenTime && chosenTime < to);
  return {
    from: week.from,
    to: week.to,
    hours,
    freeClockHours: Array.from({ length: 24 }, (_, hour) => hour).filter((hour) => !busyClockHours.has(hour)),
    pileUps: pileUps.slice(0, MAX_PILE_UPS).map(({ scheduler, jobs: together, times, runSlots }) => ({
      at: times[0] ?? week.from,
      occurrences: times.length,
      instanceId: scheduler.id,
      instanceName: scheduler.name,
      runSlots,
      jobs: together.map(nameOf),
    })),
    frequentJobs: frequent
      .map((job) => ({ ...nameOf(job), ran: outcomesOf(runsByJob.get(job.id)) }))
      .sort(({ ran: a }, { ran: b }) => b.failed + b.missed - a.failed - a.missed || b.runs - a.runs),
    unpredictableJobs: week.to > now ? jobs.filter(({ isActive, due }) => isActive && !due).map(nameOf) : [],
    dueJobCount: dueJobs.length,
    importedDueJobCount: dueJobs.filter(({ imported }) => imported).length,
    dueInHour: chosen
      ? dueJobs
          .flatMap((job) => {
            const at = job.due?.times.find((time) => time >= chosen.from && time < chosen.to);
            return at === undefined ? [] : { ...nameOf(job), at, isFrequent: isFrequent(job) };
          })
          .sort((a, b) => a.at - b.at)
      : null,
  };
}

function fillHours(
  week: Week,
  { named, frequent }: Record<"named" | "frequent", PlannedJob[]>,
  runs: HourRuns[],
  pileUps: PileUp[],
): ScheduleHour[] {
  const [namedDue, frequentDue] = [named, frequent].map((jobs) =>
    indexesByHour(
      week,
      jobs.map(({ due }) => due?.times ?? []),
    ),
  );
  const overloads = indexesByHour(
    week,
    pileUps.filter(isOverLimit).map(({ times }) => times),
  );
  const runsOf = new Map(runs.map((row) => [`${row.period} ${row.isNamed}`, row]));
  return week.hours.map((hour, period) => {
    const [ran, due = []] = [runsOf.get(`${period} true`), namedDue?.[period]];
    const indexes = [...new Set([...(ran?.jobIndexes ?? []), ...due])];
    return {
      ...hour,
      ran: outcomesOf(ran),
      jobCount: indexes.length,
      dueCount: due.length,
      jobs: indexes
        .slice(0, JOBS_NAMED_IN_HOUR)
        .flatMap((index) => named[index] ?? [])
        .map(nameOf),
      frequent: { ran: outcomesOf(runsOf.get(`${period} false`)), dueCount: frequentDue?.[period]?.length ?? 0 },
      isOverloaded: Boolean(overloads[period]?.length),
    };
  });
}

/** Returns, for each hour, the indexes of the lists that have a time in it. Each list is in order and within the week. */
function indexesByHour({ hours }: Week, lists: number[][]): number[][] {
  const byHour = hours.map((): number[] => []);
  lists.forEach((times, index) => {
    let period = 0;
    for (const time of times) {
      while (time >= (hours[period]?.to ?? Infinity)) period++;
      if (byHour[period]?.at(-1) !== index) byHour[period]?.push(index);
    }
  });
  return byHour;
}
