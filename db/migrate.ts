import { sql } from "drizzle-orm";
import { readMigrationFiles } from "drizzle-orm/migrator";
import type { Database, Queryable } from "./client.ts";
import { lock } from "./locks.ts";
import journal from "./migrations/meta/_journal.json" with { type: "json" };

const MIN_SERVER_VERSION = 150_000;

/** One transaction under a lock: servers may start together, and a failed upgrade leaves the old schema whole. */
export async function migrate(db: Database, migrationsFolder: string): Promise<void> {
  const migrations = readMigrationFiles({ migrationsFolder });
  await db.transaction(async (tx) => {
    await checkServer(tx);
    await lock(tx, "migrations");
    await tx.execute(
      sql`create table if not exists schema_migrations (number integer primary key, applied_at timestamptz not null default now())`,
    );
    const applied = await appliedCount(tx);
    if (applied > migrations.length) throw new Error("it was written by a newer Tidewatch; upgrade this one");
    for (const [index, migration] of migrations.entries()) {
      if (index < applied) continue;
      for (const statement of migration.sql) await tx.execute(sql.raw(statement));
      await tx.execute(sql`insert into schema_migrations (number) values (${index + 1})`);
    }
  });
}

export async function isMigrated(db: Queryable): Promise<boolean> {
  return (await appliedCount(db)) === journal.entries.length;
}

async function appliedCount(db: Queryable): Promise<number> {
  const [row] = await db.execute(sql`select count(*)::int as count from schema_migrations`);
  return Number(row?.count);
}

async function checkServer(db: Queryable): Promise<void> {
  const [server] = await db.execute(
    sql`select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding`,
  );
  if (Number(server?.version) < MIN_SERVER_VERSION) throw new Error("Postgres 15 or later is needed");
  if (server?.encoding !== "UTF8") throw new Error(`its encoding is ${server?.encoding}, and UTF8 is needed`);
}
