import { z } from "zod";
import { instantsOf, offsetIn } from "@/db/zones.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";

export const TIME_EXAMPLES = '"last night", "today", "yesterday", "12h", "7d", "this month" or an ISO 8601 time';

const NIGHT_START = 18 * HOUR;
const UNITS: readonly [name: RegExp, ms: number][] = [
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^(mo|months?)$/, 30 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];
const DURATION = /^(?:(?:the )?(?:last|past) |-)?(\d+(?:\.\d+)?|an?(?= ))? ?([a-z]+)(?: ago)?$/;

/**
 * Reads a time as a person or a model writes it. A name for a period means its start, and a time without an offset is
 * in `timeZone`. Returns undefined for any other text.
 */
export function parseTime(text: string, timeZone: string, now: number): number | undefined {
  const words = text
    .trim()
    .toLowerCase()
    .split(/[\s_]+/)
    .join(" ");
  const time = words === "now" ? now : (startOfPeriod(words, timeZone, now) ?? ago(words, now) ?? iso(words, timeZone));
  return time === undefined ? undefined : Math.min(Math.max(Math.round(time), 0), Date.UTC(9999, 0));
}

export function formatTime(time: number, timeZone: string): string {
  return new Date(time + offsetIn(timeZone, time)).toISOString().slice(0, 16).replace("T", " ");
}

export function formatPeriod(from: number, to: number, timeZone: string): string {
  return `from ${formatTime(from, timeZone)} to ${formatTime(to, timeZone)} (${timeZone})`;
}

function startOfPeriod(words: string, timeZone: string, now: number): number | undefined {
  const today = new Date(Math.floor((now + offsetIn(timeZone, now)) / DAY) * DAY);
  const midnight = today.getTime();
  const local = new Map([
    ["today", midnight],
    ["this morning", midnight],
    ["yesterday", midnight - DAY],
    ["last night", midnight - DAY + NIGHT_START],
    ["overnight", midnight - DAY + NIGHT_START],
    ["this week", midnight - ((today.getUTCDay() + 6) % 7) * DAY],
    ["this month", midnight - (today.getUTCDate() - 1) * DAY],
  ]).get(words);
  return local === undefined ? undefined : instantOf(local, timeZone);
}

function ago(words: string, now: number): number | undefined {
  const [, count = "a", unit = ""] = DURATION.exec(words) ?? [];
  const ms = UNITS.find(([name]) => name.test(unit))?.[1];
  return ms === undefined ? undefined : now - (count.startsWith("a") ? 1 : Number(count)) * ms;
}

function iso(words: string, timeZone: string): number | undefined {
  const [, date, clock = "00:00", seconds = ":00", offset] =
    /^([\d-]{10})(?:[t ](\d\d:\d\d)(:[\d.]+)? ?(z|utc|[+-]\d\d:\d\d)?)?$/.exec(words) ?? [];
  const text = `${date}T${clock}${seconds}${offset?.includes(":") ? offset : "Z"}`;
  if (!z.iso.datetime({ offset: true }).safeParse(text).success) return undefined;
  return offset === undefined ? instantOf(Date.parse(text), timeZone) : Date.parse(text);
}

/** A local time that a clock change skips is read with the offset from before the change. */
function instantOf(local: number, timeZone: string): number {
  return instantsOf(timeZone, local)[0] ?? local - offsetIn(timeZone, local - DAY);
}
