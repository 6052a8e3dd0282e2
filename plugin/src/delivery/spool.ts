import { randomBytes } from "node:crypto";
import { appendFileSync, appendFile as appendFileWithCallback, mkdirSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, stat, unlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { fieldsOf } from "@/contract/fields.ts";
import { dropAll, dropDetail } from "./dropping.ts";
import { bodyOf, isCompleteLine, linesOf } from "./lines.ts";

export interface Batch {
  /** The complete lines of one segment. */
  body: Buffer;
  /** True if the spool held nothing else when the batch was taken, and this process has appended nothing since. */
  isLast(): boolean;
  /** Call once the server has stored the lines. */
  remove(): Promise<void>;
}

export interface SpoolDepth {
  events: number;
  bytes: number;
}

interface Segment {
  name: string;
  bytes: number;
}

const MAX_SEGMENT_BYTES = 256 * 1024;
/** During an outage, the segments beyond this many are kept only on disk. */
const MAX_SEGMENTS_IN_MEMORY = 8;
const OPEN_SUFFIX = ".open";
const CLOSED_SUFFIX = ".jsonl";
/** The suffix of a segment whose detail events (tool calls, model calls and heartbeats) have been dropped. */
const DETAIL_DROPPED_SUFFIX = ".thin.jsonl";

/** This takes less CPU time than the function in `node:fs/promises`, which creates a file handle for each call. */
const appendFile = promisify(appendFileWithCallback);

/**
 * Stores unsent events in files of JSON lines, called segments, whose names sort oldest first.
 *
 * Several processes may write here, because `openclaw agent --local` also loads the plugin. A writer appends by file
 * name and a reader renames a file before reading it, so neither needs a lock. Within a process, operations run one at
 * a time.
 *
 * Only the process that named a segment appends to it. So that process can send its own copy of what it wrote, without
 * renaming or reading the file.
 */
export class Spool {
  maxBytes: number;
  readonly #directory: string;
  readonly #eventCounts = new Map<string, number>();
  /** Everything that this process has written to some of its segments, by file name. */
  readonly #copies = new Map<string, Buffer[]>();
  /** Keeps the names of this process's segments apart from those of other processes. */
  readonly #writerId = randomBytes(3).toString("hex");
  #appends = 0;
  #openName: string | undefined;
  #openBytes = 0;
  #lastNameTime = 0;
  #bytesSinceCheck = Number.POSITIVE_INFINITY;
  #lastOperation: Promise<unknown> = Promise.resolve();

  constructor(directory: string, maxBytes: number) {
    this.#directory = directory;
    this.maxBytes = maxBytes;
  }

  get #segmentBytes(): number {
    return Math.min(MAX_SEGMENT_BYTES, this.maxBytes / 8);
  }

  append(lines: readonly string[]): Promise<void> {
    return this.#runExclusive(async () => {
      this.#appends++;
      try {
        for (const [name, bytes] of this.#writesFor(lines)) {
          await this.#appendTo(name, bytes);
          this.#copies.get(name)?.push(bytes);
        }
      } catch (error) {
        // It is unknown how much was written, so only the files can say what they hold.
        this.#copies.clear();
        throw error;
      }
      if (this.#bytesSinceCheck < this.#segmentBytes) return;
      this.#bytesSinceCheck = 0;
      await this.#enforceSizeLimit();
    });
  }

  /** Appends synchronously, because asynchronous work no longer runs in a process that is exiting. */
  appendSync(lines: readonly string[]): void {
    mkdirSync(this.#directory, { recursive: true, mode: 0o700 });
    for (const [name, bytes] of this.#writesFor(lines)) appendFileSync(this.#path(name), bytes, { mode: 0o600 });
    this.#copies.clear();
  }

  oldest(): Promise<Batch | undefined> {
    return this.#runExclusive(async () => {
      const names = await this.#names();
      // Another process may have sent and removed a segment.
      for (const copied of this.#copies.keys()) if (!names.includes(copied)) this.#copies.delete(copied);
      const [name] = names;
      if (name === undefined) return undefined;
      const appends = this.#appends;
      const isLast = (): boolean => names.length === 1 && this.#appends === appends;
      const copy = this.#copies.get(name);
      if (copy) {
        if (name === this.#openName) this.#openName = undefined;
        return { body: Buffer.concat(copy).subarray(1), isLast, remove: () => this.#removeOwn(name) };
      }
      const path = this.#path(await this.#close(name));
      const content = await readFile(path);
      const body = bodyOf(linesOf(content.toString()).filter(isCompleteLine));
      return { body, isLast: () => false, remove: () => this.#remove(path, content.length) };
    });
  }

  depth(): Promise<SpoolDepth> {
    return this.#runExclusive(async () => {
      const depth = { events: 0, bytes: 0 };
      const counted = new Map(this.#eventCounts);
      this.#eventCounts.clear();
      for (const { name, bytes } of await this.#segments()) {
        const key = `${name}:${bytes}`;
        const events = counted.get(key) ?? linesOf(await readFile(this.#path(name), "utf8")).length;
        this.#eventCounts.set(key, events);
        depth.events += events;
        depth.bytes += bytes;
      }
      return depth;
    });
  }

  #runExclusive<T>(operation: () => Promise<T>): Promise<T> {
    const result = this.#lastOperation.then(operation);
    this.#lastOperation = result.catch(() => undefined);
    return result;
  }

  #path(name: string): string {
    return join(this.#directory, name);
  }

  #uniqueName(): string {
    this.#lastNameTime = Math.max(this.#lastNameTime + 1, Date.now());
    return `${String(this.#lastNameTime).padStart(14, "0")}-${this.#writerId}`;
  }

  /** Divides the lines among segments, and returns the bytes to append to each, by file name. */
  #writesFor(lines: readonly string[]): [string, Buffer][] {
    // The newline comes first, so that a partial line from a failed write does not corrupt the next line.
    const bytes = Buffer.from(["", ...lines].join("\n"));
    const writes: [string, Buffer][] = [];
    for (let start = 0; start < bytes.length; ) {
      if (this.#openName === undefined || this.#openBytes >= this.#segmentBytes) {
        this.#openName = this.#uniqueName() + OPEN_SUFFIX;
        this.#openBytes = 0;
        if (this.#copies.size < MAX_SEGMENTS_IN_MEMORY) this.#copies.set(this.#openName, []);
      }
      const nextLine = bytes.indexOf("\n", start + Math.ceil(this.#segmentBytes - this.#openBytes));
      const end = nextLine < 0 ? bytes.length : nextLine;
      writes.push([this.#openName, bytes.subarray(start, end)]);
      this.#openBytes += end - start;
      start = end;
    }
    this.#bytesSinceCheck += bytes.length;
    return writes;
  }

  async #appendTo(name: string, bytes: Buffer): Promise<void> {
    try {
      await appendFile(this.#path(name), bytes, { mode: 0o600 });
    } catch (error) {
      if (fieldsOf(error).code !== "ENOENT") throw error;
      await mkdir(this.#directory, { recursive: true, mode: 0o700 });
      await appendFile(this.#path(name), bytes, { mode: 0o600 });
    }
  }

  async #names(): Promise<string[]> {
    const names = await readdir(this.#directory).catch(() => []);
    return names.filter((name) => name.endsWith(OPEN_SUFFIX) || name.endsWith(CLOSED_SUFFIX)).sort();
  }

  async #segments(): Promise<Segment[]> {
    const segments: Segment[] = [];
    for (const name of await this.#names()) {
      const file = await stat(this.#path(name)).catch(() => undefined);
      if (file) segments.push({ name, bytes: file.size });
    }
    return segments;
  }

  async #close(name: string): Promise<string> {
    if (!name.endsWith(OPEN_SUFFIX)) return name;
    if (name === this.#openName) this.#openName = undefined;
    this.#copies.delete(name);
    const closed = `${name.slice(0, -OPEN_SUFFIX.length)}.${this.#uniqueName()}${CLOSED_SUFFIX}`;
    await rename(this.#path(name), this.#path(closed));
    return closed;
  }

  /** If the file is gone, it was renamed by another process or for the size limit, and its lines are sent again. */
  #removeOwn(name: string): Promise<void> {
    return this.#runExclusive(async () => {
      this.#copies.delete(name);
      await unlink(this.#path(name)).catch((error: unknown) => {
        if (fieldsOf(error).code !== "ENOENT") throw error;
      });
    });
  }

  /** If the file has grown, another process appended to it during the rename. The file is kept and sent again. */
  #remove(path: string, bytesRead: number): Promise<void> {
    return this.#runExclusive(async () => {
      const file = await stat(path).catch(() => undefined);
      if (file?.size === bytesRead) await unlink(path);
    });
  }

  /** Drops detail events from the oldest files first. Outcome events are dropped only when no file has detail left. */
  async #enforceSizeLimit(): Promise<void> {
    const segments = await this.#segments();
    // One more segment may be written before the next check.
    let excess = segments.reduce((sum, { bytes }) => sum + bytes, 0) + this.#segmentBytes - this.maxBytes;
    for (const segment of segments) {
      if (excess <= 0) return;
      if (!segment.name.endsWith(DETAIL_DROPPED_SUFFIX)) excess -= await this.#rewrite(segment, [], dropDetail);
    }
    const [oldest, ...rest] = segments;
    if (oldest === undefined || excess <= 0) return;
    const merged: Segment[] = [];
    excess -= oldest.bytes;
    for (const segment of rest) {
      if (excess <= 0) break;
      merged.push(segment);
      excess -= segment.bytes;
    }
    await this.#rewrite(oldest, merged, dropAll);
  }

  /**
   * Replaces a segment and the `merged` segments by one file of the lines that `filter` returns. Returns the number of
   * bytes by which the first segment shrank.
   */
  async #rewrite(segment: Segment, merged: Segment[], filter: (lines: string[]) => string[]): Promise<number> {
    const closed = await this.#close(segment.name);
    const sources = [closed, ...merged.map(({ name }) => name)].map((name) => this.#path(name));
    const texts = await Promise.all(sources.map((path) => readFile(path, "utf8")));
    const kept = filter(texts.flatMap(linesOf)).join("\n");
    const name = closed.endsWith(DETAIL_DROPPED_SUFFIX)
      ? closed
      : closed.slice(0, -CLOSED_SUFFIX.length) + DETAIL_DROPPED_SUFFIX;
    const target = this.#path(name);
    await writeFile(`${target}.tmp`, kept, { mode: 0o600 }).catch(async (error: unknown) => {
      // On a full disk the partial temporary file must be removed here, because nothing else deletes it.
      await rm(`${target}.tmp`, { force: true });
      throw error;
    });
    await rename(`${target}.tmp`, target);
    for (const source of sources) if (source !== target) await unlink(source);
    const freed = segment.bytes - Buffer.byteLength(kept);
    segment.name = name;
    segment.bytes -= freed;
    return freed;
  }
}
