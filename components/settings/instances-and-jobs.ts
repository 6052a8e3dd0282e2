import type { JobName } from "@/db/queries/jobs.ts";

/** The instances, jobs and tags that a form offers as options. */
export interface InstancesAndJobs {
  instances: { id: string; name: string }[];
  jobs: JobName[];
  tags: string[];
}

export function instanceOptions({ instances }: InstancesAndJobs): Record<string, string> {
  return Object.fromEntries(instances.map(({ id, name }) => [id, name]));
}

/** A tag that is no longer in use is listed only if it is already selected. */
export function tagOptions({ tags }: InstancesAndJobs, chosen: readonly string[] = []): Record<string, string> {
  return Object.fromEntries([...tags, ...chosen].map((tag) => [tag, tag]));
}

/** A removed job is listed only if it is already selected. */
export function jobOptions(
  instancesAndJobs: InstancesAndJobs,
  chosen: readonly (string | null)[] = [],
): Record<string, string> {
  const instances = instanceOptions(instancesAndJobs);
  const offered = instancesAndJobs.jobs.filter(({ id, removed }) => !removed || chosen.includes(id));
  return Object.fromEntries(
    offered.map(({ id, name, instanceId }) => [
      id,
      instancesAndJobs.instances.length > 1 ? `${name} (${instances[instanceId]})` : name,
    ]),
  );
}
