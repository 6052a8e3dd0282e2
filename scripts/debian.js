import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { cache, run } from "./run.js";

/* Finds the outside programs that tests run, and downloads the missing ones as Debian packages. */

/**
 * @typedef {object} Package
 * @property {string} name
 * @property {string[]} programs
 * @property {string} folder Where Debian puts the programs.
 * @property {string[]} [companions] Packages that hold some of the programs in some releases.
 * @property {string} elsewhere How to install the package on another system.
 */

/** @type {Package} */
export const POSTGRES = {
  name: "postgresql-15",
  programs: ["postgres", "initdb"],
  folder: "/usr/lib/postgresql/15/bin",
  elsewhere: "On macOS: brew install postgresql@15",
};

/** @type {Package} */
export const PGBOUNCER = {
  name: "pgbouncer",
  programs: ["pgbouncer"],
  folder: "/usr/sbin",
  elsewhere: "On macOS: brew install pgbouncer",
};

/** @param {Package} wanted */
export function unpackedRoot({ name }) {
  return join(cache, name);
}

/**
 * @param {Package} wanted
 * @param {string} program
 */
export function findProgram(wanted, program) {
  const folders = [
    join(unpackedRoot(wanted), wanted.folder),
    wanted.folder,
    ...(process.env.PATH ?? "").split(delimiter),
  ];
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/**
 * Unpacks a package rather than installing it, which needs no root and starts no service.
 * @param {Package} wanted
 */
export function provide(wanted) {
  const { name, programs, companions = [], elsewhere } = wanted;
  if (programs.every((program) => findProgram(wanted, program))) return;
  if (!existsSync("/etc/debian_version"))
    throw new Error(`The tests need "${programs.join('" and "')}" on the PATH. ${elsewhere}`);
  if (process.getuid?.() === 0) run("apt-get", ["update", "-qq"]);
  mkdirSync(cache, { recursive: true });
  const root = unpackedRoot(wanted);
  const scratch = mkdtempSync(`${root}-`);
  run("apt-get", ["download", "-qq", name, ...missingLibraries(name)], { cwd: scratch });
  for (const companion of companions) spawnSync("apt-get", ["download", "-qq", companion], { cwd: scratch });
  for (const archive of readdirSync(scratch)) run("dpkg-deb", ["--extract", archive, "root"], { cwd: scratch });
  rmSync(root, { recursive: true, force: true });
  renameSync(join(scratch, "root"), root);
  rmSync(scratch, { recursive: true });
}

/**
 * The libraries that a package needs and the system lacks. It leaves out JavaScript libraries for web pages, and the
 * compiler that Postgres loads only with `jit` on.
 * @param {string} name
 */
function missingLibraries(name) {
  const plan = execFileSync("apt-get", ["install", "--simulate", "--no-install-recommends", name], {
    encoding: "utf8",
  });
  return plan.match(/(?<=^Inst )lib(?!js-|llvm|z3)\S+/gm) ?? [];
}
