import { derivedId } from "../ids.ts";
import type { Workflow, WorkflowNode } from "./client.ts";
import { SCHEDULE_TRIGGER, scheduleOf } from "./schedules.ts";

/* Turns workflows into the events that define jobs. No node's parameters are stored, because they may hold secrets. */

/** The n8n's own settings, which apply to a workflow that has none. */
export interface Defaults {
  zone: string | null;
  /** False means that no saved success has been seen, so it is unknown whether n8n saves them. */
  savesSuccesses: boolean;
}

const runningNodes = ({ activeVersion, nodes }: Workflow): WorkflowNode[] => activeVersion?.nodes ?? nodes;

export const isScheduled = (workflow: Workflow): boolean =>
  !workflow.isArchived && scheduleOf(runningNodes(workflow), null) !== undefined;

export const hasScheduleTrigger = (workflow: Workflow): boolean =>
  runningNodes(workflow).some(({ type }) => type === SCHEDULE_TRIGGER);

/** Returns undefined if the workflow follows the n8n's default. */
export function ownSetting({ settings }: Workflow, name: "timezone" | "saveDataSuccessExecution"): string | undefined {
  const value = settings[name];
  return typeof value === "string" && value !== "" && value !== "DEFAULT" ? value : undefined;
}

export function timeoutSecondsOf({ settings: { executionTimeout: seconds } }: Workflow): number | undefined {
  return typeof seconds === "number" && seconds > 0 && seconds <= 1e8 ? seconds : undefined;
}

/**
 * Returns the events for what differs from the `stored` digests (a hash of each job's definition), and the digests to
 * store.
 */
export function jobEvents(
  workflows: readonly Workflow[],
  defaults: Defaults,
  stored: Readonly<Record<string, string>>,
  ts: number,
): { events: object[]; digests: Record<string, string> } {
  const jobs = workflows.map((workflow) => {
    const definition = definitionOf(workflow, defaults);
    return {
      eventType: "job_changed",
      ts,
      jobId: workflow.id,
      definition,
      digest: derivedId(JSON.stringify(definition)),
    };
  });
  const digests = Object.fromEntries(jobs.map(({ jobId, digest }) => [jobId, digest]));
  const removals = Object.keys(stored)
    .filter((jobId) => !Object.hasOwn(digests, jobId))
    .map((jobId) => ({ eventType: "job_removed", ts, jobId }));
  return { events: [...jobs.filter(({ jobId, digest }) => stored[jobId] !== digest), ...removals], digests };
}

function definitionOf(workflow: Workflow, defaults: Defaults): object {
  const { id, name, active, activeVersion, versionId } = workflow;
  const saving = ownSetting(workflow, "saveDataSuccessExecution");
  return {
    name: name || id,
    enabled: active,
    schedule: scheduleOf(runningNodes(workflow), ownSetting(workflow, "timezone") ?? defaults.zone),
    payload: {
      kind: "external",
      scheduler: "n8n",
      version: activeVersion?.versionId ?? versionId,
      timeoutSeconds: timeoutSecondsOf(workflow),
      savesSuccesses: saving === undefined ? defaults.savesSuccesses || undefined : saving === "all",
    },
  };
}
