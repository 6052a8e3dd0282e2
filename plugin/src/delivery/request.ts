import { promisify } from "node:util";
import { gzip, gzipSync } from "node:zlib";
import { fieldsOf, messageOf } from "@/contract/fields.ts";
import type { PluginConfig } from "../config.ts";
import { type PostResponse, post } from "./post.ts";

export type SendResult =
  | { outcome: "stored"; rejection: string | undefined }
  | { outcome: "too_large" }
  | { outcome: "failed"; problem: string; waitMs: number };

/** Compressing a body this small would save only a few packets, and take longer than the rest of its handling. */
const MIN_COMPRESSED_BYTES = 8 * 1024;
const gzipInThreadPool = promisify(gzip);

/** Posts events, one JSON line each, to the server's ingest route. */
export async function sendEvents({ ingestUrl, key }: PluginConfig, lines: Buffer): Promise<SendResult> {
  let response: PostResponse;
  try {
    const headers = {
      authorization: `Bearer ${key}`,
      "content-type": "application/x-ndjson",
      "content-encoding": "gzip",
      "x-tidewatch-sent-at": String(Date.now()),
    };
    response = await post(ingestUrl, headers, await gzipped(lines));
  } catch (error) {
    return { outcome: "failed", problem: `the server cannot be reached (${messageOf(error)})`, waitMs: 0 };
  }
  const { status, retryAfter, body } = response;
  // A proxy's sign-in page also has status 200, so only a body with an `accepted` count confirms storage.
  if (status >= 200 && status < 300 && typeof body.accepted === "number") {
    const [first] = Array.isArray(body.rejected) ? body.rejected : [];
    return { outcome: "stored", rejection: first && String(fieldsOf(first).reason) };
  }
  if (status === 413) return { outcome: "too_large" };
  if (status === 401 || status === 403) {
    return { outcome: "failed", problem: "the server rejected the ingest key", waitMs: Number.POSITIVE_INFINITY };
  }
  return {
    outcome: "failed",
    problem: `the server did not confirm storing the events (HTTP ${status})`,
    waitMs: Number(retryAfter) * 1000 || 0,
  };
}

/** Level 0 only wraps the bytes, and level 1 is the quickest that compresses them. */
function gzipped(bytes: Buffer): Buffer | Promise<Buffer> {
  if (bytes.length < MIN_COMPRESSED_BYTES) return gzipSync(bytes, { level: 0, memLevel: 1, windowBits: 9 });
  // Each chunk of output costs a trip to the thread pool, so one chunk is made large enough for most bodies.
  return gzipInThreadPool(bytes, { level: 1, chunkSize: Math.ceil(bytes.length / 2) });
}
