import { z } from "zod";
import { instantsOf, isTimeZone, offsetIn } from "./zones.ts";

const MINUTE = 60_000;
const DAY = 86_400_000;
const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;

export type Weekday = (typeof WEEKDAYS)[number];

const localTime = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, "Must be a time such as 22:00");

/**
 * The weekly windows in which a recurring silence mutes alerts. A window opens at `start` on each of `days`. If `end`
 * is not later than `start`, it closes on the next day.
 */
export const recurrenceSchema = z.strictObject({
  timeZone: z.string().max(100).refine(isTimeZone, "Must be a time zone, such as Europe/Berlin"),
  days: z
    .array(z.enum(WEEKDAYS))
    .min(1, "Choose at least one day")
    .default([...WEEKDAYS]),
  start: localTime,
  end: localTime,
});

export type Recurrence = z.output<typeof recurrenceSchema>;

export interface Window {
  from: number;
  to: number;
}

/**
 * Returns the window that is open now, or else the next one. Windows that touch count as one, whose `to` is infinite if
 * they leave no gap. The `from` of an open window is not after `now`, but may be later than its real start.
 */
export function currentOrNextWindow({ timeZone, days, start, end }: Recurrence, now: number): Window {
  const today = Math.floor((now + offsetIn(timeZone, now)) / DAY);
  const [opensAfter, closesAfter] = [sinceMidnight(start), sinceMidnight(end) + (end > start ? 0 : DAY)];
  let found: Window | undefined;
  // A clock change can skip a weekly window, so the next one can be two weeks away.
  for (let day = today - 1; day <= today + 14; day++) {
    if (found && day * DAY - DAY > found.to) return found;
    if (!days.some((name) => WEEKDAYS.indexOf(name) === (day + 3) % 7)) continue;
    const from = firstReached(timeZone, day * DAY + opensAfter);
    const to = lastReached(timeZone, day * DAY + closesAfter);
    if (to <= Math.max(from, now)) continue;
    if (found && from > found.to) return found;
    found = { from: found?.from ?? from, to };
  }
  const from = found?.from ?? Number.POSITIVE_INFINITY;
  return { from, to: found && found.to - from <= 8 * DAY ? found.to : Number.POSITIVE_INFINITY };
}

function sinceMidnight(time: string): number {
  return (Number(time.slice(0, 2)) * 60 + Number(time.slice(3))) * MINUTE;
}

/**
 * Returns the first instant at which the zone's clocks show a local time. If a clock change skips that time, returns
 * the instant of the change.
 */
function firstReached(timeZone: string, local: number): number {
  return instantsOf(timeZone, local)[0] ?? firstReached(timeZone, local + MINUTE);
}

/**
 * Returns the last instant at which the zone's clocks advance to a local time. Being set back to that time does not
 * count, so this looks for the end of the minute before it.
 */
function lastReached(timeZone: string, local: number): number {
  const minuteBefore = instantsOf(timeZone, local - MINUTE).at(-1);
  return minuteBefore === undefined ? firstReached(timeZone, local) : minuteBefore + MINUTE;
}
