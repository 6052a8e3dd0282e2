import type { Zone } from "@/db/zones.ts";
import { wallClock } from "@/format/time.ts";
import type { ScheduleHour } from "@/health/schedule/schedule.ts";
import { isoTimeRange, runsLink } from "../scope/scope-view.ts";
import { DAY_MS, formatDayNumber } from "../time/ticks.ts";

/** What the parts of the schedule page need for their labels and links. Days are numbered from 1 January 1970. */
export interface ScheduleContext {
  /** The URL parameters of the page's filters, which every link keeps. */
  parameters: Record<string, string>;
  /** The page shows this day's week. On a phone it lists this day. */
  day: number;
  today: number;
  now: number;
  zone: Zone;
  /** A time in the hour whose due jobs are listed, if the user has opened one. */
  chosenTime: number | undefined;
}

/** In the order of day numbers. */
const WEEKDAYS = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"];

export const weekdayName = (day: number): string => WEEKDAYS[day % 7] ?? "";
export const dayName = (day: number): string => `${weekdayName(day)} ${formatDayNumber(day)}`;
export const hourName = (clockHour: number): string => `${String(clockHour).padStart(2, "0")}:00`;
export const minuteName = ({ zone }: ScheduleContext, time: number): string =>
  wallClock(zone.toLocal(time), true).slice(11, 16);

export function dayLink({ parameters, today }: ScheduleContext, day = today): string {
  return `/schedule?${new URLSearchParams({ ...parameters, date: wallClock(day * DAY_MS, true).slice(0, 10) })}`;
}

export function hourRunsLink(context: ScheduleContext, { from, to }: Pick<ScheduleHour, "from" | "to">): string {
  return runsLink(context, { ...isoTimeRange(from, to), only: "jobs" });
}

/** An hour that has ended opens its runs, and any other opens the list of its due jobs. */
export function hourLink(context: ScheduleContext, hour: Pick<ScheduleHour, "from" | "to">): string {
  if (hour.to <= context.now) return hourRunsLink(context, hour);
  return `/schedule?${new URLSearchParams({ ...context.parameters, hour: new Date(hour.from).toISOString() })}#due`;
}
