import { realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve, sep } from "node:path";
import { getSystemErrorMap } from "node:util";
import { RequestError } from "@/db/request-error.ts";
import { type Entry, UnreadableFile } from "./entry.ts";
import { type FoundPath, historyIn, UNSUPPORTED_ARCHIVE, UNSUPPORTED_ARCHIVE_REASON } from "./folders.ts";
import { JsonValueReader } from "./json-values.ts";
import { linesOf, openContent } from "./lines.ts";
import { type HistoryRecord, recordsOf } from "./records.ts";
import { databaseEntries, isDatabase, isDump, NoCronTables } from "./sqlite.ts";

export interface HistoryFile extends FoundPath {
  /** The name that is shown to the user. */
  name: string;
  bytes: number;
  /** True if the user named this file, and false if it was found in a folder. */
  isExplicitPath: boolean;
  /**
   * For a run log, the job stores (OpenClaw's files of job definitions) that may define its job, even if they are not
   * being imported.
   */
  storePaths?: string[];
  /** True if the file is from an archive that was found in a folder, and so may be older than the files beside it. */
  isBackup?: boolean;
}

/** How far below a named folder its state folder may be, as `.openclaw` is below a copy of a home folder. */
const SEARCH_DEPTH = 2;

/** Lists the files to import. A missing path throws here, before anything is imported. */
export async function findFiles(paths: readonly string[]): Promise<HistoryFile[]> {
  const found = new Map<string, HistoryFile>();
  for (const given of paths) {
    try {
      const info = await stat(given);
      if (!info.isDirectory() && !info.isFile())
        throw new Error("it is not a file or a folder. Save it to a file first");
      for (const each of info.isFile() ? [{ path: given }] : await historyIn(given, SEARCH_DEPTH)) {
        // A running gateway can delete a session at any time.
        const key = await realpath(each.path).catch(() => each.path);
        if (each.unreadReason === undefined || !found.has(key))
          found.set(key, await historyFileOf(each, info.isFile()));
      }
    } catch (error) {
      throw new RequestError(
        "invalid_request",
        `Cannot read ${(error as NodeJS.ErrnoException).path ?? given}: ${systemReason(error)}.`,
      );
    }
  }
  const files = [...found.values()];
  const isReadAfterAll = ({ path }: HistoryFile): boolean =>
    files.some((other) => other.unreadReason === undefined && resolve(other.path).startsWith(resolve(path) + sep));
  return files.filter((file) => file.unreadReason === undefined || !isReadAfterAll(file));
}

export async function historyFileOf(found: FoundPath, isExplicitPath: boolean): Promise<HistoryFile> {
  const { path } = found;
  const bytes = found.unreadReason === undefined ? ((await stat(path).catch(() => undefined))?.size ?? 0) : 0;
  return { ...found, name: path, bytes, isExplicitPath, storePaths: adjacentStorePaths(path) };
}

function adjacentStorePaths(path: string): string[] {
  const folder = dirname(resolve(path));
  return basename(folder) === "runs"
    ? ["jobs.json", "jobs.json.migrated"].map((name) => join(dirname(folder), name))
    : [];
}

/**
 * Yields a file's records. If reading fails midway, the records read so far are followed by a `problem` record.
 * `scratch` is a private temporary folder.
 */
export async function* readRecords(
  file: HistoryFile,
  scratch: string,
  onRead: (bytes: number) => void,
): AsyncGenerator<HistoryRecord> {
  if (file.isExplicitPath && file.bytes === 0) return yield { kind: "problem", reason: "It is empty." };
  if (UNSUPPORTED_ARCHIVE.test(basename(file.name)))
    return yield { kind: "problem", reason: UNSUPPORTED_ARCHIVE_REASON };
  try {
    for await (const entries of entriesOf(file.path, scratch, onRead))
      for (const entry of entries) for (const record of recordsOf(entry)) yield record;
  } catch (error) {
    if (!(error instanceof NoCronTables) || file.isExplicitPath) yield { kind: "problem", reason: problemOf(error) };
  }
}

async function* entriesOf(
  path: string,
  scratch: string,
  onRead: (bytes: number) => void,
): AsyncGenerator<Iterable<Entry>> {
  const content = await openContent(path, onRead);
  if (isDatabase(content.head) || isDump(content.head)) {
    for await (const entry of databaseEntries(path, content, scratch)) yield [entry];
    return;
  }
  const values = new JsonValueReader();
  for await (const lines of linesOf(content)) for (const line of lines) yield values.read(line);
  yield values.end();
}

/** Describes why a file could not be read. Any other kind of error is thrown again. */
export function problemOf(error: unknown): string {
  if (error instanceof UnreadableFile) return error.message;
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) throw error;
  return code.startsWith("Z_")
    ? "It has a gzip header, but is damaged or cut short."
    : `It cannot be read: ${systemReason(error)}.`;
}

function systemReason(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}
