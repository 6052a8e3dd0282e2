import type { Cron } from "croner";
import { Cron as OpenClawCron } from "croner-10";
import { isAtLeast } from "@/contract/openclaw-versions.ts";
import { parseCrontab } from "@/db/crontab.ts";
import { instantsOf, offsetIn } from "@/db/zones.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";

/*
 * Schedulers read the same cron expression differently. Each function here follows one of them, including its faults,
 * and throws if the expression cannot be parsed.
 */

/** Returns the first time after `time` that the scheduler runs the expression, or null if there is none. */
export type NextTime = (time: number) => number | null;

/** Ends the search for an expression that only ever matches times that a clock change skips. */
const MAX_CANDIDATES = 4000;
const LONGEST_CLOCK_CHANGE_MS = 3 * HOUR;

/**
 * OpenClaw uses version 10 of the cron library croner, which differs from later versions: it can skip the first days of
 * March if the expression names a day that February lacks, and with `?` as one day field it runs every day.
 */
export function openClawTimes(expression: string, zone: string, version: string | undefined): NextTime {
  if (isAtLeast(version, 2026, 8)) {
    const nextLocal = nextTimeOf(new OpenClawCron(expression, { utcOffset: 0 }));
    // A local time that a clock change skips does not run, and one that it repeats runs only the first time.
    return (time) =>
      firstAfter(time, time + offsetIn(zone, time), nextLocal, (local) => instantsOf(zone, local).slice(0, 1));
  }
  const next = nextTimeOf(new OpenClawCron(expression, { timezone: zone }));
  // In a repeated hour croner can return a past time. These versions then continue from the next midnight in UTC.
  return (time) => {
    for (const from of [time, time - (time % 1000) + 1000, time - (time % DAY) + DAY]) {
      const candidate = next(from);
      if (candidate === null || candidate > time) return candidate;
    }
    return null;
  };
}

/** Follows Vixie cron and cronie, the usual system cron daemons on Linux. */
export function crontabTimes(expression: string, zone: string): NextTime {
  const [minute, hour] = expression.split(/\s+/).map((field) => field.startsWith("*"));
  const nextLocal = nextTimeOf(parseCrontab(expression));
  if (minute || hour || expression === "@hourly") {
    // A wildcard job runs whenever the clock shows a matching time, so it runs again in a repeated hour.
    return (time) => {
      const offsets = new Set([offsetIn(zone, time), offsetIn(zone, time + LONGEST_CLOCK_CHANGE_MS)]);
      const times = [...offsets].flatMap(
        (offset) => firstAfter(time, time + offset, nextLocal, (local) => instantsOf(zone, local)) ?? [],
      );
      return times.length === 0 ? null : Math.min(...times);
    };
  }
  // A job with a fixed time runs once. If a clock change skips that time, it runs right after the change.
  const runsAt = (local: number): number[] => {
    const [first] = instantsOf(zone, local);
    return first === undefined ? runsAt(local + MINUTE) : [first];
  };
  return (time) => firstAfter(time, time + offsetIn(zone, time), nextLocal, runsAt);
}

function nextTimeOf(cron: Cron | OpenClawCron): NextTime {
  return (time) => {
    try {
      return cron.nextRun(new Date(time))?.getTime() ?? null;
    } catch (error) {
      // Croner 10 overflows the stack on some expressions that never match.
      if (error instanceof RangeError) return null;
      throw error;
    }
  };
}

/** Goes through the matching local times after `fromLocal`, and returns the first run that is after `time`. */
function firstAfter(
  time: number,
  fromLocal: number,
  nextLocal: NextTime,
  runsAt: (local: number) => number[],
): number | null {
  let local = nextLocal(fromLocal);
  for (let tried = 0; local !== null && tried < MAX_CANDIDATES; tried++) {
    const run = runsAt(local).find((instant) => instant > time);
    if (run !== undefined) return run;
    local = nextLocal(local);
  }
  return null;
}
