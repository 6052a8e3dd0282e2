import { sql } from "drizzle-orm";
import type { Database, Transaction } from "../client.ts";
import { lock } from "../locks.ts";
import {
  type MigrationProgress,
  type PendingIndex,
  readBackgroundMigration,
  writeBackgroundMigration,
} from "./state.ts";

const CREATE_INDEX = /^CREATE INDEX CONCURRENTLY "(\w+)" ON "(\w+)".*/ms;
const DROP_INDEX = /^DROP INDEX "(\w+)"/m;

/** An index on a table of this size, which is about 30,000 runs, is built in a fraction of a second. */
const MAX_SMALL_TABLE_BYTES = 16 * 1024 * 1024;

/** The lease only has to last until the build appears in `pg_stat_activity`, where other servers then see it. */
const LEASE_MS = 10_000;

/**
 * Runs one statement of a migration. A `CREATE INDEX CONCURRENTLY` runs at once on a small table, and is otherwise left
 * to the background migration.
 */
export async function runOrDefer(tx: Transaction, statement: string): Promise<void> {
  const [creation, name, table] = CREATE_INDEX.exec(statement) ?? [];
  const [, droppedName] = DROP_INDEX.exec(statement) ?? [];
  if (creation !== undefined && name !== undefined) {
    const [size] = await tx.execute(sql`select pg_relation_size(${table}::text::regclass) as bytes`);
    if (Number(size?.bytes) <= MAX_SMALL_TABLE_BYTES) await tx.execute(sql.raw(creation.replace(" CONCURRENTLY", "")));
    else await changePending(tx, (indexes) => [...indexes, { name, statement: creation }]);
  } else if (droppedName !== undefined) {
    // An upgrade across several releases can drop an index that is still waiting to be built.
    await changePending(tx, (indexes) => indexes.filter((index) => index.name !== droppedName));
    await tx.execute(sql.raw(statement.replace("DROP INDEX", "DROP INDEX IF EXISTS")));
  } else await tx.execute(sql.raw(statement));
}

async function changePending(tx: Transaction, change: (indexes: PendingIndex[]) => PendingIndex[]): Promise<void> {
  await writeBackgroundMigration(tx, { indexes: change((await readBackgroundMigration(tx)).indexes) });
}

export interface IndexCheck {
  progress: MigrationProgress;
  /** If set, the caller has the lease and must build this index. */
  claimed: PendingIndex | undefined;
}

/**
 * Records how far the pending indexes have got, and claims the next one unless a build is running. Resolves to
 * undefined once they all exist. Postgres continues a build whose server was killed, so the build is waited for.
 */
export function checkIndexes(db: Database, now: number): Promise<IndexCheck | undefined> {
  return db.transaction(async (tx) => {
    await lock(tx, "migrations");
    const { indexes, leasedUntil = 0, progress: before } = await readBackgroundMigration(tx);
    if (indexes.length === 0) return undefined;
    // The running build is read first. In the other order, an index that was finished in between would be built again.
    const fraction = await readRunningBuild(tx);
    const valid = await tx.execute<{ name: string }>(sql`
      select name from unnest(${sql.param(indexes.map(({ name }) => name))}::text[]) name
      join pg_index on indexrelid = to_regclass(name) where indisvalid`);
    const next = indexes.find((index) => !valid.some(({ name }) => name === index.name));
    if (next === undefined) {
      await writeBackgroundMigration(tx, { indexes: [] });
      return undefined;
    }
    const done = Math.max(valid.length + (fraction ?? 0), before?.done ?? 0);
    const progress = { description: "Building indexes", done, total: indexes.length };
    const hasLeasedBuildFinished = valid.length > Math.floor(before?.done ?? 0);
    const leaseEnd = hasLeasedBuildFinished ? 0 : leasedUntil;
    const claimed = fraction === undefined && leaseEnd <= now ? next : undefined;
    await writeBackgroundMigration(tx, { indexes, progress, leasedUntil: claimed ? now + LEASE_MS : leaseEnd });
    return { progress, claimed };
  });
}

/** Resolves to roughly how much of the running build is done, from 0 to below 1, or to undefined if none is running. */
async function readRunningBuild(tx: Transaction): Promise<number | undefined> {
  const [build] = await tx.execute<{ fraction: number }>(sql`
    select case
      when phase = 'building index: scanning table' then 0.5 * blocks_done / greatest(blocks_total, 1)
      when phase like 'building index: %' then 0.5
      when phase like '%validation%' or phase = 'waiting for old snapshots' then 0.8
      else 0 end::float8 as fraction
    from pg_stat_activity a left join pg_stat_progress_create_index using (pid)
    where a.datname = current_database() and state = 'active' and backend_type = 'client backend'
      and query ~* '^(create|drop) index concurrently'`);
  return build?.fraction;
}

/**
 * Builds an index without blocking writes. `db` must have no time limit on queries. An interrupted build leaves an
 * invalid index, which is dropped first.
 */
export async function buildIndex(db: Database, { name, statement }: PendingIndex, signal: AbortSignal): Promise<void> {
  await db.$client.unsafe(`drop index concurrently if exists "${name}"`).signal(signal);
  await db.$client.unsafe(statement).signal(signal);
  // Postgres has no statistics for an indexed expression until its table is next analysed.
  const tables = await db.$client`
    select indrelid::regclass::text as name from pg_index where indexrelid = to_regclass(${name}) and indexprs is not null`;
  for (const table of tables) await db.$client.unsafe(`analyze ${table.name}`).signal(signal);
}
