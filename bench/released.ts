import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { printProgress } from "./report.ts";

const RELEASED_COMMIT = "93555ec";
const BUILD_SCRIPT = join("scripts", "build.js");

/**
 * Builds the released commit in `directory`, and returns its absolute path. A copy that is already there is reused.
 * The built plugin is in `build/plugin/package`, and the command is `bin/tidewatch.js`.
 */
export function buildReleased(directory: string): string {
  const root = resolve(directory);
  if (!existsSync(join(root, BUILD_SCRIPT))) extractReleased(root);
  execFileSync(process.execPath, [BUILD_SCRIPT], { cwd: root, stdio: ["ignore", 2, 2] });
  return root;
}

function extractReleased(root: string): void {
  if (existsSync(root) && readdirSync(root).length > 0)
    throw new Error(`${root} is not empty, and does not hold a copy of Tidewatch. Give --released another folder.`);
  const archive = spawnSync("git", ["archive", RELEASED_COMMIT], { maxBuffer: 2 ** 30 });
  if (archive.status !== 0) {
    throw new Error(
      `The benchmark compares with the released commit, ${RELEASED_COMMIT}, which git cannot find here. In a shallow clone, run "git fetch --unshallow". Or name a copy of that commit with --released DIR.`,
    );
  }
  printProgress(`Building the released commit in ${root}…`);
  mkdirSync(root, { recursive: true });
  execFileSync("tar", ["-x", "-C", root], { input: archive.stdout });
}
