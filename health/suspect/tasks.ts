import { taskLinesIn } from "@/contract/tasks.ts";
import type { Suspicion, Task } from "@/db/enums.ts";
import { listNames, truncate } from "../words.ts";

const MAX_DETAIL_LENGTH = 200;
/** OpenClaw cuts a reply at 2,000 characters and adds an ellipsis. Redaction can then shorten it a little. */
const MIN_TRUNCATED_LENGTH = 1500;

/**
 * Reads the outcome of each task of a cluster job's run. `names` are the tasks in the job's prompt, if the server has
 * it. Returns undefined for a run of any other job, and for a run that failed before it reported a task.
 */
export function tasksOf(reply: string | null, names: readonly string[], isOk: boolean): Task[] | undefined {
  const text = reply ?? "";
  const all = taskLinesIn(text, names);
  // The lines decide the number of tasks, since the prompt may have been edited after the run.
  const total = all.some((line) => line.total === names.length) ? names.length : (all[0]?.total ?? names.length);
  if (total === 0 || (all.length === 0 && !isOk)) return undefined;
  const isTruncated = text.endsWith("…") && text.length >= MIN_TRUNCATED_LENGTH;
  return Array.from({ length: total }, (_, index): Task => {
    const lines = all.filter((each) => each.total === total && each.number === index + 1);
    // A task that was tried again has several lines, and the last is its outcome.
    const line = lines.at(-1);
    return {
      name: (total === names.length && names[index]) || truncate(line?.name ?? "", 80) || `Task ${index + 1}`,
      outcome: line?.outcome ?? (isTruncated ? "unknown" : "missing"),
      detail: line?.detail ? truncate(line.detail, MAX_DETAIL_LENGTH) : null,
    };
  });
}

export function checkTasks(tasks: readonly Task[] = []): Suspicion | undefined {
  const namesWith = (wanted: Task["outcome"]): string[] =>
    tasks.flatMap(({ name, outcome }) => (outcome === wanted ? name : []));
  const [failed, missing, done] = [
    tasks.filter(({ outcome }) => outcome === "failed"),
    namesWith("missing"),
    namesWith("ok"),
  ];
  if (failed.length + missing.length === 0) return undefined;
  const sentences = [
    ...failed.slice(0, 5).map(({ name, detail }) => `Its task ${name} failed${detail ? `: “${detail}”.` : "."}`),
    failed.length > 5 && `Also failed: ${listNames(namesWith("failed").slice(5))}.`,
    missing.length > 0 && `It gave no outcome for ${listNames(missing)}.`,
    done.length > 0 && `Done: ${listNames(done)}.`,
  ];
  return { check: failed.length > 0 ? "task_failed" : "task_missing", sentence: sentences.filter(Boolean).join(" ") };
}
