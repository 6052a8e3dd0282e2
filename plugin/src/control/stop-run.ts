import { countOf, type Fields, fieldsOf, listOf, messageOf, textOf } from "@/contract/fields.ts";
import type { Firings } from "../cron/firings.ts";
import { callGateway } from "../gateway-rpc.ts";
import { Refusal } from "./refusal.ts";
import { findJob } from "./scheduler.ts";

/** The largest page that `tasks.list` allows. */
const MAX_TASKS = 500;

/**
 * Cancels the job's run that started at `runAtMs`. OpenClaw lists its background work as tasks, and the run is stopped
 * by cancelling its task. The job stays enabled.
 */
export async function stopRun(scheduler: Fields, firings: Firings, job: Fields, runAtMs: unknown): Promise<void> {
  if (typeof runAtMs !== "number") throw new Refusal("invalid", "The action names no run");
  if (job.sessionTarget === "main")
    throw new Refusal("unsupported", "OpenClaw cannot stop a job that runs in the main session");
  const { tasks } = await callGateway("tasks.list", { status: "running", limit: MAX_TASKS }).catch((error: unknown) => {
    throw new Refusal("unsupported", `The gateway's tasks could not be listed: ${messageOf(error)}`);
  });
  // A job has one run at a time. So if this run is still in progress now, no listed task belongs to a later one.
  const { runningAtMs } = fieldsOf((await findJob(scheduler, job.id)).state);
  if ((firings.openFor(String(job.id))?.runAtMs ?? runningAtMs) !== runAtMs)
    throw new Refusal("not_running", "That run has ended");
  const [task] = listOf(tasks)
    .map(fieldsOf)
    .filter(({ runtime, sourceId }) => runtime === "cron" && sourceId === job.id)
    .sort((a, b) => (countOf(b.startedAt) ?? 0) - (countOf(a.startedAt) ?? 0));
  if (task === undefined) throw new Refusal("unsupported", "The gateway lists no task for this run");
  const { cancelled, reason } = await callGateway("tasks.cancel", { taskId: task.taskId });
  if (cancelled !== true)
    throw new Refusal("declined", `The gateway did not stop the run: ${textOf(reason) ?? "no reason given"}`);
}
