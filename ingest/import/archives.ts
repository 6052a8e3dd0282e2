import { appendFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import {
  type ArchiveEntry,
  type ArchiveFormat,
  archiveFormatOf,
  type EntryWriter,
  readArchive,
} from "./archive-entries.ts";
import { UnreadableFile } from "./entry.ts";
import { type HistoryFile, historyFileOf, problemOf } from "./files.ts";
import { ARCHIVE, historyIn, IGNORED_FOLDER, UNSUPPORTED_ARCHIVE, withoutWrappers } from "./folders.ts";
import { IMPORT_LIMITS } from "./limits.ts";

export interface Unpacked {
  /** The given files, with each archive replaced by the history in it. */
  files: HistoryFile[];
  /** The archives that could not be read to their end. */
  problems: { file: string; reason: string }[];
  /** The unpacked `openclaw.json` files. */
  configPaths: string[];
  /**
   * True if part of an archive was lost, which may have held the most current job store (the file or database in which
   * OpenClaw keeps its jobs).
   */
  isPartial: boolean;
}

const HISTORY_NAME = /\.jsonl\b|^jobs.*\.json|^openclaw\.(json$|sqlite)|^cron.*\.sql$/;
const SAVED_OUTPUT_NAME = /^(?!manifest\.json$).*\.(json|ndjson|log|sqlite|sql)\b/;
/** `openclaw backup create` stores the state folder under its whole absolute path. */
const SEARCH_DEPTH = 12;
const MAX_PATH_LENGTH = 1000;
/**
 * A gzipped entry expands again when it is read, so it counts as this many times its size towards the limit on the
 * compression ratio.
 */
const GZIPPED_ENTRY_WEIGHT = 100;
const PATH_CONFLICTS = new Set(["EEXIST", "EISDIR", "ENOTDIR", "ENAMETOOLONG", "EINVAL", "EILSEQ"]);

/** Unpacks the archives among `files` into `scratch`, a private temporary folder. */
export async function unpackArchives(files: readonly HistoryFile[], scratch: string): Promise<Unpacked> {
  const unpacker = new Unpacker();
  for (const file of files) {
    const mayBeArchive = file.unreadReason === undefined && (file.isExplicitPath || ARCHIVE.test(basename(file.path)));
    // A file that cannot be opened is reported when it is read.
    const format = mayBeArchive ? await archiveFormatOf(file.path).catch(() => undefined) : undefined;
    if (format === undefined) unpacker.result.files.push(file);
    else await unpacker.unpack(file, format, await mkdtemp(join(scratch, "archive-")));
  }
  return unpacker.result;
}

/** The limits on entries and bytes apply to all the archives of an import together. */
class Unpacker {
  readonly result: Unpacked = { files: [], problems: [], configPaths: [], isPartial: false };
  #entries = 0;
  #bytes = 0;
  #weightedBytes = 0;
  #archiveBytes = 0;

  async unpack(archive: HistoryFile, format: ArchiveFormat, folder: string): Promise<void> {
    const { files, problems } = this.result;
    const countBefore = files.length + problems.length;
    this.#archiveBytes += archive.bytes;
    try {
      await readArchive(archive.path, format, (entry) => this.#open(entry, archive, folder));
    } catch (error) {
      problems.push({ file: archive.name, reason: problemOf(error) });
      this.result.isPartial = true;
    }
    for (const found of await historyIn(await withoutWrappers(folder), SEARCH_DEPTH)) {
      const name = join(archive.name, relative(folder, found.path));
      files.push({ ...(await historyFileOf(found, false)), name, isBackup: !archive.isExplicitPath });
    }
    if (files.length + problems.length > countBefore) return;
    const reason = "The archive holds no cron history.";
    if (archive.isExplicitPath) problems.push({ file: archive.name, reason });
    else files.push({ ...archive, unreadReason: reason });
  }

  #open(entry: ArchiveEntry, archive: HistoryFile, folder: string): EntryWriter | undefined {
    if (++this.#entries > IMPORT_LIMITS.archiveEntries)
      throw overLimit(`has over ${IMPORT_LIMITS.archiveEntries.toLocaleString("en")} entries`);
    const parts = entry.path.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
    if (entry.type === "folder" || !mayBeHistory(parts)) return undefined;
    const leaveUnread = (unreadReason: string): undefined => {
      const name = `${archive.name}/${parts.join("/").slice(0, MAX_PATH_LENGTH)}`;
      this.result.files.push({ path: archive.path, name, bytes: 0, isExplicitPath: false, unreadReason });
    };
    const reason = reasonNotToUnpack(entry, parts);
    if (reason !== undefined) return leaveUnread(reason);

    const path = join(folder, ...parts);
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, "", { mode: 0o600 });
    } catch (error) {
      if (!PATH_CONFLICTS.has((error as NodeJS.ErrnoException).code ?? "")) throw error;
      return leaveUnread("Its path is too long, or conflicts with another in the archive.");
    }
    const isConfig = parts.at(-1) === "openclaw.json";
    if (isConfig) this.result.configPaths.push(path);
    let weight: number | undefined;
    return {
      write: (chunk) => {
        weight ??= chunk[0] === 0x1f ? GZIPPED_ENTRY_WEIGHT : 1;
        this.#count(chunk.length, weight);
        appendFileSync(path, chunk);
      },
      discard: () => {
        // What is left of a config may still have redaction settings.
        if (!isConfig) rmSync(path);
        this.result.isPartial = true;
        leaveUnread("It is damaged, or is compressed by a method that is not supported.");
      },
    };
  }

  #count(bytes: number, weight: number): void {
    const { archiveBytes, gzipRatio, ratioExemptBytes } = IMPORT_LIMITS;
    this.#bytes += bytes;
    this.#weightedBytes += bytes * weight;
    if (this.#bytes > archiveBytes) throw overLimit(`holds over ${archiveBytes / 2 ** 30} GiB of history`);
    if (this.#weightedBytes > Math.max(ratioExemptBytes, this.#archiveBytes * gzipRatio))
      throw overLimit(`unzips to over ${gzipRatio} times its size`);
  }
}

const overLimit = (excess: string): UnreadableFile =>
  new UnreadableFile(`It ${excess}, so the rest was not read. Unpack it first.`);

const isArchiveName = (name: string): boolean => ARCHIVE.test(name) || UNSUPPORTED_ARCHIVE.test(name);

/** Other entries, such as credentials and an agent's workspace, are never written to disk. */
function mayBeHistory(parts: readonly string[]): boolean {
  const [name = "", parent = ""] = parts.slice(-2).reverse();
  // macOS adds a `._` file for each file's attributes.
  if (name.startsWith(".") || parts.some((part) => IGNORED_FOLDER.test(part))) return false;
  if (HISTORY_NAME.test(name)) return true;
  const isNearHistory = parts.length <= 2 || parent === "cron" || parent === "runs";
  return isNearHistory && (SAVED_OUTPUT_NAME.test(name) || isArchiveName(name));
}

function reasonNotToUnpack({ path, type }: ArchiveEntry, parts: readonly string[]): string | undefined {
  if (parts.includes("..")) return "Its path leads outside the archive.";
  if (path.includes("\0") || path.length > MAX_PATH_LENGTH) return "Its path is not valid.";
  if (type === "link") return "It is a link, and links in an archive are not followed.";
  if (type === "unsupported") return "It is stored in a form that is not supported. Unpack the archive first.";
  if (type === "encrypted") return "It is encrypted. Unpack the archive first.";
  return isArchiveName(parts.at(-1) ?? "")
    ? "It is an archive inside an archive. Unpack the outer one first."
    : undefined;
}
