import { hostname } from "node:os";
import { parseArgs } from "node:util";
import { readBackup, verifyBackup } from "@/db/backup/read.ts";
import { restoreDatabase } from "@/db/backup/restore.ts";
import { reasonOf } from "@/db/errors.ts";
import { readMigrations } from "@/db/migrate.ts";
import { warn } from "@/server/log.ts";
import { backupPath } from "../backup-file.ts";
import type { Cleanup } from "../cleanup.ts";
import { findLocalServer, readConnections, writeConnections } from "../data-directory.ts";
import { describeDatabase, lockAndStartEmbedded, migrationsFolderOf, openSingleConnection } from "../database.ts";
import { CommandError, failWith } from "../errors.ts";
import type { Installation } from "../installation.ts";
import { printLine } from "../output.ts";
import { readDatabaseUrl, readDataDirectory } from "../settings.ts";

export async function restore(args: string[], installation: Installation, cleanup: Cleanup): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { "data-dir": { type: "string" }, replace: { type: "boolean", default: false } },
  });
  const path = backupPath("restore", positionals);
  const directory = readDataDirectory(values["data-dir"], process.env);
  const externalUrl = readDatabaseUrl(process.env);
  if (externalUrl === undefined && findLocalServer(directory))
    throw new CommandError(`Tidewatch is running on ${directory}. Stop it first, or choose another --data-dir.`);
  // The file is verified first, so that a bad file is reported before any database is opened or created.
  const { createdAt, host } = await verifyBackup(path).catch(failWith(`Cannot restore ${path}`));

  const db = openSingleConnection(externalUrl ?? (await lockAndStartEmbedded(directory, cleanup)), cleanup);
  const target = describeDatabase(externalUrl, directory);
  const migrations = readMigrations(migrationsFolderOf(installation));
  await readBackup(path, (backup) =>
    restoreDatabase(db, migrations, backup, { replaceExisting: values.replace }),
  ).catch(failWith(`Cannot restore into ${target}`));

  // The saved connections (the instance that each local OpenClaw reports as) are restored only on the host that made
  // the backup. On another host, `connect` would treat those instances as the local OpenClaw's and replace their keys.
  if (host.name === hostname() && Object.keys(host.connections).length > 0) {
    const current = await readConnections(directory);
    // When restoring into an external database, the directory may still be in use with a different database, so its
    // current connections take precedence.
    const merged = externalUrl ? { ...host.connections, ...current } : { ...current, ...host.connections };
    await writeConnections(directory, merged).catch((error: unknown) =>
      warn(`Give --instance to connect and import, as ${directory} cannot be written: ${reasonOf(error)}.`),
    );
  }
  printLine(
    `Restored the backup of ${createdAt} into ${target}. Passwords, keys, tokens and retention are as they were then.`,
  );
}
