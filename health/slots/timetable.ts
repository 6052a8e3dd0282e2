import { createHash } from "node:crypto";
import { isTimeZone, offsetIn } from "@/db/zones.ts";
import type { Definition } from "../monitored.ts";
import { HOUR, MINUTE } from "../words.ts";
import { crontabTimes, type NextTime, openClawTimes } from "./cron-times.ts";

/** A job's due times, computed the same way as its scheduler computes them. */
export interface Timetable {
  /** Returns the first due time after `time`, or null if there is none. */
  after(time: number): number | null;
  /**
   * Set for an interval job, which is due this long after each start. `after` is used only once that time has passed
   * without a run.
   */
  everyMs?: number;
  /** How far a run's start may differ from this due time because of a nearby daylight saving change. */
  slackAt(time: number): number;
}

const DEFAULT_STAGGER_MS = 5 * MINUTE;
const TOP_OF_EVERY_HOUR = /^(0\s+)?0\s+\S*[*?]\S*(\s+\S+){3}$/;
const MAX_TIMESTAMP = Date.UTC(9999, 0);
const noSlack = (): number => 0;
// A schedule can be any JSON, and String() and Number() can throw on an object.
const textOf = (value: unknown): string => (typeof value === "string" ? value : "");
const textsOf = (value: unknown): string[] => (Array.isArray(value) ? value.map(textOf) : []);
const numberOf = (value: unknown): number => (typeof value === "object" ? Number.NaN : Number(value));

/**
 * Whether the schedule alone determines when the job runs. Other jobs depend on an event, on a script that decides
 * whether to run (`trigger`) or on the agent's choice of time (`pacing`), so it is not a problem when they do not run.
 */
export function isTimeBased({ schedule, trigger, pacing }: Definition): boolean {
  return ["cron", "every", "at"].includes(textOf(schedule?.kind)) && !trigger && !pacing;
}

export function oneShotTime({ schedule = {} }: Definition): number | undefined {
  const { at, atMs } = schedule;
  // With no offset, OpenClaw reads the time as UTC.
  const time = typeof at === "string" ? Date.parse(/T[\d:.]+$/.test(at) ? `${at}Z` : at) : numberOf(at ?? atMs);
  return time > 0 && time < MAX_TIMESTAMP ? Math.round(time) : undefined;
}

/**
 * Returns undefined for a job with no due times, or with a schedule that cannot be parsed. `sourceId` is the job's id
 * on the gateway. A gateway whose version is not given is taken to be the newest.
 */
export function timetableOf(
  sourceId: string,
  definition: Definition,
  gatewayZone: string | undefined,
  gatewayVersion?: string,
): Timetable | undefined {
  const { schedule = {} } = definition;
  if (!isTimeBased(definition)) return undefined;
  if (schedule.kind === "cron") return cronTimetable(sourceId, definition, gatewayZone, gatewayVersion);
  if (schedule.kind === "at") {
    const at = oneShotTime(definition);
    return at === undefined ? undefined : { after: (time) => (at > time ? at : null), slackAt: noSlack };
  }
  // An n8n workflow that runs every few seconds is checked once a minute, so that it cannot flood the list of runs with
  // misses.
  const everyMs = Math.max(
    Math.round(numberOf(schedule.everyMs)),
    definition.payload?.scheduler === "n8n" ? MINUTE : 0,
  );
  // The anchor is the time from which the intervals count.
  const anchor = Math.round(numberOf(schedule.anchorMs ?? definition.createdAtMs));
  if (!(everyMs >= 1 && everyMs < 1e12) || anchor >= MAX_TIMESTAMP) return undefined;
  const after = (time: number): number => {
    if (Number.isNaN(anchor)) return time + everyMs;
    // A job that was created at its anchor time first runs one whole interval later.
    return time < anchor - MINUTE ? anchor : anchor + Math.max(Math.floor((time - anchor) / everyMs) + 1, 1) * everyMs;
  };
  return { after, everyMs, slackAt: noSlack };
}

/** Returns the delay that OpenClaw adds to each time of a cron job's expression, to spread jobs out. */
export function staggerOf(sourceId: string, { expr, staggerMs }: Record<string, unknown>): number {
  const window = Math.floor(
    numberOf(staggerMs ?? (TOP_OF_EVERY_HOUR.test(textOf(expr).trim()) ? DEFAULT_STAGGER_MS : 0)),
  );
  return window > 1 ? createHash("sha256").update(sourceId).digest().readUInt32BE(0) % window : 0;
}

/** Returns a cron schedule's own time zone, or "" if it has none. */
export function zoneOf({ tz }: Record<string, unknown>): string {
  return textOf(tz).trim();
}

/** An n8n workflow can have several schedule rules, and is due at the times of all of them. */
function earliestOf(rules: readonly NextTime[]): NextTime {
  return (time) => {
    const times = rules.flatMap((nextTime) => nextTime(time) ?? []);
    return times.length === 0 ? null : Math.min(...times);
  };
}

function cronTimetable(
  sourceId: string,
  { schedule = {}, payload }: Definition,
  gatewayZone: string | undefined,
  gatewayVersion: string | undefined,
): Timetable | undefined {
  const timezone = zoneOf(schedule) || gatewayZone;
  if (!isTimeZone(timezone)) return undefined;
  const expression = textOf(schedule.expr).trim();
  const delay = staggerOf(sourceId, schedule);
  let nextTime: NextTime;
  try {
    nextTime =
      payload?.kind === "external"
        ? earliestOf([expression, ...textsOf(schedule.otherExprs)].map((each) => crontabTimes(each, timezone)))
        : openClawTimes(expression, timezone, gatewayVersion);
  } catch {
    return undefined;
  }
  return {
    after(time) {
      const next = nextTime(time - delay);
      return next === null || next + delay >= MAX_TIMESTAMP ? null : next + delay;
    },
    slackAt: (time) =>
      Math.abs(offsetIn(timezone, time - delay + HOUR + MINUTE) - offsetIn(timezone, time - delay - HOUR - MINUTE)),
  };
}
