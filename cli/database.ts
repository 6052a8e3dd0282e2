import { join } from "node:path";
import { closeDatabase, type Database, openDatabase } from "@/db/client.ts";
import { startEmbeddedPostgres } from "@/db/embedded/server.ts";
import { migrate } from "@/db/migrate.ts";
import type { Cleanup } from "./cleanup.ts";
import { failWith } from "./errors.ts";
import type { Installation } from "./installation.ts";
import { warn } from "./output.ts";

/** Resolves to its URL. The caller holds the data directory. */
export async function startEmbedded(dataDirectory: string, cleanup: Cleanup): Promise<string> {
  const postgres = await startEmbeddedPostgres(dataDirectory, warn).catch(
    failWith("Cannot start the embedded Postgres"),
  );
  cleanup.add(() => postgres.stop());
  return postgres.url;
}

export async function openMigrated(url: string, { root }: Installation, cleanup: Cleanup): Promise<Database> {
  const db = openDatabase(url, 6);
  cleanup.add(() => closeDatabase(db));
  const { host, pathname } = new URL(url);
  await migrate(db, join(root, "db", "migrations")).catch(failWith(`Cannot use the database at ${host}${pathname}`));
  return db;
}

export async function emptyDatabase(url: string): Promise<void> {
  const db = openDatabase(url, 1);
  await db.$client.unsafe("drop schema public cascade; create schema public");
  await closeDatabase(db);
}
