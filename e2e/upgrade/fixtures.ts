import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import postgres from "postgres";
import { onTestFinished } from "vitest";
import { readBackup } from "@/db/backup/read.ts";
import { restoreDatabase } from "@/db/backup/restore.ts";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { migrate, readMigrations } from "@/db/migrate.ts";
import { emptyDatabaseUrl, MIGRATIONS } from "@/db/testing/database.ts";
import { packAll } from "@/ingest/packing/pack.ts";

const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));

export const VERSIONS = readdirSync(FIXTURES);

export function readJsonLines(path) {
  const lines = readFileSync(path, "utf8").split("\n");
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

export function readFixture(version) {
  const folder = join(FIXTURES, version);
  return {
    ...JSON.parse(readFileSync(join(folder, "manifest.json"), "utf8")),
    folder,
    responses: readJsonLines(join(folder, "responses.jsonl")),
    responsesAfterSpool: readJsonLines(join(folder, "responses-after-spool.jsonl")),
  };
}

export const recordedBody = ({ responses }, pathname) =>
  responses.find(({ path }) => path.split("?")[0] === pathname).body;

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "tidewatch-upgrade-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function withDatabase(url, use) {
  const db = openDatabase(url, 1);
  return use(db).finally(() => closeDatabase(db));
}

/** Resolves to the URL of a new database that is exactly as the release left it. */
export async function releasedDatabase({ folder }) {
  const url = await emptyDatabaseUrl();
  const sql = postgres(url, { max: 1 });
  await sql.unsafe(readFileSync(join(folder, "database.sql"), "utf8")).finally(() => sql.end());
  return url;
}

export async function migrated(url) {
  await withDatabase(url, (db) => migrate(db, MIGRATIONS));
  return url;
}

/** Resolves to the URL of the release's database, migrated, and with its events packed as they are days later. */
export async function packedDatabase(fixture) {
  const url = await migrated(await releasedDatabase(fixture));
  await withDatabase(url, (db) => packAll(db, fixture.recordedAt + 3 * 86_400_000));
  return url;
}

/** Resolves to the URL of a new database into which today's code has restored the release's backup. */
export async function restoredDatabase({ folder }) {
  const [url, path] = [await emptyDatabaseUrl(), join(temporaryFolder(), "tidewatch.backup")];
  writeFileSync(path, gzipSync(readFileSync(join(folder, "tidewatch.backup"))));
  await withDatabase(url, (db) =>
    readBackup(path, (backup) => restoreDatabase(db, readMigrations(MIGRATIONS), backup, { replaceExisting: false })),
  );
  return url;
}

/**
 * Creates a database that has had only the first `count` migrations, and copies the fixture's rows into the tables
 * and columns that existed then. Resolves to its URL and a connection.
 */
export async function earlierDatabase(fixture, count) {
  const migrations = temporaryFolder();
  cpSync(MIGRATIONS, migrations, { recursive: true });
  const journalPath = join(migrations, "meta", "_journal.json");
  const journal = JSON.parse(readFileSync(journalPath, "utf8"));
  writeFileSync(journalPath, JSON.stringify({ ...journal, entries: journal.entries.slice(0, count) }));
  const url = await emptyDatabaseUrl();
  await withDatabase(url, (db) => migrate(db, migrations));

  const [source, sql] = [await releasedDatabase(fixture), url].map((each) => postgres(each, { max: 1 }));
  onTestFinished(() => Promise.all([source.end(), sql.end()]));
  const partitions = await source`
    select relname, pg_get_expr(relpartbound, oid) as bounds from pg_class where relispartition and relkind = 'r'`;
  const tables = await sql`
    select tablename from pg_tables where schemaname = 'public' and tablename <> 'schema_migrations'`;
  for (const { relname, bounds } of partitions)
    await sql.unsafe(`create table ${relname} partition of events ${bounds}`);
  // This turns off triggers and foreign keys, so the tables can be filled in any order.
  await sql`set session_replication_role = replica`;
  for (const { tablename: table } of tables) {
    const [{ rows }] = await source.unsafe(`select json_agg(t)::text as rows from ${table} t`);
    await sql.unsafe(
      `insert into ${table} overriding system value select * from json_populate_recordset(null::${table}, $1::text::json)`,
      [rows],
    );
  }
  await sql`reset session_replication_role`;
  for (const { sequencename, last_value } of await source`select * from pg_sequences`) {
    await sql`select setval(to_regclass(${sequencename}), ${last_value}::bigint)`;
  }
  return { url, sql };
}
