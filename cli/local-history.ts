import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fieldsOf, textOf } from "@/contract/fields.ts";
import { findFiles } from "@/ingest/import/files.ts";
import { readOpenClawConfig, readPrivacy } from "@/ingest/import/privacy.ts";
import type { Cleanup } from "./cleanup.ts";
import { describeIfAllUnread, type ImportTarget, importTo } from "./importing.ts";
import { printLine } from "./output.ts";

/** Resolves a path as OpenClaw does, with `~` standing for its home. */
function expand(path: string): string {
  const withHome = (text: string, home: string): string => resolve(text.replace(/^~(?=\/|$)/, home));
  return withHome(path, withHome(process.env.OPENCLAW_HOME || "~", homedir()));
}

/**
 * Locates this host's OpenClaw with the environment variables that OpenClaw uses. A profile is a named, separate
 * OpenClaw setup with its own state directory.
 */
export function locateOpenClaw(): { stateDirectory: string; configPath: string } {
  const { OPENCLAW_STATE_DIR, OPENCLAW_CONFIG_PATH, OPENCLAW_PROFILE: profile } = process.env;
  const stateDirectory = expand(
    OPENCLAW_STATE_DIR || `~/.openclaw${profile && profile !== "default" ? `-${profile}` : ""}`,
  );
  return { stateDirectory, configPath: expand(OPENCLAW_CONFIG_PATH || join(stateDirectory, "openclaw.json")) };
}

/** Imports the cron history of this host's OpenClaw. */
export async function importLocalHistory(target: ImportTarget, cleanup: Cleanup): Promise<void> {
  const { stateDirectory: folder, configPath } = locateOpenClaw();
  // OpenClaw's `cron.store` setting moves its jobs file, and the `runs` folder of logs next to it.
  const store = textOf(fieldsOf((await readOpenClawConfig(configPath)).cron).store);
  const customStorePaths = store === undefined ? [] : [expand(store), join(dirname(expand(store)), "runs")];

  const files = await findFiles([folder, ...customStorePaths].filter(existsSync));
  const unread = describeIfAllUnread(files);
  if (unread !== undefined) return printLine(`There is no cron history in ${folder} to import.${unread}`);
  const privacy = await readPrivacy({ configPaths: [configPath], patterns: [], includeJobPrompts: true });
  await importTo(target, files, privacy, cleanup);
}
