import type { JobControlsProps } from "@/components/control/job-controls.tsx";
import { BASIC_POWERS } from "@/contract/control.ts";
import { featuresOf } from "@/contract/openclaw-versions.ts";
import { allowCommandFor, modelOf, unavailableReasonFor, whyNotApplicable } from "@/control/availability.ts";
import { type Action, listActions } from "@/control/list.ts";
import type { Database } from "@/db/client.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { listJobsById, listModelsInUse } from "@/db/queries/jobs.ts";
import { actionCommand } from "@/health/advice/commands.ts";

/** A job's page shows an action for this long. After that, the action is only in the audit log. */
const RECENT_MS = 30 * 60_000;

/** Returns the actions available for these jobs of one instance, and the actions requested recently. */
export async function readControls(
  db: Database,
  instanceId: string,
  jobIds: string[],
  target: JobControlsProps["target"],
  now: number,
): Promise<{ controls: JobControlsProps; recent: Action[] }> {
  const [[instance], jobs, models, recent] = await Promise.all([
    listInstances(db, now, instanceId),
    listJobsById(db, jobIds),
    listModelsInUse(db, instanceId),
    listActions(db, { job: jobIds, from: now - RECENT_MS, limit: Math.max(jobIds.length, 3) }),
  ]);
  const heartbeat = instance?.heartbeat ?? null;
  const actionOptions = BASIC_POWERS.flatMap((type) => {
    const eligible = jobs.filter((job) => whyNotApplicable(type, job) === undefined);
    const command = eligible.map(({ sourceId }) => actionCommand(type, sourceId)).join("\n");
    return eligible[0]
      ? {
          type,
          jobName: eligible[0].name,
          count: eligible.length,
          unavailableReason: unavailableReasonFor(type, heartbeat),
          command,
          allowCommand: allowCommandFor([type], heartbeat),
        }
      : [];
  });
  const version = String(heartbeat?.openclawVersion ?? "");
  const controls = {
    target,
    actionOptions,
    models,
    currentModel: jobs.length === 1 && jobs[0] ? modelOf(jobs[0]) : undefined,
    cancelsRunOnPause: version === "" ? undefined : featuresOf(version).cancelsRunOnPause,
  };
  return { controls, recent: recent.items };
}
