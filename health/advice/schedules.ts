import { isTimeZone } from "@/db/zones.ts";
import { staggerOf } from "../slots/timetable.ts";
import { DAY, listNames, MINUTE, utc, withCount } from "../words.ts";
import { cronCommand } from "./commands.ts";
import { cronScheduleOf, dueTimes, dueTimesInComingWeek, monthlyCost } from "./due-times.ts";
import { type AdviceInput, type EnabledJob, meanCost, type Suggestion } from "./input.ts";

/** The stagger windows to try. OpenClaw delays each job by a fixed amount within its window, to spread jobs out. */
const STAGGER_MINUTES = [2, 5, 10, 15, 30, 60];
const YEAR = 365 * DAY;

const minuteOf = (time: number): number => Math.floor(time / MINUTE);
const namesOf = (jobs: readonly EnabledJob[]): string => listNames(jobs.map(({ name }) => name));

/**
 * Finds minutes in which more jobs are due than the gateway can run at once. Interval jobs are left out, because a
 * delayed start shifts all their later starts, so they spread out by themselves. Jobs that are due every minute are
 * left out, because they cannot be moved.
 */
export function overloadedSchedules(input: AdviceInput): Suggestion[] {
  const byMinute = new Map<number, EnabledJob[]>();
  const gaps = new Map<EnabledJob, number>();
  for (const { job, times, delayMs } of dueTimesInComingWeek(input)) {
    const gap = times.reduce((least, time, index) => Math.min(least, time - (times[index - 1] ?? -Infinity)), Infinity);
    if (gap <= MINUTE) continue;
    gaps.set(job, gap);
    for (const minute of times.map((time) => minuteOf(time + delayMs)))
      byMinute.get(minute)?.push(job) ?? byMinute.set(minute, [job]);
  }

  const overloadedMinutes = [...byMinute]
    .filter(([, jobs]) => jobs.length > input.maxConcurrentRuns)
    .sort(([a, first], [b, second]) => second.length - first.length || a - b);
  const moved = new Set<EnabledJob>();
  return overloadedMinutes.flatMap(([minute, due]): Suggestion[] => {
    // Jobs that an earlier suggestion already staggers are not counted again.
    const jobs = due.filter((job) => !moved.has(job));
    if (jobs.length <= input.maxConcurrentRuns) return [];
    for (const job of jobs) moved.add(job);
    const stagger = staggerFor(jobs, Math.min(...jobs.map((job) => gaps.get(job) ?? 0)), input.maxConcurrentRuns);
    if (stagger === undefined) return [];
    const times = overloadedMinutes.filter(
      ([, others]) => others.length >= jobs.length && jobs.every((job) => others.includes(job)),
    );
    return [
      {
        kind: "schedule_pileup",
        jobs,
        title: `${jobs.length} jobs are due in the same minute, and the gateway runs ${input.maxConcurrentRuns} at once`,
        evidence: [
          `Due together: ${namesOf(jobs)}.`,
          `That happens ${withCount(times.length, "time")} in the coming week, as at ${utc(minute * MINUTE)}. The last to start wait for the others.`,
        ],
        remedy: `Let OpenClaw spread their starts over ${stagger} minutes.`,
        commands: jobs.map(({ sourceId }) => cronCommand("edit", sourceId, "--stagger", `${stagger}m`)),
        change: { type: "stagger", staggerMs: stagger * MINUTE },
        // A stagger of 0 is someone's request for exact timing.
        isSafe: jobs.every(({ definition }) => definition.schedule?.staggerMs !== 0),
      },
    ];
  });
}

/**
 * Returns the shortest stagger, in minutes, that brings the jobs within the gateway's limit, or else the one that
 * lowers the peak most. Returns undefined if no stagger helps.
 */
function staggerFor(jobs: readonly EnabledJob[], gapMs: number, maxConcurrentRuns: number): number | undefined {
  const currentStaggerMs = Math.min(
    ...jobs.map(({ definition: { schedule } }) => (typeof schedule?.staggerMs === "number" ? schedule.staggerMs : 0)),
  );
  const options = STAGGER_MINUTES.filter((minutes) => minutes * MINUTE > currentStaggerMs && minutes * MINUTE <= gapMs)
    .map((minutes) => ({ minutes, peak: Math.max(busiestMinute(jobs, minutes), maxConcurrentRuns) }))
    .sort((a, b) => a.peak - b.peak);
  return options.find(({ peak }) => peak < jobs.length)?.minutes;
}

function busiestMinute(jobs: readonly EnabledJob[], staggerMinutes: number): number {
  const counts: number[] = Array(staggerMinutes).fill(0);
  for (const { sourceId } of jobs) {
    const minute = minuteOf(staggerOf(sourceId, { staggerMs: staggerMinutes * MINUTE }));
    counts[minute] = (counts[minute] ?? 0) + 1;
  }
  return Math.max(...counts);
}

export function scheduleMistakes(input: AdviceInput): Suggestion[] {
  return [...missingZones(input), ...input.jobs.flatMap((job) => dayOrWeekdayMistake(job, input) ?? [])];
}

function missingZones(input: AdviceInput): Suggestion[] {
  const found = input.jobs.flatMap((job) => {
    const schedule = cronScheduleOf(job, input);
    // "Every ten minutes" and "every six hours" mean the same in any zone.
    const isZoneIndependent = /^@hourly$| \*(\/\d+)? [*?] \* [*?]$/.test(schedule?.expr ?? "");
    return schedule && !schedule.hasOwnZone && !isZoneIndependent ? { job, expr: schedule.expr } : [];
  });
  const [first] = found;
  if (first === undefined) return [];
  const { timeZone } = input;
  return [
    {
      kind: "schedule_trap",
      about: "zone",
      jobs: found.map(({ job }) => job),
      title: `${found.length === 1 ? `${first.job.name} has` : `${found.length} jobs have`} no time zone`,
      evidence: [
        `${listNames(found.map(({ job, expr }) => `${job.name} (${expr})`))}.`,
        `Such a schedule follows the host's zone${timeZone ? `, now ${timeZone}` : ""}, and shifts if the gateway moves to another zone.`,
      ],
      remedy: timeZone
        ? `Set the zone to keep the current times, or replace ${timeZone} with the intended zone.`
        : "Set ZONE to the intended time zone.",
      commands: found.map(({ job, expr }) =>
        cronCommand("edit", job.sourceId, "--cron", expr, "--tz", timeZone ?? { variable: "ZONE" }),
      ),
      change: { type: "time_zone", zone: isTimeZone(timeZone) ? timeZone : null },
      isSafe: isTimeZone(timeZone),
    },
  ];
}

/**
 * Finds a cron expression that restricts both the day of the month and the weekday, and so is due when either matches.
 */
function dayOrWeekdayMistake(job: EnabledJob, input: AdviceInput): Suggestion | undefined {
  const { expr = "", zone, hasOwnZone } = cronScheduleOf(job, input) ?? {};
  const [, time, day = "*", month, weekday = "*"] = /^((?:\S+ ){2,3})(\S+) (\S+) (\S+)$/.exec(expr) ?? [];
  // With a "+" before the weekday, croner (the cron library that OpenClaw uses) requires both fields to match.
  if (/^[*?]$/.test(day) || /^([*?]$|\+)/.test(weekday)) return undefined;
  const [either = 0, both = 0] = [weekday, `+${weekday}`].map(
    (field) => dueTimes(`0 0 ${day} ${month} ${field}`, zone, input.now, YEAR).length,
  );
  if (either === both) return undefined;
  const cost = monthlyCost(meanCost(job.runs), job, input);
  return {
    kind: "schedule_trap",
    about: "days",
    jobs: [job],
    title: `${job.name} runs when either its day of the month or its weekday matches`,
    evidence: [`${expr} is due on ${withCount(either, "day")} of the coming year. Both fields match on ${both}.`],
    monthlySavingUsd: cost && cost * (1 - both / either),
    remedy: "To require both, put a + before the weekday.",
    commands: [
      cronCommand(
        "edit",
        job.sourceId,
        "--cron",
        `${time}${day} ${month} +${weekday}`,
        ...(hasOwnZone && zone ? ["--tz", zone] : []),
      ),
    ],
  };
}
