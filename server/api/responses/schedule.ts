import { z } from "zod";
import { boolean, count, rows, text, time } from "./fields.ts";

const job = { id: text, name: text };
const ran = z.object({ runs: count, ok: count, suspect: count, failed: count, missed: count, running: count });

/** `Schedule` in health/schedule/schedule.ts describes these fields. */
export const schedule = z.object({
  from: time,
  to: time,
  hours: rows({
    from: time,
    to: time,
    day: z.iso.date(),
    clockHour: count,
    ran,
    jobCount: count,
    dueCount: count,
    jobs: rows(job),
    frequent: z.object({ ran, dueCount: count }),
    isOverloaded: boolean,
  }),
  freeClockHours: z.array(count),
  pileUps: rows({
    at: time,
    occurrences: count,
    instanceId: text,
    instanceName: text,
    /** How many jobs the gateway runs at once. */
    runSlots: count,
    jobs: rows(job),
  }),
  frequentJobs: rows({ ...job, ran }),
  unpredictableJobs: rows(job),
  dueJobCount: count,
  importedDueJobCount: count,
  dueInHour: rows({ ...job, at: time, isFrequent: boolean }).nullable(),
});
