import type { z } from "zod";
import type { Client } from "@/auth/sessions.ts";
import { RequestError } from "@/db/request-error.ts";

const MAX_JSON_BYTES = 64 * 1024;
const IDLE_TIMEOUT_MS = 30_000;

/** Reads the body. Throws as soon as it exceeds `maxBytes`, without buffering the rest. */
export async function readBytes(request: Request, maxBytes: number): Promise<Buffer> {
  const isDeclaredLarge = Number(request.headers.get("content-length")) > maxBytes;
  const bytes = isDeclaredLarge ? undefined : await readFirstBytes(request, maxBytes + 1);
  if (bytes !== undefined && bytes.length <= maxBytes) return bytes;
  const limit = maxBytes >= 2 ** 20 ? `${maxBytes / 2 ** 20} MiB` : `${maxBytes / 1024} KiB`;
  throw new RequestError("too_large", `The body is over ${limit}.`);
}

/** Reads the first `maxBytes` of the body and discards the rest. */
async function readFirstBytes(request: Request, maxBytes: number): Promise<Buffer> {
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0; size < maxBytes; ) {
    const chunk = reader && (await nextChunk(reader));
    if (chunk === undefined || chunk.done) return Buffer.concat(chunks);
    size += chunk.value.length;
    chunks.push(chunk.value);
  }
  // The rest is drained, because a partly read body would stall the next request on the same connection.
  reader?.releaseLock();
  request.body?.pipeTo(new WritableStream()).catch(() => undefined);
  return Buffer.concat(chunks, maxBytes);
}

/**
 * Reads the whole body, and keeps about its last `maxBytes`. The first two bytes, which may be a byte-order mark, are
 * kept too, and an even number of bytes is dropped, so that UTF-16 text is still recognised and decoded.
 */
export async function readLastBytes(request: Request, maxBytes: number): Promise<Buffer> {
  const shortened = (bytes: Buffer): Buffer => {
    const from = 2 * Math.floor((bytes.length - maxBytes) / 2);
    return from > 2 ? Buffer.concat([bytes.subarray(0, 2), bytes.subarray(from)]) : bytes;
  };
  const reader = request.body?.getReader();
  let chunks: Uint8Array[] = [];
  for (let size = 0; ; ) {
    const chunk = reader && (await nextChunk(reader));
    if (chunk === undefined || chunk.done) return shortened(Buffer.concat(chunks));
    chunks.push(chunk.value);
    size += chunk.value.length;
    if (size > 2 * maxBytes) [chunks, size] = [[shortened(Buffer.concat(chunks))], maxBytes];
  }
}

/**
 * The read times out, because a dead connection would otherwise count against its sender's concurrency limit
 * indefinitely.
 */
function nextChunk(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<ReadableStreamReadResult<Uint8Array>> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new RequestError("invalid_request", "The body was cut short."));
    const timer = setTimeout(fail, IDLE_TIMEOUT_MS);
    reader
      .read()
      .then(resolve, fail)
      .finally(() => clearTimeout(timer));
  });
}

/** Reads the body into memory, and returns a copy of the request with that body. */
export async function withBufferedBody(request: Request): Promise<Request> {
  const body = new Uint8Array(await readBytes(request, MAX_JSON_BYTES));
  return new Request(request.url, { method: request.method, headers: request.headers, body });
}

export async function readJson<T>(request: Request, schema: z.ZodType<T>): Promise<T> {
  const text = new TextDecoder().decode(await readBytes(request, MAX_JSON_BYTES));
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    throw new RequestError("invalid_request", "The body is not valid JSON.");
  }
  return validate(schema, body);
}

/** A repeated parameter counts as a list, and an empty one as absent. */
export function parametersOf(search: URLSearchParams): Record<string, string> {
  const entries = [...new Set(search.keys())].map((name) => [name, search.getAll(name).filter(Boolean).join()]);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}

export function readQuery<T>(request: Request, schema: z.ZodType<T>): T {
  return validate(schema, parametersOf(new URL(request.url).searchParams));
}

export function describeValidationError({ issues: [issue] }: z.ZodError): string {
  const field = issue?.path.filter((part) => typeof part === "string").join(".");
  return `${field ? `${field}: ` : ""}${issue?.message}.`;
}

/** The client's IP address comes from a header that web-server.ts sets. */
export function clientOf({ headers }: Request): Client {
  return { address: headers.get("x-tidewatch-client") ?? "unknown", headers };
}

function validate<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw new RequestError("invalid_request", describeValidationError(result.error));
}
