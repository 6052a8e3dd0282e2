import { featuresOf } from "@/contract/openclaw-versions.ts";
import type { ChangeOf } from "@/health/advice/changes.ts";
import { groupByPhase } from "@/health/advice/overlaps.ts";
import { timeoutOf } from "@/health/advice/timeouts.ts";
import { staggerOf, timetableOf, zoneOf } from "@/health/slots/timetable.ts";
import { HOUR } from "@/health/words.ts";
import { CommandError } from "../errors.ts";
import { differences, overlaps, workOf } from "./definitions.ts";
import { type ChangeKind, edit, type GatewayJob } from "./plan.ts";

/* The changes that edit one field of each job. */

/** Jobs that differ in one of these are not duplicates. A difference in anything else is for a person to judge. */
const DEFINING_FIELDS = ["payload", "schedule", "trigger", "agentId", "sessionTarget", "sessionKey", "delivery"];

export const disable: ChangeKind<ChangeOf<"disable">> = {
  plan(_change, { jobs: [kept, ...copies] }) {
    const { name } = kept.definition;
    const paths = copies.flatMap(({ definition }) => differences(workOf(kept.definition), workOf(definition)));
    const differing = [...new Set(paths)].join(", ");
    if (paths.some((path) => DEFINING_FIELDS.some((field) => overlaps(field, path))))
      throw new CommandError(`On the gateway these jobs are not duplicates. They differ in ${differing}.`);
    if (groupByPhase([kept, ...copies]).length > 1)
      throw new CommandError("On the gateway these jobs are not duplicates. They are due at different times.");
    const isOnlyKeptFailing = kept.state.consecutiveErrors && copies.some(({ state }) => !state.consecutiveErrors);
    return {
      steps: copies.map((copy) => edit(copy, { enabled: false })),
      notes: [`${name} (${kept.id}) stays enabled.`],
      risk: differing
        ? `The jobs differ in ${differing}.`
        : isOnlyKeptFailing
          ? "The job that is kept failed its last run, and a copy did not."
          : undefined,
    };
  },
};

export const stagger: ChangeKind<ChangeOf<"stagger">> = {
  plan({ staggerMs }, { jobs, now }) {
    assertCron(jobs);
    const exact = jobs.find(({ definition }) => definition.schedule.staggerMs === 0);
    const due = jobs.find((job) => movesAcross(now, job, staggerMs));
    const late = jobs.find((job) => changesDate(now, job, staggerMs));
    return {
      steps: jobs.map((job) => edit(job, { schedule: { ...job.definition.schedule, staggerMs } })),
      risk:
        (exact && `${exact.definition.name} is set to start exactly on time.`) ??
        (due && `${due.definition.name} is due about now, so this could repeat or skip one of its runs.`) ??
        (late && `${late.definition.name} would start on the other side of midnight, so "today" would be another day.`),
    };
  },
};

/**
 * True if a new stagger would move one of the job's starts from the past to the future, or the reverse. A job that runs
 * at least hourly is left out, because among many such jobs one would always be affected, and its next run follows soon
 * anyway.
 */
function movesAcross(now: number, { id, definition: { schedule } }: GatewayJob, staggerMs: number): boolean {
  const hostZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const slots = timetableOf(id, { schedule: { ...schedule, staggerMs: 0 } }, hostZone);
  const [before, after] = [schedule, { staggerMs }].map((each) => slots?.after(now - staggerOf(id, each)) ?? 0);
  return Math.abs((after ?? 0) - (before ?? 0)) > HOUR;
}

/** True if a new stagger would change the date on which a job that runs less often than hourly starts. */
function changesDate(now: number, { id, definition: { schedule } }: GatewayJob, staggerMs: number): boolean {
  const timeZone = zoneOf(schedule) || Intl.DateTimeFormat().resolvedOptions().timeZone;
  const slots = timetableOf(id, { schedule: { ...schedule, staggerMs: 0 } }, timeZone);
  const dateOf = (time: number): string => new Date(time).toLocaleDateString("en", { timeZone });
  for (let slot = slots?.after(now) ?? null, count = 0; slot !== null && count < 24; count++) {
    const next = slots?.after(slot) ?? null;
    if (next !== null && next - slot <= HOUR) return false;
    if (dateOf(slot + staggerOf(id, schedule)) !== dateOf(slot + staggerOf(id, { staggerMs }))) return true;
    slot = next;
  }
  return false;
}

export const timeZone: ChangeKind<ChangeOf<"time_zone">> = {
  plan(change, { jobs: all, zone: chosen, openclawVersion }) {
    assertCron(all);
    const jobs = all.filter(({ definition }) => zoneOf(definition.schedule) === "");
    if (jobs.length === 0) return { steps: [] };
    const zone = chosen ?? change.zone;
    if (zone === null)
      throw new CommandError("The gateway has not reported its time zone. Give one, as in --tz Europe/Berlin.");
    // The gateway computed each next run in its own zone, which shows whether this is that zone.
    const isGatewayZone = jobs.some(({ id, definition: { schedule }, state: { nextRunAtMs: next } }) => {
      return (
        typeof next === "number" && timetableOf(id, { schedule }, zone, openclawVersion)?.after(next - 1000) === next
      );
    });
    return {
      steps: jobs.map((job) => edit(job, { schedule: { ...job.definition.schedule, tz: zone } })),
      risk: isGatewayZone ? undefined : `In ${zone}, the jobs may run at other times than they do now.`,
    };
  },
};

export const timeout: ChangeKind<ChangeOf<"timeout">> = {
  plan({ timeoutSeconds }, { jobs, openclawVersion }) {
    const steps = jobs.map((job) => {
      const { name, payload } = job.definition;
      const current = payload.timeoutSeconds;
      if ((timeoutOf(job) ?? Number.POSITIVE_INFINITY) >= timeoutSeconds * 1000)
        throw new CommandError(`${name} may already run for ${timeoutSeconds} s or longer.`);
      if (current === undefined && !featuresOf(openclawVersion).clearsTimeout)
        throw new CommandError(
          `${name} has no timeout of its own, and OpenClaw ${openclawVersion} cannot clear one, so this could not be undone. Use the openclaw command on the Advice page.`,
        );
      return edit(job, { payload: { ...payload, timeoutSeconds } });
    });
    const isSteep = jobs.some((job) => timeoutSeconds * 1000 > 2 * (timeoutOf(job) ?? 0));
    return { steps, risk: isSteep ? "This more than doubles the timeout." : undefined };
  },
};

function assertCron(jobs: readonly GatewayJob[]): void {
  const other = jobs.find(({ definition }) => definition.schedule.kind !== "cron");
  if (other) throw new CommandError(`${other.definition.name} has no cron expression.`);
}
