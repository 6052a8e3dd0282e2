import { reasonOf } from "@/db/errors.ts";
import { CommandError } from "../errors.ts";
import { differences, overlaps } from "./definitions.ts";
import type { Entry, Journal } from "./journal.ts";
import type { GatewayJob, Step } from "./plan.ts";
import { rollBack } from "./restore.ts";
import type { Scheduler } from "./scheduler.ts";

type NewEntry = Omit<Entry, "state" | "begunSteps" | "steps">;

/**
 * Saves each job's whole definition in the journal, carries out the steps, and reads the jobs back to check them. If
 * any of it fails, the jobs are restored.
 */
export async function execute(
  details: NewEntry,
  steps: readonly Step[],
  scheduler: Scheduler,
  journal: Journal,
): Promise<void> {
  const jobs = await scheduler.whenIdle(steps.flatMap((step) => (disables(step) ? step.id : [])));
  const writes = steps.map((step) => {
    if (step.action === "add") return () => scheduler.add(step.after);
    const job = jobs.get(step.id);
    if (job === undefined || differences(step.before, job.definition).length > 0)
      throw new CommandError(`${step.before.name} has just been edited, so nothing was changed.`);
    return () => scheduler.edit(job, step.after);
  });
  const entry: Entry = { ...details, state: "applying", begunSteps: 0, steps: [...steps] };
  await journal.save(entry);
  try {
    const written: [Step, string][] = [];
    for (const [index, step] of steps.entries()) {
      entry.begunSteps++;
      await journal.save(entry);
      const job = await writes[index]?.();
      if (job === undefined) continue;
      entry.steps[index] = { ...step, id: job.id, after: job.definition };
      written.push([step, job.id]);
    }
    const stored = await scheduler.jobs();
    for (const [step, id] of written) assertStored(step, stored.get(id));
    await journal.save({ ...entry, state: "applied" });
  } catch (error) {
    const outcome = await rollBack(entry, scheduler, journal).then(
      () => "The jobs are as they were.",
      (failure: unknown) =>
        `Restoring the jobs failed too: ${sentenceOf(failure)}\nRun "tidewatch undo ${entry.findingId}" to try again.`,
    );
    throw new CommandError(`${sentenceOf(error)}\n${outcome}`);
  }
}

export function disables(step: Step): step is Extract<Step, { action: "edit" }> {
  return step.action === "edit" && step.before.enabled && !step.after.enabled;
}

export const sentenceOf = (error: unknown): string =>
  error instanceof CommandError ? error.message : `${reasonOf(error)}.`;

/** OpenClaw ignores some edits without an error. */
function assertStored(step: Step, job: GatewayJob | undefined): void {
  const asked = step.action === "add" ? Object.keys(step.after) : differences(step.before, step.after);
  const wrong = differences(step.after, job?.definition ?? {}).filter((path) =>
    asked.some((other) => overlaps(other, path)),
  );
  if (wrong.length > 0) throw new CommandError(`OpenClaw did not store ${wrong.join(", ")} of ${step.after.name}.`);
}
