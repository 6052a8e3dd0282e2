import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { afterAll, inject } from "vitest";
import { closeDatabase, openDatabase } from "../client.ts";
import { migrate } from "../migrate.ts";

export const MIGRATIONS = fileURLToPath(new URL("../migrations", import.meta.url));

export async function emptyDatabaseUrl() {
  const url = new URL(inject("postgresUrl"));
  const admin = openDatabase(url.href, 1);
  url.pathname = `test_${randomUUID().replaceAll("-", "")}`;
  await admin.$client.unsafe(`create database ${url.pathname.slice(1)}`);
  await closeDatabase(admin);
  return url.href;
}

/** A migrated database of the calling test file's own. Call it at the top level. */
export async function testDatabase() {
  const db = openDatabase(await emptyDatabaseUrl(), 6);
  afterAll(() => closeDatabase(db));
  await migrate(db, MIGRATIONS);
  return db;
}
