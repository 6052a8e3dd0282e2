import { sql } from "drizzle-orm";
import { readMigrationFiles } from "drizzle-orm/migrator";
import { runOrDefer } from "./background-migration/indexes.ts";
import type { Database, Queryable, Transaction } from "./client.ts";
import { lock } from "./locks.ts";
import journal from "./migrations/meta/_journal.json" with { type: "json" };

/** The SQL statements of one migration. */
export type Migration = readonly string[];

export const MIGRATION_COUNT = journal.entries.length;

const MIN_SERVER_VERSION = 150_000;

export function readMigrations(migrationsFolder: string): Migration[] {
  return readMigrationFiles({ migrationsFolder }).map((migration) => migration.sql);
}

/**
 * Migrates under a lock, because servers may start together, and in one transaction, so that a failed upgrade leaves
 * the old schema intact.
 */
export async function migrate(db: Database, migrationsFolder: string): Promise<void> {
  const migrations = readMigrations(migrationsFolder);
  await db.transaction((tx) => applyMigrations(tx, migrations));
}

export async function applyMigrations(tx: Transaction, migrations: readonly Migration[]): Promise<void> {
  await lock(tx, "migrations");
  const applied = await checkSchemaVersion(tx, migrations);
  await tx.execute(
    sql`create table if not exists schema_migrations (number integer primary key, applied_at timestamptz not null default now())`,
  );
  for (const [index, statements] of migrations.entries()) {
    if (index < applied) continue;
    for (const statement of statements) await runOrDefer(tx, statement);
    await tx.execute(sql`insert into schema_migrations (number) values (${index + 1})`);
  }
}

/** Resolves to the number of applied migrations, and writes nothing. Throws if this release cannot use the database. */
export async function checkSchemaVersion(db: Queryable, migrations: readonly Migration[]): Promise<number> {
  await checkServer(db);
  const found = await db.execute(
    sql`select from pg_tables where schemaname = current_schema() and tablename = 'schema_migrations'`,
  );
  const schemaVersion = found.length > 0 ? await appliedCount(db) : 0;
  if (schemaVersion > migrations.length) throw new Error("it was written by a newer Tidewatch; upgrade this one");
  return schemaVersion;
}

/** Says why a running server cannot use its database, as after another replica's upgrade or a restore. */
export async function findSchemaMismatch(db: Queryable): Promise<string | undefined> {
  const applied = await appliedCount(db);
  if (applied > MIGRATION_COUNT) return "The database belongs to a newer Tidewatch. Upgrade this server.";
  if (applied < MIGRATION_COUNT)
    return "The database belongs to an older Tidewatch. Restart this server to upgrade it.";
  return undefined;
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
