import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { encodingOf } from "../parsing/encoding.ts";
import { UnreadableFile } from "./entry.ts";
import { IMPORT_LIMITS } from "./limits.ts";

export interface Line {
  number: number;
  text: string;
  isMisencoded: boolean;
}

export interface Content {
  /** The first bytes, which are used to detect the format. */
  head: Buffer;
  chunks: AsyncIterable<Buffer>;
  isGzipped: boolean;
}

const LF = 0x0a;
const CR = 0x0d;

/** Opens a file and unzips it if necessary. `onRead` receives byte counts as they are on disk, before unzipping. */
export async function openContent(path: string, onRead: (bytes: number) => void): Promise<Content> {
  let [zippedBytes, unzippedBytes] = [0, 0];
  const raw = await peek(
    counted(createReadStream(path), (bytes) => {
      zippedBytes += bytes;
      onRead(bytes);
    }),
  );
  if (raw.head[0] !== 0x1f || raw.head[1] !== 0x8b) return { ...raw, isGzipped: false };
  const unzipped = pipeline(
    Readable.from(raw.chunks, { objectMode: false }),
    createGunzip({ chunkSize: 65_536 }),
    () => undefined,
  );
  const { gzipRatio, ratioExemptBytes } = IMPORT_LIMITS;
  const bounded = counted(unzipped, (bytes) => {
    unzippedBytes += bytes;
    if (unzippedBytes > Math.max(ratioExemptBytes, zippedBytes * gzipRatio))
      throw new UnreadableFile(
        `It unzips to over ${gzipRatio} times its size, so the rest was not read. Unzip it first.`,
      );
  });
  return { ...(await peek(bounded)), isGzipped: true };
}

async function* counted(chunks: AsyncIterable<Buffer>, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    onRead(chunk.length);
    yield chunk;
  }
}

async function peek(source: AsyncIterable<Buffer>): Promise<Omit<Content, "isGzipped">> {
  const iterator = source[Symbol.asyncIterator]();
  const first = await iterator.next();
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      for (let next = first; !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { head: first.value ?? Buffer.alloc(0), chunks: chunks() };
}

/** Yields lines in groups, which is much faster than one at a time. A line may end in LF, CRLF or CR. */
export async function* linesOf({ head, chunks }: Content): AsyncGenerator<Line[]> {
  const encoding = encodingOf(head);
  let partialLine: Buffer[] = [];
  let [partialLineBytes, count] = [0, 0];
  const split = (bytes: Buffer): Line[] => {
    const isValidUtf8 = isUtf8(bytes);
    const texts = bytes
      .toString()
      .replace(/\r?\n$|\r$/, "")
      .split(/\r\n?|\n/);
    return texts.map((text) => ({ number: ++count, text, isMisencoded: !isValidUtf8 && text.includes("\uFFFD") }));
  };
  for await (const chunk of encoding === "utf-8" ? chunks : asUtf8(chunks, encoding)) {
    // A CR at the end of the chunk may be the first half of a CRLF.
    const end = Math.max(chunk.lastIndexOf(LF), chunk.subarray(0, -1).lastIndexOf(CR)) + 1;
    if (end > 0) {
      yield split(Buffer.concat([...partialLine, chunk.subarray(0, end)]));
      [partialLine, partialLineBytes] = [[], 0];
    }
    partialLine.push(chunk.subarray(end));
    partialLineBytes += chunk.length - end;
    if (partialLineBytes > IMPORT_LIMITS.recordBytes) throw tooLong(count + 1);
  }
  if (partialLineBytes > 0) yield split(Buffer.concat(partialLine));
}

export function tooLong(line: number): UnreadableFile {
  return new UnreadableFile(
    `The record that begins on line ${line} is over ${IMPORT_LIMITS.recordBytes / 2 ** 20} MiB, so the rest was not read. Write one record to a line, as "jq -c '.[]'" does.`,
  );
}

async function* asUtf8(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}
