import { eq } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { matchJob, type NamedJob } from "./match-job.ts";

/**
 * Finds the job that a person means, as `matchJob` does. `instance` is an instance's name or id. Throws a
 * `RequestError` that lists the candidates unless exactly one job matches.
 */
export async function findJobByName(db: Queryable, name: string, instance?: string): Promise<NamedJob> {
  const candidates = await db
    .select({
      id: jobs.id,
      sourceId: jobs.sourceId,
      name: jobs.name,
      removed: jobs.removed,
      instanceId: jobs.instanceId,
      instanceName: instances.name,
    })
    .from(jobs)
    .innerJoin(instances, eq(instances.id, jobs.instanceId));
  const match = matchJob(candidates, name, instance);
  if ("job" in match) return match.job;
  throw new RequestError(match.isAmbiguous ? "conflict" : "not_found", match.message);
}
