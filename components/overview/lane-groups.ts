import type { JobState } from "@/db/queries/job-overviews.ts";
import type { Outage, RunMarker } from "@/db/queries/overview.ts";
import type { InstanceBrief } from "../instances/stale-data-notice.tsx";
import { toMarkerTuple } from "../runs/marker-shapes.ts";
import type { LaneGroup } from "./lanes.tsx";

export const isActive = ({ enabled, removed }: JobState): boolean => enabled && !removed;

/**
 * Sorts jobs by their most recent problem, so that jobs that failed together are adjacent. The rest keep their order.
 */
export function sortByLatestProblem(jobs: readonly JobState[], problemAt: ReadonlyMap<string, number>): JobState[] {
  return jobs.toSorted((a, b) => (problemAt.get(b.id) ?? 0) - (problemAt.get(a.id) ?? 0));
}

/** Groups the lanes (one row of runs per job) by instance. Instances with more failing or degraded jobs come first. */
export function laneGroupsOf(
  instances: readonly InstanceBrief[],
  jobs: readonly JobState[],
  markersByJob: Readonly<Record<string, RunMarker[]>>,
  outages: readonly Outage[],
): LaneGroup[] {
  const groups = instances.map(({ id, name, liveness, heartbeatReceivedAt }): LaneGroup => {
    const currentOutage = liveness === "silent" ? [{ instanceId: id, from: heartbeatReceivedAt ?? 0, to: null }] : [];
    const lanes = jobs
      .filter((job) => job.instanceId === id && (isActive(job) || job.id in markersByJob))
      .map((job) => ({
        id: job.id,
        name: job.name,
        needsAttention: job.health === "failing" || job.health === "degraded",
        markers: markersByJob[job.id]?.map(toMarkerTuple) ?? [],
      }));
    return { id, name, lanes, outages: [...currentOutage, ...outages.filter(({ instanceId }) => instanceId === id)] };
  });
  const attentionCount = ({ lanes }: LaneGroup): number => lanes.filter(({ needsAttention }) => needsAttention).length;
  return groups.filter(({ lanes }) => lanes.length > 0).sort((a, b) => attentionCount(b) - attentionCount(a));
}
