import { sql } from "drizzle-orm";
import type { Database } from "./client.ts";
import { lock } from "./locks.ts";

const knownMonths = new WeakMap<Database, Set<string>>();

/** Call outside the transaction that inserts. Attaching a finished table, unlike `partition of`, blocks no writer. */
export async function ensureEventPartitions(db: Database, times: Iterable<number>): Promise<void> {
  const known = knownMonths.get(db) ?? new Set<string>();
  knownMonths.set(db, known);
  const days = new Set([...times].map((time) => Math.floor(time / 86_400_000)));
  for (const day of days) {
    const date = new Date(day * 86_400_000);
    const name = `events_${date.toISOString().slice(0, 7).replace("-", "_")}`;
    if (known.has(name)) continue;
    const [from, to] = [0, 1].map((n) =>
      new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + n)).toISOString(),
    );
    await db.transaction(async (tx) => {
      await lock(tx, "partitions");
      const existing = await tx.execute(
        sql`select from pg_tables where schemaname = current_schema() and tablename = ${name}`,
      );
      if (existing.length > 0) return;
      await tx.execute(sql.raw(`create table ${name} (like events including all)`));
      await tx.execute(sql.raw(`alter table events attach partition ${name} for values from ('${from}') to ('${to}')`));
    });
    known.add(name);
  }
}
