import { eq, sql } from "drizzle-orm";
import type { Conversion } from "@/db/background-migration/conversions.ts";
import type { Queryable } from "@/db/client.ts";
import { settings } from "@/db/schema/server.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { type PackingCursor, packNextBatch } from "./pack.ts";

/** The migration that added packs stores this cursor if the database has too many events to pack within seconds. */
const SETTING = "packingCursor";

export async function isConversionPending(db: Queryable): Promise<boolean> {
  return (await readSetting(db, SETTING)) !== undefined;
}

/** Packs the events that an earlier release stored. */
export const packStoredEvents: Conversion = {
  description: "Packing stored events",

  async countRemaining(tx) {
    const [estimate] = await tx.execute<{ rows: number }>(sql`
      select coalesce(sum(greatest(reltuples, pg_stat_get_live_tuples(oid))), 0)::float8 as rows
      from pg_inherits join pg_class on oid = inhrelid where inhparent = 'events'::regclass`);
    return Math.round(estimate?.rows ?? 0);
  },

  async convertBatch(tx) {
    const cursor = (await readSetting(tx, SETTING)) as PackingCursor | undefined;
    if (cursor === undefined) return 0;
    const batch = await packNextBatch(tx, cursor, Date.now());
    if (batch === undefined || batch.count === 0) await tx.delete(settings).where(eq(settings.name, SETTING));
    else await writeSetting(tx, SETTING, batch.cursor);
    return batch?.count ?? 0;
  },
};
