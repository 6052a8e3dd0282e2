import { setImmediate } from "node:timers/promises";
import type { ScheduledJob, Scheduler } from "@/db/queries/schedule.ts";
import type { Definition } from "../monitored.ts";
import { isTimeBased, staggerOf, type Timetable, timetableOf } from "../slots/timetable.ts";
import { DAY, HOUR } from "../words.ts";
import type { Week } from "./week.ts";

/** When a job is due in the rest of a week. */
export interface DueTimes {
  /** In order. They are complete if `isFixed`, and otherwise include at least the first of each hour. */
  times: number[];
  /**
   * True if the job starts at exactly these times. False for an interval job, because a late start moves all its later
   * ones, and for a job that is due too often to list.
   */
  isFixed: boolean;
  /** How many times the schedule is due on its busiest day, as far as `times` would tell. Undefined if it is not due. */
  mostInDay: number | undefined;
}

const MAX_TIMES_IN_HOUR = 12;
const MAX_CACHE_ENTRIES = 4000;

/** Working out a week of a cron expression is slow, and the result is the same for every job and request. */
const cache = new Map<string, DueTimes | undefined>();

/** Resolves to undefined if the job's schedule does not say when it runs. */
export async function dueTimesOf(
  job: ScheduledJob,
  scheduler: Scheduler,
  week: Week,
  now: number,
): Promise<DueTimes | undefined> {
  const definition: Definition = job.definition;
  if (!isTimeBased(definition)) return undefined;
  const { schedule = {}, payload } = definition;
  const timetableFor = (planned: Definition): Timetable | undefined =>
    timetableOf(job.sourceId, planned, scheduler.timeZone ?? undefined, scheduler.version ?? undefined);
  if (schedule.kind !== "cron") {
    const timetable = timetableFor(definition);
    if (timetable?.everyMs) return intervalTimes(job, timetable, timetable.everyMs, week, now);
    return timetable && timesBetween(timetable, Math.max(week.from, now + 1), week);
  }

  const { timeZone, version } = scheduler;
  const cachedTimes = async (
    planned: Record<string, unknown>,
    delayMs: number,
    from: number,
    to: number,
  ): Promise<DueTimes | undefined> => {
    const key = JSON.stringify([planned, delayMs, payload?.kind, timeZone, version, from, to]);
    if (cache.has(key)) return cache.get(key);
    const timetable = timetableFor({ ...definition, schedule: planned });
    const due = timetable && timesBetween(timetable, from, { to });
    if (cache.size >= MAX_CACHE_ENTRIES) cache.clear();
    cache.set(key, due);
    // Other requests are served between expressions.
    await setImmediate();
    return due;
  };
  const coming = (due: DueTimes | undefined, delayMs: number): DueTimes | undefined => {
    const from = Math.max(week.from, now + 1);
    return (
      due && { ...due, times: due.times.map((time) => time + delayMs).filter((time) => time >= from && time < week.to) }
    );
  };

  // Jobs with one expression differ only by their stagger, which is added afterwards.
  const delay = staggerOf(job.sourceId, schedule);
  const [from, to] = [week.from - Math.ceil(delay / HOUR) * HOUR, week.to - Math.floor(delay / HOUR) * HOUR];
  const shared = await cachedTimes({ ...schedule, staggerMs: 0 }, 0, from, to);
  if (shared === undefined || shared.isFixed || delay === 0) return coming(shared, delay);
  // Times that were left out of an incomplete list could be the only ones that the stagger moves into another hour.
  return coming(await cachedTimes(schedule, delay, week.from, week.to), 0);
}

function timesBetween(timetable: Timetable, from: number, { to }: Pick<Week, "to">): DueTimes {
  const times: number[] = [];
  let [isFixed, mostInDay, firstInDay] = [true, 0, 0];
  for (let time = timetable.after(from - 1); time !== null && time < to; ) {
    times.push(time);
    while ((times[firstInDay] ?? time) <= time - DAY) firstInDay++;
    mostInDay = Math.max(mostInDay, times.length - firstInDay);
    // If a job is due too often to list, the search jumps to the next quarter of an hour. In every time zone an hour
    // begins on such a quarter, so the first time of each hour is still found.
    const isTooOften = time - (times.at(-1 - MAX_TIMES_IN_HOUR) ?? -Infinity) < HOUR;
    isFixed &&= !isTooOften;
    time = timetable.after(isFixed ? time : time - (time % (HOUR / 4)) + HOUR / 4 - 1);
  }
  return { times, isFixed, mostInDay: mostInDay || undefined };
}

function intervalTimes(
  { nextRunAt }: ScheduledJob,
  timetable: Timetable,
  everyMs: number,
  { hours }: Week,
  now: number,
): DueTimes {
  const next = nextRunAt !== null && nextRunAt > now ? nextRunAt : (timetable.after(now) ?? Infinity);
  const times: number[] = [];
  for (const { from, to } of hours) {
    const time = next + Math.max(Math.ceil((from - next) / everyMs), 0) * everyMs;
    if (time < to) times.push(time);
  }
  return { times, isFixed: false, mostInDay: Math.ceil(DAY / everyMs) };
}
