import type { InstancesAndJobs } from "@/components/settings/instances-and-jobs.ts";
import type { Database } from "@/db/client.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { listJobNames } from "@/db/queries/jobs.ts";
import { listTagNames } from "@/db/queries/tags.ts";

/** Loads the instances, jobs and tags that the settings forms list as options. */
export async function readInstancesAndJobs(db: Database): Promise<InstancesAndJobs> {
  const [instances, jobs, tags] = await Promise.all([
    listInstances(db, Date.now()),
    listJobNames(db),
    listTagNames(db),
  ]);
  return { instances: instances.map(({ id, name }) => ({ id, name })), jobs, tags };
}
