import type { ScheduledJob, Scheduler } from "@/db/queries/schedule.ts";
import { DEFAULT_MAX_CONCURRENT_RUNS } from "../slots/missed-runs.ts";
import { MINUTE } from "../words.ts";
import type { DueTimes } from "./due-times.ts";

export interface PlannedJob extends ScheduledJob {
  due: DueTimes | undefined;
}

/** Jobs of one gateway that are due in the same minute, once or repeatedly. */
export interface PileUp {
  scheduler: Scheduler;
  jobs: PlannedJob[];
  /** The start of each such minute, in order. */
  times: number[];
  /** How many jobs the gateway runs at once. */
  runSlots: number;
}

const MIN_JOBS = 3;

/** Those with more jobs than their gateway can run come first, and then the largest. */
export function findPileUps(jobs: readonly PlannedJob[], schedulers: readonly Scheduler[]): PileUp[] {
  const pileUps = schedulers
    .filter(({ isGateway }) => isGateway)
    .flatMap((scheduler) => {
      const own = jobs.filter(({ instanceId, due }) => instanceId === scheduler.id && due?.isFixed);
      const byMinute = new Map<number, number[]>();
      own.forEach(({ due }, index) => {
        for (const time of due?.times ?? []) {
          const minute = Math.floor(time / MINUTE);
          const indexes = byMinute.get(minute);
          if (indexes === undefined) byMinute.set(minute, [index]);
          else if (indexes.at(-1) !== index) indexes.push(index);
        }
      });
      const runSlots = scheduler.runSlots || DEFAULT_MAX_CONCURRENT_RUNS;
      const byJobs = new Map<string, PileUp>();
      const crowded = [...byMinute].filter(([, { length }]) => length >= Math.min(MIN_JOBS, runSlots + 1));
      for (const [minute, indexes] of crowded.sort(([a], [b]) => a - b)) {
        const key = indexes.join();
        const pileUp = byJobs.get(key) ?? {
          scheduler,
          runSlots,
          jobs: indexes.flatMap((index) => own[index] ?? []),
          times: [],
        };
        pileUp.times.push(minute * MINUTE);
        byJobs.set(key, pileUp);
      }
      return [...byJobs.values()];
    });
  return pileUps.sort(
    (a, b) =>
      Number(isOverLimit(b)) - Number(isOverLimit(a)) ||
      b.jobs.length - a.jobs.length ||
      (a.times[0] ?? 0) - (b.times[0] ?? 0),
  );
}

export const isOverLimit = ({ jobs, runSlots }: PileUp): boolean => jobs.length > runSlots;
