// Copying a Postgres cluster is much faster than creating one. A template is a saved cluster that the tests of one test
// run copy.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";

/** Undefined outside Playwright, whose global set-up creates the folder. */
function templatePath(name) {
  return process.env.E2E_TEMPLATES && join(process.env.E2E_TEMPLATES, name);
}

/** Uses `cp`, because Node's own copy does not keep owners. */
function copy(source, target) {
  execFileSync("cp", ["-a", source, target]);
}

/** Saves a folder for later tests. If two workers save the same name at once, the first copy is kept. */
export function saveTemplate(name, source) {
  const path = templatePath(name);
  if (!path) return;
  const staging = `${path}.${process.pid}`;
  copy(source, staging);
  try {
    renameSync(staging, path);
  } catch (error) {
    if (!existsSync(path)) throw error;
  }
}

/** Returns false if no such template has been saved. */
export function copyTemplate(name, target) {
  const path = templatePath(name);
  if (!path || !existsSync(path)) return false;
  copy(path, target);
  return true;
}

/** Gives a data directory a migrated embedded Postgres, unless it has one already. */
export function seedDataDirectory(directory) {
  const template = templatePath("embedded");
  if (!template || existsSync(join(directory, "postgres"))) return;
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  copy(join(template, "postgres"), join(directory, "postgres"));
  // For users other than root, the Postgres programs are in the data directory too.
  for (const name of readdirSync(template))
    if (name.startsWith("postgres-")) symlinkSync(join(template, name), join(directory, name));
}
