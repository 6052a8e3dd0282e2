import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline, type Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { MIGRATION_COUNT } from "../migrate.ts";
import {
  END_OF_ROWS,
  FORMAT_VERSION,
  type Header,
  headerSchema,
  MAGIC,
  type TableData,
  tableHeaderSchema,
} from "./format.ts";

export interface Backup {
  header: Header;
  /**
   * Read each table's rows before requesting the next table. Iteration finishes without an error only if the whole file
   * is valid.
   */
  tables: AsyncIterable<TableData>;
}

const NOT_A_BACKUP = "it is not a Tidewatch backup";
const TRUNCATED = "it is cut short";
const DAMAGED = "it is damaged";
const FROM_NEWER_RELEASE = "it was made by a newer Tidewatch; upgrade this one";

const GZIP_MAGIC = Buffer.from([0x1f, 0x8b]);
const CHUNK_BYTES = 256 * 1024;
const MAX_LINE_BYTES = 1024 * 1024;

const isOver = (value: unknown, limit: number): boolean => typeof value === "number" && value > limit;

export function readBackup<T>(path: string, use: (backup: Backup) => Promise<T>): Promise<T> {
  return withReader(path, async (reader) => {
    if (!(await reader.startsWith(MAGIC))) throw new Error(NOT_A_BACKUP);
    const fields = await reader.readJsonLine();
    if (isOver(fields.version, FORMAT_VERSION) || isOver(fields.migrations, MIGRATION_COUNT))
      throw new Error(FROM_NEWER_RELEASE);
    const header = headerSchema.safeParse(fields).data;
    if (header === undefined) throw new Error(DAMAGED);
    return use({ header, tables: tablesOf(reader) });
  });
}

/** Reads the whole file, and throws unless this release can restore it. */
export function verifyBackup(path: string): Promise<Header> {
  return readBackup(path, async ({ header, tables }) => {
    for await (const { rows } of tables) for await (const _piece of rows);
    return header;
  });
}

export function hasBackupHeader(path: string): Promise<boolean> {
  return withReader(path, (reader) => reader.startsWith(MAGIC)).catch(() => false);
}

async function* tablesOf(reader: BackupReader): AsyncGenerator<TableData> {
  for (;;) {
    const digest = reader.digest();
    const fields = await reader.readJsonLine();
    if ("sha256" in fields) {
      if (fields.sha256 !== digest || !(await reader.isFinished())) throw new Error(DAMAGED);
      return;
    }
    const tableHeader = tableHeaderSchema.safeParse(fields).data;
    if (tableHeader === undefined) throw new Error(DAMAGED);
    yield { ...tableHeader, rows: reader.rows() };
  }
}

/** A browser may decompress a download, so files are accepted with or without gzip. */
async function withReader<T>(path: string, use: (reader: BackupReader) => Promise<T>): Promise<T> {
  const entry = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT" ? new Error("there is no such file") : error;
  });
  if (!entry.isFile()) throw new Error("it is not a file");
  const isGzipped = GZIP_MAGIC.equals(await buffer(createReadStream(path, { end: GZIP_MAGIC.length - 1 })));
  const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
  const stream = isGzipped ? pipeline(file, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined) : file;
  try {
    return await use(new BackupReader(stream));
  } finally {
    stream.destroy();
  }
}

/** Reads a stream by line or by table, and hashes the bytes that it has returned. */
class BackupReader {
  readonly #chunks: AsyncIterator<Buffer>;
  readonly #hash = createHash("sha256");
  #pending: Buffer = Buffer.alloc(0);

  constructor(stream: Readable) {
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  digest(): string {
    return this.#hash.copy().digest("hex");
  }

  async startsWith(text: string): Promise<boolean> {
    while (this.#pending.length < text.length && (await this.#fill()));
    return this.#pending.toString("latin1", 0, text.length) === text;
  }

  async isFinished(): Promise<boolean> {
    return this.#pending.length === 0 && !(await this.#fill());
  }

  async readJsonLine(): Promise<Record<string, unknown>> {
    while (!this.#pending.includes("\n")) {
      if (this.#pending.length > MAX_LINE_BYTES) throw new Error(DAMAGED);
      if (!(await this.#fill())) throw new Error(TRUNCATED);
    }
    const line = this.#take(this.#pending.indexOf("\n") + 1).toString();
    if (line.endsWith("\r\n")) throw new Error(`${DAMAGED}: its line ends have been converted`);
    try {
      return Object(JSON.parse(line));
    } catch {
      throw new Error(DAMAGED);
    }
  }

  /** COPY escapes backslashes and line breaks, so a row cannot be mistaken for the end marker. */
  async *rows(): AsyncGenerator<Buffer> {
    if (!(await this.startsWith(END_OF_ROWS))) {
      const end = `\n${END_OF_ROWS}`;
      while (!this.#pending.includes(end)) {
        if (this.#pending.length > end.length) yield this.#take(this.#pending.length - end.length);
        if (!(await this.#fill())) throw new Error(TRUNCATED);
      }
      yield this.#take(this.#pending.indexOf(end) + 1);
    }
    this.#take(END_OF_ROWS.length);
  }

  #take(length: number): Buffer {
    const taken = this.#pending.subarray(0, length);
    this.#pending = this.#pending.subarray(length);
    this.#hash.update(taken);
    return taken;
  }

  async #fill(): Promise<boolean> {
    const next = await this.#chunks.next().catch((error: NodeJS.ErrnoException) => {
      if (!error.code?.startsWith("Z_")) throw error;
      throw new Error(error.code === "Z_BUF_ERROR" ? TRUNCATED : DAMAGED);
    });
    if (!next.done) this.#pending = Buffer.concat([this.#pending, next.value]);
    return !next.done;
  }
}
