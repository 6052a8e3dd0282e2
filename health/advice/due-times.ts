import { Cron } from "croner";
import { isTimeZone, offsetIn } from "@/db/zones.ts";
import { isTimeBased, staggerOf, zoneOf } from "../slots/timetable.ts";
import { DAY, MINUTE } from "../words.ts";
import { type AdviceInput, type EnabledJob, MONTH, textOf } from "./input.ts";

/*
 * Advice needs every due time of every job. Using a zone's current UTC offset is several times faster than applying the
 * zone's rules. A daylight saving change moves all of a zone's jobs equally, so the error matters little here.
 */

export interface CronSchedule {
  expr: string;
  /** The job's time zone, or the gateway's if the job has none. */
  zone: string | undefined;
  hasOwnZone: boolean;
}

const WEEK = 7 * DAY;

export function cronScheduleOf({ definition }: EnabledJob, { timeZone }: AdviceInput): CronSchedule | undefined {
  const { kind, expr } = definition.schedule ?? {};
  if (kind !== "cron") return undefined;
  const tz = zoneOf(definition.schedule ?? {});
  return { expr: textOf(expr).trim().replace(/\s+/g, " "), zone: tz || timeZone, hasOwnZone: Boolean(tz) };
}

/** Returns at most one due time per minute, and none for an expression that cannot be parsed. */
export function dueTimes(expr: string, zone: string | undefined, from: number, spanMs: number): number[] {
  const offset = isTimeZone(zone) ? offsetIn(zone, from) : 0;
  const [start, end] = [from + offset, from + offset + spanMs];
  const [, clock, calendar] = /^((?:\S+ ){2,3})(\S+ \S+ \S+)$/.exec(expr) ?? [];
  if (clock === undefined) return occurrences(expr, start, end).map((time) => time - offset);
  // Days and times of day are computed separately, so that a job due every minute needs only one day's search.
  const midnight = start - (start % DAY);
  const times = occurrences(`${clock}* * *`, midnight - 1000, midnight + DAY - 1000);
  return occurrences(`0 0 ${calendar}`, midnight - 1000, end)
    .flatMap((day) => times.map((time) => day + time - midnight))
    .filter((time) => time > start && time <= end)
    .map((time) => time - offset);
}

function occurrences(expr: string, from: number, to: number): number[] {
  const times: number[] = [];
  try {
    const cron = new Cron(expr, { utcOffset: 0 });
    const after = (time: number): number => cron.nextRun(new Date(time))?.getTime() ?? Infinity;
    for (let due = after(from); due <= to; due = after(due - (due % MINUTE) + MINUTE - 1000)) times.push(due);
  } catch {
    return [];
  }
  return times;
}

/**
 * Returns each cron job's due times for the coming week, without its stagger (`delayMs`, the fixed delay that OpenClaw
 * adds to spread jobs out). Each distinct schedule is computed once.
 */
export function dueTimesInComingWeek(input: AdviceInput): { job: EnabledJob; times: number[]; delayMs: number }[] {
  const known = new Map<string, number[]>();
  return input.jobs.flatMap((job) => {
    const schedule = cronScheduleOf(job, input);
    if (schedule === undefined || !isTimeBased(job.definition)) return [];
    const key = `${schedule.expr} ${schedule.zone}`;
    const times = known.get(key) ?? dueTimes(schedule.expr, schedule.zone, input.now, WEEK);
    known.set(key, times);
    return { job, times, delayMs: staggerOf(job.sourceId, job.definition.schedule ?? {}) };
  });
}

/** Estimates the number of runs from the schedule. Returns null for a job that its schedule alone does not start. */
function runsPerMonth(job: EnabledJob, input: AdviceInput): number | null {
  if (!isTimeBased(job.definition)) return null;
  const { kind, everyMs } = job.definition.schedule ?? {};
  if (kind === "every") return typeof everyMs === "number" && everyMs > 0 ? MONTH / everyMs : null;
  const schedule = cronScheduleOf(job, input);
  if (schedule === undefined) return null;
  // 13 weeks is a whole number of weeks that is close to three months.
  return (dueTimes(schedule.expr, schedule.zone, input.now, 13 * WEEK).length * MONTH) / (13 * WEEK);
}

export function monthlyCost(costPerRun: number | null, job: EnabledJob, input: AdviceInput): number | null {
  const runs = costPerRun === null ? null : runsPerMonth(job, input);
  return runs === null || costPerRun === null ? null : runs * costPerRun;
}
