import { join } from "node:path";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { startEmbeddedPostgres } from "@/db/embedded/server.ts";
import { migrate } from "@/db/migrate.ts";
import { MIGRATIONS } from "@/db/testing/template.ts";
import { scratchDirectory } from "./tidewatch.ts";

/**
 * Creates the folder of templates (Postgres clusters that tests copy), and in it the migrated data directory from which
 * test servers start.
 */
export default async function createTemplates() {
  const templates = scratchDirectory();
  const postgres = await startEmbeddedPostgres(join(templates.path, "embedded"), console.warn);
  const db = openDatabase(postgres.url, 1);
  await migrate(db, MIGRATIONS);
  // Tests kill processes, but never the machine, so written data survives without waiting for the disk.
  await db.$client`alter system set fsync = off`;
  await closeDatabase(db);
  await postgres.stop();
  process.env.E2E_TEMPLATES = templates.path;
  return templates.remove;
}
