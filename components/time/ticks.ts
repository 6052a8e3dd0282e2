import { formatDayAndMonth, offsetAt, wallClock } from "@/format/time.ts";

const MINUTE = 60_000;
const STEP_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7200, 14_400, 43_200];

/** Returns up to `maxTicks` times that are round in the user's time zone. */
export function timeTicks(from: number, to: number, maxTicks: number, isUtc: boolean): number[] {
  const wanted = (to - from) / maxTicks / MINUTE;
  const step =
    (STEP_MINUTES.find((minutes) => minutes > wanted) ?? (Math.floor(wanted / 43_200) + 1) * 43_200) * MINUTE;
  const offset = (time: number): number => offsetAt(time, isUtc) * MINUTE;
  const ticks = new Set<number>();
  for (let wallTime = Math.ceil((from + offset(from)) / step) * step; wallTime < to + offset(to); wallTime += step)
    ticks.add(wallTime - offset(wallTime - offset(wallTime)));
  return [...ticks].filter((tick) => tick >= from && tick < to);
}

/** A tick at midnight shows the date instead of the time. */
export function formatTick(time: number, isUtc: boolean): string {
  const wallTime = wallClock(time, isUtc);
  return wallTime.endsWith("T00:00:00") ? formatDayAndMonth(wallTime) : wallTime.slice(11, 16);
}

export function formatMinute(time: number, isUtc: boolean): string {
  const wallTime = wallClock(time, isUtc);
  return `${formatDayAndMonth(wallTime)} ${wallTime.slice(11, 16)}`;
}

export const DAY_MS = 86_400_000;

/** Days are numbered from 1 January 1970. */
export function formatDayNumber(day: number): string {
  return formatDayAndMonth(wallClock(day * DAY_MS, true));
}
