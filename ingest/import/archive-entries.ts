import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { Parser, type ReadEntry } from "tar";
import yauzl from "yauzl";
import { UnreadableFile } from "./entry.ts";
import { openContent } from "./lines.ts";

/* Lists the entries of tar and zip archives. Neither library is allowed to write a file. */

export type ArchiveFormat = "tar" | "zip";

export interface ArchiveEntry {
  path: string;
  type: "file" | "folder" | "link" | "encrypted" | "unsupported";
}

export interface EntryWriter {
  write(chunk: Buffer): void;
  /** Called if what was written turns out to be damaged. */
  discard(): void;
}

/** Returns the receiver of the entry's content, or undefined to skip the entry. */
export type EntryHandler = (entry: ArchiveEntry) => EntryWriter | undefined;

const DAMAGED = "The archive is damaged or cut short, so only the files before that point were read.";
const DAMAGED_LIST = "The archive's list of files is damaged, so some files may not have been read.";
const TAR_BLOCK_BYTES = 512;
const ZIP_DIRECTORY_ENTRY = Buffer.from("504b0102", "hex");
const TAR_FILE_TYPES = new Set(["File", "OldFile", "ContiguousFile"]);
const [UNIX_FILE_TYPE, UNIX_LINK] = [0o170000, 0o120000];

export async function archiveFormatOf(path: string): Promise<ArchiveFormat | undefined> {
  const { head, chunks, isGzipped } = await openContent(path, () => undefined);
  for await (const _first of chunks) break;
  if (head.toString("latin1", 257, 262) === "ustar" && head.subarray(0, 257).includes(0)) return "tar";
  return !isGzipped && ["504b0304", "504b0506"].includes(head.toString("hex", 0, 4)) ? "zip" : undefined;
}

export function readArchive(path: string, format: ArchiveFormat, onEntry: EntryHandler): Promise<void> {
  return format === "tar" ? readTar(path, onEntry) : readZip(path, onEntry);
}

async function readTar(path: string, onEntry: EntryHandler): Promise<void> {
  let [isDamaged, hasEnded] = [false, false];
  let current: ReadEntry | undefined;
  const parser = new Parser({
    onwarn: () => {
      isDamaged = true;
    },
    onReadEntry(entry) {
      const type = TAR_FILE_TYPES.has(entry.type) ? "file" : entry.type === "Directory" ? "folder" : "link";
      const writer = onEntry({ path: entry.path, type });
      current = entry;
      if (writer) entry.on("data", writer.write);
      else entry.resume();
    },
  });
  parser.on("error", () => {
    isDamaged = true;
  });
  parser.on("ignoredEntry", ({ path }: ReadEntry) => onEntry({ path, type: "unsupported" }));
  parser.on("eof", () => {
    hasEnded = true;
  });
  // The parser calls its handlers before `write` returns, so an error that they throw ends this loop.
  for await (const chunk of (await openContent(path, () => undefined)).chunks) {
    let at = 0;
    while (at < chunk.length && !hasEnded) {
      const end = at + Math.max(current?.blockRemain ?? 0, TAR_BLOCK_BYTES);
      parser.write(chunk.subarray(at, end));
      at = end;
    }
    // Zeros mark the end, so damage that leaves zeros looks like the end, except that more data follows.
    isDamaged ||= chunk.subarray(at).some((byte) => byte !== 0);
  }
  if (isDamaged || !hasEnded) throw new UnreadableFile(DAMAGED);
}

async function readZip(path: string, onEntry: EntryHandler): Promise<void> {
  // The names are decoded below, because the library would give up on the archive at the first unsafe one.
  const zip = await yauzl.openPromise(path, { decodeStrings: false }).catch(() => {
    throw new UnreadableFile("The archive is damaged or cut short. A zip file cannot be read without its end.");
  });
  let hasWrongName = false;
  try {
    for await (const entry of zip.eachEntry()) {
      const name = entry.fileNameRaw.toString();
      const isLink = ((entry.externalFileAttributes >>> 16) & UNIX_FILE_TYPE) === UNIX_LINK;
      const type = /[/\\]$/.test(name) ? "folder" : isLink ? "link" : entry.isEncrypted() ? "encrypted" : "file";
      const writer = onEntry({ path: name, type });
      if (writer && !(await copyZipEntry(zip, entry, writer))) writer.discard();
      else hasWrongName ||= !(await hasSameLocalName(zip, entry));
    }
  } catch (error) {
    throw isZipDamage(error) ? new UnreadableFile(DAMAGED) : error;
  } finally {
    zip.close();
  }
  // The library stops after the number of entries that the archive states, even if more follow.
  const start = Number(zip.readEntryCursor);
  const next = await buffer(createReadStream(path, { start, end: start + ZIP_DIRECTORY_ENTRY.length - 1 }));
  if (hasWrongName || next.equals(ZIP_DIRECTORY_ENTRY)) throw new UnreadableFile(DAMAGED_LIST);
}

const isZipDamage = (error: unknown): boolean =>
  !(error instanceof UnreadableFile || (error as NodeJS.ErrnoException).syscall);

/**
 * No checksum covers an entry's name. A zip stores the name both in its list of files and in the entry's own header, so
 * damage is detected by comparing the two.
 */
async function hasSameLocalName(zip: yauzl.ZipFile, entry: yauzl.Entry): Promise<boolean> {
  const local = await zip.readLocalFileHeaderPromise(entry).catch(() => undefined);
  const textOf = (name: Buffer): string => name.toString("latin1").replaceAll("\\", "/");
  return local !== undefined && textOf(local.fileName) === textOf(entry.fileNameRaw);
}

/** Resolves to false if the content is damaged. The library does not verify checksums. */
async function copyZipEntry(zip: yauzl.ZipFile, entry: yauzl.Entry, writer: EntryWriter): Promise<boolean> {
  // Node has this function from 20.15.
  const canVerify = typeof zlib.crc32 === "function";
  let checksum = 0;
  try {
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      writer.write(chunk);
      if (canVerify) checksum = zlib.crc32(chunk, checksum);
    }
  } catch (error) {
    if (isZipDamage(error)) return false;
    throw error;
  }
  return !canVerify || checksum === entry.crc32;
}
