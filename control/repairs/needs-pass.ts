import { sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { timestamp } from "@/db/queries/scope.ts";
import { VERSION_OF_ALL } from "@/db/row-cache.ts";
import { HOUR } from "@/health/words.ts";

/** Time alone can change a proposal, as when an outage becomes too old to count, so no gateway waits longer than this. */
const MAX_WAIT_MS = 30_000;

export type GatewayState = {
  id: string;
  /** Changes with every batch of events, health finding, open action, repair and setting. */
  version: string;
  /** True if a started repair may be waiting for a time, or counts towards the cap. */
  hasStartedRepair: boolean;
};

export function listGatewayStates(db: Queryable, now: number): Promise<GatewayState[]> {
  return db.execute<GatewayState>(sql`
    select i.id,
      concat_ws(' ', i.xmin, (select ${VERSION_OF_ALL} from settings), (select ${VERSION_OF_ALL} from job_rules),
        (select ${VERSION_OF_ALL} from job_health where instance_id = i.id),
        (select ${VERSION_OF_ALL} from incidents where instance_id = i.id and is_watched),
        (select ${VERSION_OF_ALL} from actions where instance_id = i.id and state in ('pending', 'taken')),
        (select ${VERSION_OF_ALL} from repairs where instance_id = i.id)) as version,
      (select count(*) > 0 from repairs where instance_id = i.id and started_at is not null
        and (is_watched or updated_at > ${timestamp(now - 2 * HOUR)})) as "hasStartedRepair"
    from instances i where last_contact_at is not null and not is_external`);
}

export interface LastPass {
  at: number;
  /** The gateway's version before the pass began. */
  version: string;
}

export function needsPass(
  { version, hasStartedRepair }: GatewayState,
  last: LastPass | undefined,
  now: number,
): boolean {
  return hasStartedRepair || last?.version !== version || Math.abs(now - last.at) >= MAX_WAIT_MS;
}
