import { CommandError } from "../errors.ts";
import { differences, overlaps, withFieldsOf } from "./definitions.ts";
import type { Entry, Journal } from "./journal.ts";
import { SAFE_TYPES } from "./kinds.ts";
import type { GatewayJob, JobDefinition } from "./plan.ts";
import { hasInterimSchedule, type Scheduler } from "./scheduler.ts";

/** A job, and the definition that it should have again. With no definition, the job is removed. */
export interface Reversal {
  job: GatewayJob;
  wanted: JobDefinition | undefined;
}

/**
 * Decides how to reverse a change. Only the fields that it changed are restored, so other edits since then are kept. A
 * later edit of one of those fields, or of a job that the change added, is a conflict. `entries` are all the changes,
 * newest first. They show which later edits of an added job's timing `apply` made itself. Those are no conflict,
 * because removing the job then loses no edit that a person made.
 */
export function planReversal(
  entry: Entry,
  jobs: ReadonlyMap<string, GatewayJob>,
  entries: readonly Entry[] = [],
): { reversals: Reversal[]; conflicts: string[] } {
  const [reversals, conflicts]: [Reversal[], string[]] = [[], []];
  const steps = entry.steps.slice(0, entry.begunSteps);
  for (const step of steps.toReversed()) {
    const job = step.id === undefined ? findAdded(step.after, entry, jobs) : jobs.get(step.id);
    if (job === undefined) {
      // Removing the job that replaced a deleted one would leave nothing to do its work.
      if (step.action === "edit" && steps.some(({ action }) => action === "add"))
        conflicts.push(`${step.before.name} has been deleted.`);
      continue;
    }
    const sinceAfter = differences(step.after, job.definition);
    if (step.action === "add") {
      const edited =
        step.id === undefined ? [] : sinceAfter.filter((path) => path !== "enabled" && !isOwnEdit(job, path, entries));
      if (edited.length > 0) conflicts.push(editedSince(job, edited));
      else reversals.push({ job, wanted: undefined });
      continue;
    }
    if (entry.state !== "applied" && hasInterimSchedule(job.definition)) {
      reversals.push({ job, wanted: withFieldsOf(job.definition, step.before, ["schedule"]) });
      continue;
    }
    const sinceBefore = differences(step.before, job.definition);
    const pending = differences(step.before, step.after).filter((path) => touches(sinceBefore, path));
    const edited = pending.filter((path) => touches(sinceAfter, path));
    if (edited.length > 0) conflicts.push(editedSince(job, edited));
    else if (pending.length > 0) reversals.push({ job, wanted: withFieldsOf(job.definition, step.before, pending) });
  }
  return { reversals, conflicts };
}

const touches = (paths: readonly string[], path: string): boolean => paths.some((other) => overlaps(other, path));

function isOwnEdit({ id, definition }: GatewayJob, path: string, entries: readonly Entry[]): boolean {
  return entries
    .flatMap(({ change, state, steps }) => (state === "applied" && SAFE_TYPES.includes(change.type) ? steps : []))
    .some(
      (step) =>
        step.action === "edit" &&
        step.id === id &&
        differences(step.before, step.after).includes(path) &&
        !touches(differences(step.after, definition), path),
    );
}

function editedSince({ definition }: GatewayJob, paths: readonly string[]): string {
  return `${definition.name} has been edited since (${paths.join(", ")}).`;
}

/** Finds a job that the gateway added, when the gateway's answer, and so the job's id, never reached the journal. */
function findAdded(added: JobDefinition, { at }: Entry, jobs: ReadonlyMap<string, GatewayJob>): GatewayJob | undefined {
  return [...jobs.values()].find(
    ({ definition: { name, description, createdAtMs } }) =>
      name === added.name && description === added.description && Number(createdAtMs) >= at,
  );
}

/** Carries out the reversals and reads the jobs back. Returns a sentence for each job that is not as wanted. */
export async function reverse(reversals: readonly Reversal[], scheduler: Scheduler): Promise<string[]> {
  for (const { job, wanted } of reversals) await (wanted ? scheduler.edit(job, wanted) : scheduler.remove(job.id));
  const jobs = await scheduler.jobs();
  return reversals.flatMap(({ job: { id, definition }, wanted }) => {
    const stored = jobs.get(id)?.definition;
    if (wanted === undefined) return stored ? `${definition.name} was not removed.` : [];
    const paths = differences(wanted, stored ?? {});
    return paths.length > 0 ? `OpenClaw did not restore ${paths.join(", ")} of ${definition.name}.` : [];
  });
}

/** Restores the jobs of a change that failed or was interrupted, apart from any that someone has edited since. */
export async function rollBack(entry: Entry, scheduler: Scheduler, journal: Journal): Promise<void> {
  const { reversals, conflicts } = planReversal(entry, await scheduler.reload(), await journal.entries());
  const problems = [...conflicts, ...(await reverse(reversals, scheduler))];
  if (entry.state === "applying" && problems.length === 0) return journal.remove(entry);
  await journal.save({ ...entry, state: "undone" });
  if (problems.length > 0)
    throw new CommandError(`${problems.join(" ")} The saved jobs are in ${journal.pathOf(entry)}.`);
}
