import { offsetIn } from "@/db/zones.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";

/** Every time zone's offset is a multiple of this, so every local day begins at a multiple of it. */
const STEP_MS = 15 * MINUTE;

/** Returns when the calendar day that holds `time` begins in a zone, and when the next one does. */
export function localDayOf(timeZone: string, time: number): { start: number; end: number } {
  const dayOf = (instant: number): number => Math.floor((instant + offsetIn(timeZone, instant)) / DAY);
  // A clock change can skip or repeat midnight, so the boundary is searched for instead of calculated.
  const startOf = (day: number): number => {
    let instant = day * DAY - offsetIn(timeZone, time) - 2 * HOUR;
    while (dayOf(instant) < day) instant += STEP_MS;
    return instant;
  };
  const today = dayOf(time);
  return { start: startOf(today), end: startOf(today + 1) };
}
