import { isDeepStrictEqual } from "node:util";
import { type Fields, fieldsOf, listOf, messageOf } from "@/contract/fields.ts";
import { Refusal } from "./refusal.ts";

/** Values for some fields of a job, or of its payload or delivery. Null stands for an absent field. */
export interface Patch {
  section: "job" | "payload" | "delivery";
  values: Fields;
}

export async function callScheduler(scheduler: Fields, method: string, ...args: unknown[]): Promise<unknown> {
  return Reflect.apply(scheduler[method] as () => unknown, scheduler, args);
}

export async function listJobs(scheduler: Fields): Promise<Fields[]> {
  return listOf(await callScheduler(scheduler, "list", { includeDisabled: true })).map(fieldsOf);
}

export async function findJob(scheduler: Fields, jobId: unknown): Promise<Fields> {
  const job = (await listJobs(scheduler)).find(({ id }) => typeof id === "string" && id === jobId);
  if (job === undefined) throw new Refusal("no_such_job", "The gateway has no such job");
  return job;
}

/** Returns the job's own values of the fields that the patch sets. */
export function valuesIn(job: Fields, { section, values }: Patch): Fields {
  const fields = section === "job" ? { enabled: job.enabled !== false } : fieldsOf(job[section]);
  return Object.fromEntries(Object.keys(values).map((field) => [field, fieldsOf(fields)[field] ?? null]));
}

export function hasValues(job: Fields, patch: Patch): boolean {
  return isDeepStrictEqual(valuesIn(job, patch), patch.values);
}

/**
 * Applies the patch, and reads the job back, because OpenClaw ignores some values without an error. Where the scheduler
 * can, it runs `check` under its own lock, so that no other edit comes between the check and this one.
 */
export async function updateJob(
  scheduler: Fields,
  jobId: unknown,
  patch: Patch,
  check: (job: Fields) => void,
): Promise<void> {
  const { section, values } = patch;
  const update = {
    job: values,
    payload: { payload: { kind: "agentTurn", ...values } },
    delivery: { delivery: values },
  }[section];
  try {
    if (typeof scheduler.updateWithPrecondition === "function")
      await callScheduler(scheduler, "updateWithPrecondition", jobId, update, check);
    else {
      check(await findJob(scheduler, jobId));
      await callScheduler(scheduler, "update", jobId, update);
    }
  } catch (error) {
    if (!/system-owned/.test(messageOf(error))) throw error;
    throw new Refusal("not_editable", "OpenClaw manages this job itself, and does not let it be edited");
  }
  if (!hasValues(await findJob(scheduler, jobId), patch))
    throw new Refusal("not_applied", "The gateway accepted the change, but its job does not show it");
}
