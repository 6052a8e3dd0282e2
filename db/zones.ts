/** Converts between instants and a zone's local times, which are given as if they were UTC. */
export interface Zone {
  toLocal(time: number): number;
  /** Returns the first instant at which the zone's clocks have reached a local time. */
  toInstant(local: number): number;
}

export const UTC: Zone = { toLocal: (time) => time, toInstant: (local) => local };

const MINUTE = 60_000;
const DAY = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

/** Returns a zone's offset from UTC at a given time, in milliseconds. Throws if the zone does not exist. */
export function offsetIn(timeZone: string, time: number): number {
  // Names are not case-sensitive, and a request can spell one in any way.
  const key = timeZone.toLowerCase();
  const format = formats.get(key) ?? new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  formats.set(key, format);
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(time)) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

/**
 * Returns the instants at which a zone's clocks show a local time, which is given as if it were UTC. There are none if
 * a clock change skips that time, and two, earliest first, if one repeats it.
 */
export function instantsOf(timeZone: string, local: number): number[] {
  const [before, after] = [offsetIn(timeZone, local - DAY), offsetIn(timeZone, local + DAY)];
  if (before === after) return [local - before];
  return [local - before, local - after].filter((instant) => instant + offsetIn(timeZone, instant) === local);
}

export function zoneNamed(timeZone: string): Zone {
  if (timeZone === "UTC") return UTC;
  const toLocal = (time: number): number => time + offsetIn(timeZone, time);
  // A local time that a clock change skips is reached at the change.
  const toInstant = (local: number): number => instantsOf(timeZone, local)[0] ?? toInstant(local + 15 * MINUTE);
  return { toLocal, toInstant };
}

export function isTimeZone(name: unknown): name is string {
  try {
    return typeof name === "string" && Number.isFinite(offsetIn(name, 0));
  } catch {
    return false;
  }
}
