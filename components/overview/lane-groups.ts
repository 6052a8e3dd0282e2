import type { JobOverview } from "@/db/queries/job-overviews.ts";
import type { Mark, Outage } from "@/db/queries/overview.ts";
import type { InstanceBrief } from "../instances/silence-notice.tsx";
import type { LaneGroup } from "./lanes.tsx";

const isTrouble = ({ status, isDoubtful }: Mark): boolean =>
  isDoubtful || !["ok", "running", "skipped"].includes(status);

/** The jobs with the latest trouble come first, which puts those that failed together side by side. */
export function laneGroupsOf(
  instances: readonly InstanceBrief[],
  jobs: readonly JobOverview[],
  marksByJob: Readonly<Record<string, Mark[]>>,
  outages: readonly Outage[],
): LaneGroup[] {
  const troubleAt = ({ marks }: LaneGroup["lanes"][number]): number => marks.findLast(isTrouble)?.startedAt ?? 0;
  const groups = instances.map(({ id, name, liveness, heartbeatReceivedAt }): LaneGroup => {
    const silence = liveness === "silent" ? [{ instanceId: id, from: heartbeatReceivedAt ?? 0, to: null }] : [];
    const lanes = jobs
      .filter((job) => job.instanceId === id && ((job.enabled && !job.removed) || job.id in marksByJob))
      .map((job) => ({
        id: job.id,
        name: job.name,
        isUnwell: job.health === "failing" || job.health === "degraded",
        marks: marksByJob[job.id] ?? [],
      }))
      .sort((a, b) => troubleAt(b) - troubleAt(a));
    return { id, name, lanes, outages: [...silence, ...outages.filter(({ instanceId }) => instanceId === id)] };
  });
  const unwell = ({ lanes }: LaneGroup): number => lanes.filter(({ isUnwell }) => isUnwell).length;
  return groups.filter(({ lanes }) => lanes.length > 0).sort((a, b) => unwell(b) - unwell(a));
}
