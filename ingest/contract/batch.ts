import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Refusal } from "@/db/refusal.ts";
import { INGEST_LIMITS } from "./limits.ts";
import { nestsDeeperThan } from "./nesting.ts";

/** Stands in for a line that is not JSON, so that the lines after it keep their index. */
export const UNREADABLE_LINE = Symbol("unreadable line");

const inflate = promisify(gunzip);

/** The events of a body, not yet checked. The format is told from the content, since scripts rarely set headers. */
export async function readBatch(body: Buffer): Promise<unknown[]> {
  const text = decode(body[0] === 0x1f && body[1] === 0x8b ? await unzip(body) : body).trim();
  if (text === "") throw new Refusal("invalid_request", "The body is empty.");
  if (nestsDeeperThan(text, INGEST_LIMITS.bodyNesting)) {
    throw new Refusal("invalid_request", `The body is nested deeper than ${INGEST_LIMITS.bodyNesting} levels.`);
  }
  const document = parseOrMark(text);
  const items = document === UNREADABLE_LINE ? parseLines(text) : itemsOf(document);
  if (items.length > INGEST_LIMITS.eventsPerBatch) throw tooManyEvents();
  return items;
}

async function unzip(body: Buffer): Promise<Buffer> {
  try {
    return await inflate(body, { maxOutputLength: INGEST_LIMITS.unzippedBytes });
  } catch (error) {
    if ((error as { code?: string }).code !== "ERR_BUFFER_TOO_LARGE") {
      throw new Refusal("invalid_request", "The body begins as gzip, but is damaged or cut short.");
    }
    throw new Refusal("too_large", `The body is over ${INGEST_LIMITS.unzippedBytes / 2 ** 20} MiB once unzipped.`);
  }
}

/** PowerShell writes UTF-16. `TextDecoder` drops the byte-order mark. */
function decode(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}

function itemsOf(document: unknown): unknown[] {
  if (Array.isArray(document)) return document;
  if (typeof document !== "object" || document === null) {
    throw new Refusal("invalid_request", 'The body must be {"events": […]}, an array, one event, or JSON Lines.');
  }
  if ("eventType" in document || !("events" in document)) return [document];
  if (Array.isArray(document.events)) return document.events;
  throw new Refusal("invalid_request", '"events" must be an array.');
}

function parseLines(text: string): unknown[] {
  const lines: string[] = [];
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    if (lines.push(line) > INGEST_LIMITS.eventsPerBatch) throw tooManyEvents();
  }
  const items = lines.map(parseOrMark);
  // A broken document with an event on each line would otherwise be taken in part.
  const isBrokenDocument = /^(\[\s*(\{|$)|\{\s*"events"\s*:)/.test(text);
  if (isBrokenDocument || !items.some((item) => typeof item === "object")) {
    throw new Refusal("invalid_request", "The body is neither JSON nor JSON Lines.");
  }
  return items;
}

function parseOrMark(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return UNREADABLE_LINE;
  }
}

function tooManyEvents(): Refusal {
  return new Refusal("too_large", `A batch holds at most ${INGEST_LIMITS.eventsPerBatch} events.`);
}
