import type { Database } from "@/db/client.ts";
import { databaseErrorOrOriginal, isDatabaseUnavailable, rootCause } from "@/db/errors.ts";
import { findSchemaMismatch } from "@/db/migrate.ts";
import type { Page } from "@/db/queries/cursor.ts";
import { RequestError } from "@/db/request-error.ts";
import { mapYielding } from "@/ingest/yielding.ts";
import { warn } from "../log.ts";

const STATUSES: Readonly<Record<RequestError["code"], number>> = {
  invalid_request: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  too_large: 413,
  rate_limited: 429,
};

const DATABASE_RETRY_SECONDS = 5;
const TIME_FIELD = /At$|^(at|from|to|hour|since)$/;
/**
 * These fields contain data from a gateway. Their contents are not converted, even if a key looks like a time field.
 */
const VERBATIM_FIELDS = new Set(["definition", "state", "schedule", "heartbeat", "args", "before", "after"]);

export function json(body: unknown, status = 200, headers: [string, string][] = []): Response {
  return Response.json(body, { status, headers: [["cache-control", "no-store"], ...headers] });
}

/** Converts time fields from epoch milliseconds, which the server uses, to ISO 8601, which the API returns. */
export function withIsoTimes(record: object): object {
  if (Array.isArray(record)) return record.map((item) => withIsoTime("", item));
  // A response can hold tens of thousands of records, and this is several times faster than `Object.fromEntries`.
  const converted: Record<string, unknown> = { ...record };
  for (const field in converted) converted[field] = withIsoTime(field, converted[field]);
  return converted;
}

function withIsoTime(field: string, value: unknown): unknown {
  if (typeof value === "number") return TIME_FIELD.test(field) ? new Date(value).toISOString() : value;
  return typeof value === "object" && value !== null && !VERBATIM_FIELDS.has(field) ? withIsoTimes(value) : value;
}

/** Formats a number of days since the epoch as an ISO 8601 date. */
export function isoDate(day: number): string {
  return new Date(day * 86_400_000).toISOString().slice(0, 10);
}

export function list(page: Page<object> | object[]): Response {
  const { items, nextCursor } = Array.isArray(page) ? { items: page, nextCursor: null } : page;
  return json({ items: items.map(withIsoTimes), nextCursor });
}

/** Like `json`, for a page whose items can add up to hundreds of megabytes. */
export async function largePage({ items, nextCursor }: Page<object>): Promise<Response> {
  const end = `],"nextCursor":${JSON.stringify(nextCursor)}}`;
  const pieces = [Buffer.from('{"items":['), ...(await serialiseItems(items, ",")), Buffer.from(end)];
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      for (const piece of pieces) controller.enqueue(piece);
      controller.close();
    },
  });
  return new Response(body, { headers: { "content-type": "application/json", "cache-control": "no-store" } });
}

/** Returns the JSON of each item, with the separator before all but the first. */
export function serialiseItems(items: readonly object[], separator: string): Promise<Buffer[]> {
  return mapYielding(items.entries(), ([index, item]) =>
    Buffer.from((index === 0 ? "" : separator) + JSON.stringify(item)),
  );
}

export function withCookies(body: object, cookies: string[], status = 200): Response {
  return json(
    body,
    status,
    cookies.map((cookie) => ["set-cookie", cookie]),
  );
}

export async function errorResponse(db: Database, error: unknown): Promise<Response> {
  if (error instanceof RequestError)
    return errorJson(STATUSES[error.code], error.code, error.message, error.retryAfterSeconds);
  if (isDatabaseUnavailable(await databaseErrorOrOriginal(db, error))) {
    return errorJson(503, "unavailable", "The database cannot be reached. Try again shortly.", DATABASE_RETRY_SECONDS);
  }
  warn(`A request failed: ${rootCause(error).stack}`);
  // The database may be too damaged for its schema version to be read. The original error is then reported.
  const mismatch = await findSchemaMismatch(db).catch(() => undefined);
  if (mismatch !== undefined) return errorJson(503, "unavailable", mismatch, DATABASE_RETRY_SECONDS);
  return errorJson(500, "internal", "Something went wrong. The server's log has the details.");
}

function errorJson(status: number, code: string, message: string, retryAfterSeconds?: number): Response {
  return json(
    { error: { code, message } },
    status,
    retryAfterSeconds ? [["retry-after", String(retryAfterSeconds)]] : [],
  );
}
