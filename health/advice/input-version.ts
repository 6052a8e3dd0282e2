import { sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { ofInstances } from "@/db/queries/scope.ts";
import { VERSION_OF_ALL } from "@/db/row-cache.ts";

/** Everything that decides whether a gateway's advice must be calculated again. */
export type GatewayVersion = {
  id: string;
  name: string;
  timeZone: string | null;
  runSlots: number | null;
  openclawVersion: string | null;
  /** Changes whenever one of the gateway's jobs or runs does. Null while too many runs wait to be rolled up. */
  rowsVersion: string | null;
};

/** Reading more runs than this would take longer than calculating the advice. */
const MAX_STALE_RUNS = 20_000;

/**
 * Lists the gateways by name. A run that changes is first in a stale hour, and then causes its day's sums to be written
 * again. Those two sets of rows therefore show every change, and ingest does not have to record any for advice.
 */
export async function listGatewayVersions(db: Queryable, instanceIds: string[] | undefined): Promise<GatewayVersion[]> {
  const rows = await db.execute<GatewayVersion>(sql`
    select i.id, i.name, heartbeat -> 'timeZone' as "timeZone", heartbeat -> 'runSlots' as "runSlots",
      heartbeat -> 'openclawVersion' as "openclawVersion",
      (select ${VERSION_OF_ALL} from jobs where instance_id = i.id) || ' ' ||
      (select count(*) from job_versions where instance_id = i.id) || ' ' ||
      (select ${VERSION_OF_ALL} from instance_days where instance_id = i.id) || ' ' ||
      (select ${VERSION_OF_ALL} from stale_hours where instance_id = i.id) || ' ' ||
      (select ${VERSION_OF_ALL} from (
        select r.xmin from stale_hours h cross join lateral (
          select xmin from runs where instance_id = h.instance_id and started_at >= h.hour
            and started_at < h.hour + interval '1 hour' offset 0) r
        where h.instance_id = i.id limit ${MAX_STALE_RUNS}) stale
       having count(*) < ${MAX_STALE_RUNS}) as "rowsVersion"
    from instances i where not is_external and ${ofInstances({ instanceIds }, "i.id")} order by lower(i.name)`);
  return [...rows];
}
