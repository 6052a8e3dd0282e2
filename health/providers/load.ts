import { and, eq, not, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { readCatalogue } from "@/db/queries/catalogue.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { type Gateway, gatewayOf } from "../monitored.ts";
import { type Accounts, loadAccounts } from "./accounts.ts";
import { dependantOf } from "./dependants.ts";
import { judge } from "./judge.ts";
import { loadLaterSuccesses, observeRecentRuns } from "./recent-runs.ts";
import type { Observation, ProviderHealth } from "./types.ts";

/** Returns the providers of the given instances, or of all if none is given. `now` is the server's time. */
export async function loadProviders(
  db: Queryable,
  instanceIds: readonly string[] | undefined,
  now: number,
): Promise<ProviderHealth[]> {
  const providers: ProviderHealth[] = [];
  for (const gateway of await loadGateways(db, instanceIds, now))
    providers.push(...(await loadProvidersOf(db, gateway, await loadAccountsOf(db, gateway), now)));
  return providers;
}

export async function loadGateways(
  db: Queryable,
  instanceIds: readonly string[] | undefined,
  now: number,
): Promise<Gateway[]> {
  const rows = await db
    .select()
    .from(instances)
    .where(and(not(instances.isExternal), instanceIds && isAnyOf(instances.id, instanceIds)))
    .orderBy(instances.name);
  return rows.map((row) => gatewayOf(row, now));
}

export function loadAccountsOf(db: Queryable, { id, completeUpTo }: Gateway): Promise<Accounts> {
  return loadAccounts(db, id, completeUpTo ?? 0);
}

export async function loadProvidersOf(
  db: Queryable,
  gateway: Gateway,
  accounts: Accounts,
  serverNow: number,
): Promise<ProviderHealth[]> {
  const { id: instanceId, offsetMs } = gateway;
  const now = serverNow - offsetMs;
  const catalogue = await readCatalogue(db, instanceId);
  const sampled = await observeRecentRuns(db, gateway, catalogue, now);
  const observations = [...sampled, ...(await loadLaterSuccesses(db, instanceId, sampled, now))];
  const byJob = new Map<string | null, Observation[]>();
  for (const item of sampled) if (!byJob.get(item.jobId)?.push(item)) byJob.set(item.jobId, [item]);

  const agentJobs = await db
    .select({
      id: jobs.id,
      agentId: sql<string | null>`${jobs.definition} ->> 'agentId'`,
      model: sql<string | null>`${jobs.definition} #>> '{payload,model}'`,
      fallbacks: sql<unknown>`${jobs.definition} #> '{payload,fallbacks}'`,
    })
    .from(jobs)
    .where(
      and(
        eq(jobs.instanceId, instanceId),
        eq(jobs.enabled, true),
        not(jobs.removed),
        sql`coalesce(${jobs.definition} #>> '{payload,kind}', '') not in ('command', 'script')`,
      ),
    )
    .orderBy(jobs.name, jobs.id);
  const dependants = agentJobs.map((job) => dependantOf(job, catalogue, byJob.get(job.id) ?? []));
  return judge({ instanceId, now, observations, dependants, accounts });
}
