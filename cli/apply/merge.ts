import { fieldsOf, textOf } from "@/contract/fields.ts";
import { featuresOf } from "@/contract/openclaw-versions.ts";
import { clusterPrompt, MAX_TASKS, taskNamesIn } from "@/contract/tasks.ts";
import type { ChangeOf } from "@/health/advice/changes.ts";
import { listNames, truncate } from "@/health/words.ts";
import { CommandError } from "../errors.ts";
import { differences, without, workOf } from "./definitions.ts";
import { type ChangeKind, edit, type GatewayJob, type JobDefinition } from "./plan.ts";

const DEFAULT_TIMEOUT_SECONDS = 3600;
/** The fields, besides the schedule and the payload, that the cluster job takes from the jobs. */
const CARRIED_OVER = [
  "agentId",
  "sessionKey",
  "sessionTarget",
  "wakeMode",
  "deleteAfterRun",
  "delivery",
  "failureAlert",
  "trigger",
  "pacing",
];

/** Adds a cluster job that does the tasks of all the jobs, and disables them. */
export const merge: ChangeKind<ChangeOf<"merge">> = {
  plan(_change, { jobs, findingId, openclawVersion }) {
    assertMergeable(jobs);
    const { definition: first } = jobs[0];
    const tasks = jobs.map(({ definition: { name, payload } }) => ({ name, prompt: textOf(payload.message) ?? "" }));
    // `announce` is the delivery mode that sends a job's reply to a chat.
    const { mode = "announce" } = fieldsOf(first.delivery);
    const canStaySilent = mode === "announce" && featuresOf(openclawVersion).obeysTrailingNoReply;
    const cluster: JobDefinition = {
      ...Object.fromEntries(Object.entries(first).filter(([key]) => CARRIED_OVER.includes(key))),
      name: truncate(
        `Cluster: ${listNames(
          tasks.map(({ name }) => name),
          3,
        )}`,
        120,
      ).trim(),
      description: `Merged from ${jobs.length} jobs. "tidewatch undo ${findingId}" restores them.`,
      enabled: true,
      schedule: first.schedule,
      payload: without({
        ...first.payload,
        message: clusterPrompt(tasks, canStaySilent),
        timeoutSeconds: totalTimeout(jobs),
      }),
    };
    return {
      // The cluster job is added first, so that an interruption cannot leave the work unscheduled.
      steps: [{ action: "add", after: cluster }, ...jobs.map((job) => edit(job, { enabled: false }))],
      notes:
        mode !== "none" && !canStaySilent
          ? ["Every run will deliver its outcome lines, even if no task has anything to report."]
          : [],
      risk: "The tasks will share one turn, so each can see and affect the others.",
    };
  },
};

function assertMergeable(jobs: readonly [GatewayJob, ...GatewayJob[]]): void {
  if (jobs.length > MAX_TASKS) throw new CommandError(`A cluster job holds at most ${MAX_TASKS} tasks.`);
  const first = jobs[0].definition;
  for (const { definition } of jobs) {
    const { name, payload, scheduledToolPolicy } = definition;
    if (payload.kind !== "agentTurn" || textOf(payload.message) === undefined)
      throw new CommandError(`${name} has no prompt to merge.`);
    if (taskNamesIn(payload.message).length > 0)
      throw new CommandError(`${name} is a cluster job already. Undo its merge first.`);
    if (fieldsOf(scheduledToolPolicy).mode === "account")
      throw new CommandError(
        `${name} runs with the rights of the chat account that created it, and a cluster job would run with yours.`,
      );
    const differing = differences(workOf(first), workOf(definition)).filter(
      (path) => !["payload.message", "payload.timeoutSeconds", "wakeMode"].includes(path),
    );
    if (differing.length > 0)
      throw new CommandError(`${first.name} and ${name} differ in ${differing.join(", ")}. Make those equal first.`);
  }
}

/** Gives the cluster job as long as its tasks had together. A timeout of 0 means no limit. */
function totalTimeout(jobs: readonly GatewayJob[]): number | undefined {
  const limits = jobs.map(({ definition }) => definition.payload.timeoutSeconds);
  if (limits.every((limit) => limit === undefined)) return undefined;
  if (limits.includes(0)) return 0;
  return limits.reduce<number>((sum, limit) => sum + (typeof limit === "number" ? limit : DEFAULT_TIMEOUT_SECONDS), 0);
}
