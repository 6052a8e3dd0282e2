import { createHash } from "node:crypto";
import { z } from "zod";
import { type Fields, fieldsOf, textOf } from "@/contract/fields.ts";
import { isTimeZone } from "@/db/zones.ts";
import { staggerOf, zoneOf } from "../slots/timetable.ts";
import { DAY, HOUR } from "../words.ts";

/*
 * What `tidewatch apply` should do about an item of advice (a finding). A change holds only ids, numbers and a time
 * zone's name, so a server cannot use it to give a gateway a prompt, a command or a recipient.
 */

const job = z.object({
  /** The job's id on the gateway. */
  sourceId: z.string().min(1),
  /** The job's `fingerprintOf` when the finding was made, or null if its definition is unknown. */
  fingerprint: z.string().nullable(),
});
const jobs = z.array(job).min(1);

export const changeSchema = z.discriminatedUnion("type", [
  /** Keeps the first job, and disables the others. */
  z.object({ type: z.literal("disable"), jobs: jobs.min(2) }),
  z.object({ type: z.literal("stagger"), jobs, staggerMs: z.int().min(1).max(HOUR) }),
  /** `zone` is the gateway's own zone, or null if it has not reported one. */
  z.object({ type: z.literal("time_zone"), jobs, zone: z.string().refine(isTimeZone).nullable() }),
  z.object({
    type: z.literal("timeout"),
    jobs,
    timeoutSeconds: z
      .int()
      .min(1)
      .max((30 * DAY) / 1000),
  }),
  z.object({ type: z.literal("merge"), jobs: jobs.min(2) }),
  z.object({ type: z.literal("pipeline"), jobs }),
]);

export type Change = z.infer<typeof changeSchema>;
export type ChangeOf<Type extends Change["type"]> = Extract<Change, { type: Type }>;
/** A change as an advice rule states it. Its jobs are those of the suggestion. */
export type SuggestedChange = { [Type in Change["type"]]: Omit<ChangeOf<Type>, "jobs"> }[Change["type"]];

/**
 * Hashes a job's timing, timeout and kind of payload. Redaction leaves those alone, so the server's copy of a job and
 * the gateway's own have the same fingerprint until someone edits the job.
 */
export function fingerprintOf(sourceId: string, definition: Fields): string | null {
  if (definition.schedule === undefined) return null;
  const [schedule, payload] = [fieldsOf(definition.schedule), fieldsOf(definition.payload)];
  const timing = [textOf(schedule.expr)?.trim(), zoneOf(schedule), schedule.everyMs, staggerOf(sourceId, schedule)];
  const fields = JSON.stringify([schedule.kind, timing, payload.kind, payload.timeoutSeconds]);
  return createHash("sha256").update(fields).digest("hex").slice(0, 12);
}

/** Returns the form of an advice id that a person types. */
export function shortIdOf(adviceId: string): string {
  return createHash("sha256").update(adviceId).digest("hex").slice(0, 8);
}
