import type { Zone } from "@/db/zones.ts";
import { DAY, HOUR } from "../words.ts";

export interface LocalHour {
  from: number;
  to: number;
  /** The day's number, counted from 1 January 1970. */
  day: number;
  /** The hour on the clock. A clock change skips one, or repeats one. */
  clockHour: number;
}

export interface Week {
  from: number;
  to: number;
  /** The day number of the Monday. */
  firstDay: number;
  hours: LocalHour[];
}

export const dayAt = (zone: Zone, time: number): number => Math.floor(zone.toLocal(time) / DAY);

/** Returns the week from Monday to Sunday that holds a day. */
export function weekOf(zone: Zone, day: number): Week {
  // 1 January 1970 was a Thursday.
  const firstDay = day - ((day + 3) % 7);
  const [from, to] = [zone.toInstant(firstDay * DAY), zone.toInstant((firstDay + 7) * DAY)];
  const hours: LocalHour[] = [];
  for (let start = from; start < to; ) {
    const local = zone.toLocal(start);
    const end = Math.min(start + HOUR - (local % HOUR), to);
    hours.push({ from: start, to: end, day: Math.floor(local / DAY), clockHour: Math.floor((local % DAY) / HOUR) });
    start = end;
  }
  return { from, to, firstDay, hours };
}
