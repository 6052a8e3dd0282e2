import { instantsOf, isTimeZone, offsetIn } from "@/db/zones.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";

const MAX_TEXT_LENGTH = 4000;
const PHRASE_LENGTH = 100;
/** The longest allowance that providers sell is a month. */
const MAX_WAIT_MS = 62 * DAY;

/** The words or field names that a time follows. */
const INTRODUCTION =
  /(?:resets?|renews?|refresh(?:es)?|try again|retry(?:[-_ ]?delay)?|ready|available(?: again)?|regain access|wait|until|limit reached\|)(?:[-_ ]?(?:in|at|after|on|time(?:stamp)?|date)(?![a-z]))?(?<unit>[-_]?(?:seconds|secs|ms)\b)?[\s\\"':=]{0,8}(?:(?:about|approximately|around|roughly) )?~?|(?:将[在于]|请[在于]?|重置时间[:：]?) ?/gi;
const AMOUNT =
  /^(\d{1,9}(?:\.\d{1,12})?|an?(?= )|one(?= )) ?(milliseconds?|ms|weeks?|days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s|天|小时|分钟|秒)(?![a-z])(?:,? (?:and )?)?/i;
const UNITS: readonly [RegExp, number][] = [
  [/^(ms|milli)/i, 1],
  [/^w/i, 7 * DAY],
  [/^[d天]/i, DAY],
  [/^[h小]/i, HOUR],
  [/^[m分]/i, MINUTE],
];
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const MONTH = `(?:${MONTHS.join("|")})[a-z]{0,6}`;
const DATE = String.raw`(?<year>\d{4})[-/](?<month>\d\d?)[-/](?<day>\d\d?)|(?<month2>${MONTH})\.? (?<day2>\d\d?)(?!\d)(?:st|nd|rd|th)?(?:,? (?<year2>\d{4}))?|(?<day3>\d\d?) (?<month3>${MONTH}) (?<year3>\d{4})|(?<tomorrow>tomorrow)`;
const CLOCK = String.raw`(?<hour>\d\d?)(?=:\d\d| ?[ap]m\b)(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:\.\d{1,9})?)?)?(?: ?(?<half>[ap])m\b)?|(?<midnight>midnight)`;
const ZONE = String.raw` ?\(?(?:(?:UTC|GMT)?(?<sign>[+-])(?<zoneHour>\d\d?)(?::?(?<zoneMinute>\d\d))?|(?<zone>[a-z]+(?:/[\w+-]+){1,2}|(?:Z|UTC|GMT|[PMCE][SD]?T|CES?T)\b))`;
const LOCAL_TIME = new RegExp(
  `^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? (?=\\d\\d? ${MONTH}|${MONTH}))?(?:${DATE})?(?:T|,? (?:at )?)?(?:${CLOCK})?(?:${ZONE})?`,
  "i",
);
/** `CST` is left out, because it names a zone in both America and China. */
const ZONE_NAMES: readonly [RegExp, string][] = [
  [/^(Z|UTC|GMT)$/i, "UTC"],
  [/^P[SD]?T$/i, "America/Los_Angeles"],
  [/^M[SD]?T$/i, "America/Denver"],
  [/^CD?T$/i, "America/Chicago"],
  [/^E[SD]?T$/i, "America/New_York"],
  [/^CES?T$/i, "Europe/Berlin"],
];
/** The provider Z.ai writes China's time with no zone, in English as well as in Chinese. This matches its errors. */
const CHINA_TIME = /\p{Script=Han}|\b13(?:08|10)\b|Usage limit reached for \d+ hour|Monthly Limit Exhausted/u;

/**
 * Returns when an error says that its limit ends, or null if it does not say. `at` is when the error happened. A time
 * with no zone is read in `timeZone`, the gateway's, because a local program such as Codex wrote it.
 */
export function parseResetTime(error: string, at: number, timeZone?: string): number | null {
  const text = error.slice(0, MAX_TEXT_LENGTH).replace(/\s+/g, " ");
  const localZone = CHINA_TIME.test(text) ? "Asia/Shanghai" : timeZone;
  for (const match of text.matchAll(INTRODUCTION)) {
    const start = match.index + match[0].length;
    const phrase = text.slice(start, start + PHRASE_LENGTH);
    const time = afterDuration(phrase, at) ?? atLocalTime(phrase, at, localZone) ?? fromNumber(phrase, at, match);
    if (time !== undefined && time >= at - MINUTE && time <= at + MAX_WAIT_MS) return Math.round(time);
  }
  return null;
}

function afterDuration(phrase: string, at: number): number | undefined {
  const [whole, amount, unit = ""] = AMOUNT.exec(phrase) ?? [];
  if (whole === undefined) return undefined;
  const count = Number.isNaN(Number(amount)) ? 1 : Number(amount);
  const end = at + count * (UNITS.find(([pattern]) => pattern.test(unit))?.[1] ?? 1000);
  return afterDuration(phrase.slice(whole.length), end) ?? end;
}

/** A number with no unit is an epoch time, or else a wait in seconds if it follows a header's or a field's name. */
function fromNumber(phrase: string, at: number, introduction: RegExpExecArray): number | undefined {
  const number = Number(/^\d{1,13}(?:\.\d{1,9})?(?![\w/:-]|\.\d| [a-z])/i.exec(phrase)?.[0]);
  if (Number.isNaN(number)) return undefined;
  if (number > 1e9) return number > 1e12 ? number : number * 1000;
  const unit = introduction.groups?.unit;
  if (unit === undefined && !/after|delay|[:=]/i.test(introduction[0])) return undefined;
  return at + number * (/ms$/i.test(unit ?? "") ? 1 : 1000);
}

function atLocalTime(phrase: string, at: number, localZone: string | undefined): number | undefined {
  const parts = LOCAL_TIME.exec(phrase)?.groups ?? {};
  const day = parts.day ?? parts.day2 ?? parts.day3;
  if (day === undefined && parts.hour === undefined && parts.midnight === undefined) return undefined;
  const [hour, minute, second] = [Number(parts.hour ?? 0), Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  if (hour > (parts.half ? 12 : 23) || minute > 59 || second > 59) return undefined;
  const hours = parts.half ? (hour % 12) + (/p/i.test(parts.half) ? 12 : 0) : hour;
  const timeOfDay = hours * HOUR + minute * MINUTE + second * 1000;

  const fixedOffset =
    (parts.sign === "-" ? -1 : 1) * (Number(parts.zoneHour ?? 0) * HOUR + Number(parts.zoneMinute ?? 0) * MINUTE);
  const namedZone = ZONE_NAMES.find(([pattern]) => pattern.test(parts.zone ?? ""))?.[1] ?? parts.zone;
  const zone = parts.sign ? "UTC" : (namedZone ?? localZone);
  if (!isTimeZone(zone) || /^cst$/i.test(zone)) return undefined;

  const localNow = at + fixedOffset + offsetIn(zone, at);
  const today = localNow - (localNow % DAY);
  const dates = day === undefined ? [...(parts.tomorrow ? [] : [today]), today + DAY] : datesOf(parts, day, localNow);
  return dates
    .flatMap((date) => instantsOf(zone, date + timeOfDay - fixedOffset))
    .find((instant) => instant >= at - MINUTE);
}

/** A date with no year is in this year or the next. */
function datesOf(parts: Record<string, string | undefined>, day: string, localNow: number): number[] {
  const monthName = (parts.month2 ?? parts.month3)?.slice(0, 3).toLowerCase();
  const month = monthName === undefined ? Number(parts.month) - 1 : MONTHS.indexOf(monthName);
  const year = parts.year ?? parts.year2 ?? parts.year3;
  const thisYear = new Date(localNow).getUTCFullYear();
  return (year === undefined ? [thisYear, thisYear + 1] : [Number(year)])
    .map((candidate) => Date.UTC(candidate, month, Number(day)))
    .filter((date) => new Date(date).getUTCMonth() === month);
}
