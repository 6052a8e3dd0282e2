import { sql } from "drizzle-orm";
import type { Database } from "./client.ts";
import { rootCause } from "./errors.ts";
import { lock } from "./locks.ts";

const knownMonths = new WeakMap<Database, Set<string>>();

const partitionOf = (date: Date): string => `events_${date.toISOString().slice(0, 7).replace("-", "_")}`;

/**
 * Creates the monthly partitions for these times. Call this outside the transaction that inserts the events. Each table
 * is created first and then attached, because attaching does not block writers and `partition of` does.
 */
export async function ensureEventPartitions(db: Database, times: Iterable<number>): Promise<void> {
  const known = knownMonths.get(db) ?? new Set<string>();
  knownMonths.set(db, known);
  const days = new Set([...times].map((time) => Math.floor(time / 86_400_000)));
  for (const day of days) {
    const date = new Date(day * 86_400_000);
    const name = partitionOf(date);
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

/** Lists the partitions whose month ended by this time. */
export async function listPartitionsBefore(db: Database, time: number): Promise<string[]> {
  const rows = await db.execute<{ name: string }>(
    sql`select inhrelid::regclass::text as name from pg_inherits where inhparent = 'events'::regclass order by 1`,
  );
  return rows.map(({ name }) => name).filter((name) => name < partitionOf(new Date(time)));
}

/**
 * Frees the disk space of an empty partition. The partition stays attached, because servers cache its existence. A
 * partition that is in use is skipped, because waiting for its lock would block every query that reads events.
 */
export async function truncateIfEmpty(db: Database, name: string): Promise<void> {
  const partition = sql.identifier(name);
  // The primary key index is larger than one page only if the partition has had rows since it was last truncated.
  const hasReclaimableSpace = sql`select where not exists (select from ${partition}) and exists (
    select from pg_index where indrelid = ${name}::regclass and indisprimary and pg_relation_size(indexrelid) > 8192)`;
  if ((await db.execute(hasReclaimableSpace)).length === 0) return;
  await db.execute(sql`do $$ begin
    lock table ${partition} nowait;
    if not exists (select from ${partition}) then truncate ${partition}; end if;
    exception when lock_not_available then null; end $$`);
}

/** A partition is locked while it is rewritten, so one with more rows than this waits for packing or for autovacuum. */
const MAX_REWRITTEN = { rows: 20_000, deadRows: 200_000 };
/** A partition is rewritten if it is larger than this, plus four times the size of its rows. */
const SPARE_BYTES = 256 * 1024;
const LOCK_OR_STATEMENT_TIMEOUT = /^(55P03|57014)$/;

/**
 * Frees the disk space of the partitions that are mostly empty, by rewriting their remaining rows. Vacuuming alone would
 * shrink neither their indexes nor the space before their last row. A partition that stays in use is skipped.
 */
export async function shrinkPartitions(db: Database): Promise<void> {
  const partitions = await db.execute<{ name: string; index: string; bytes: number }>(sql`
    select inhrelid::regclass::text as name, indexrelid::regclass::text as index, pg_total_relation_size(inhrelid)::float8 as bytes
    from pg_inherits join pg_index on indrelid = inhrelid and indisprimary
    where inhparent = 'events'::regclass and pg_total_relation_size(inhrelid) > ${SPARE_BYTES}
      and pg_stat_get_dead_tuples(inhrelid) <= ${MAX_REWRITTEN.deadRows}`);
  for (const { name, index, bytes } of partitions) {
    // Each row's other columns and index entries take about 300 bytes.
    const isMostlyEmpty = sql`
      select from (select pg_column_size(payload) + 300 as bytes from ${sql.identifier(name)} limit ${MAX_REWRITTEN.rows}) kept
      having count(*) < ${MAX_REWRITTEN.rows} and 4 * coalesce(sum(bytes), 0) < ${bytes - SPARE_BYTES}::float8`;
    if ((await db.execute(isMostlyEmpty)).length === 0) continue;
    try {
      await db.transaction(async (tx) => {
        await tx.execute(
          sql`select set_config('lock_timeout', '100ms', true), set_config('statement_timeout', '2s', true)`,
        );
        await tx.execute(sql`cluster ${sql.identifier(name)} using ${sql.identifier(index)}`);
      });
    } catch (error) {
      if (!LOCK_OR_STATEMENT_TIMEOUT.test(rootCause(error).code ?? "")) throw error;
    }
  }
}
