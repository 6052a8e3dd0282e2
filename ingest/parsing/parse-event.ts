import { createHmac } from "node:crypto";
import { z } from "zod";
import { type Envelope, type EventBody, type EventType, envelopeSchema, eventSchemas } from "@/contract/events.ts";
import { isSecretKey } from "@/contract/redaction/patterns.ts";
import { Redactor, SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { UnreadableItem } from "./batch.ts";
import { INGEST_LIMITS } from "./limits.ts";
import { findExceededLimit } from "./nesting.ts";
import { isSmallAndStorable } from "./small-items.ts";
import { parseTime } from "./time.ts";

type Payload = Record<string, unknown>;

export interface ParsedEvent {
  id: string;
  ts: number;
  /** The fields that all event types share. */
  envelope: Envelope;
  /** The fields of the event's own type. Undefined for an event type that this release does not know. */
  body: EventBody | undefined;
  /** The stored payload: every field except `eventType`, `id` and `ts`. */
  payload: Payload;
}

export type ParseResult = { event: ParsedEvent } | { reason: string };

export const EARLIEST_TIME = Date.UTC(2020, 0);
const MAX_AHEAD_MS = 366 * 86_400_000;
const ID_FIELDS = [
  "id",
  "bootId",
  "runId",
  "jobId",
  "sessionId",
  "sessionKey",
  "agentId",
  "toolCallId",
  "modelCallId",
  "childRunId",
];
const TYPES_WITHOUT_RUN =
  /^(job_|gateway_|heartbeat$|spool_dropped$|action_result$|model_catalogue$|account_report$|compaction$)/;
/** JSON.stringify writes a NUL or a lone surrogate as one of these escapes. Postgres cannot store either character. */
const UNSTORABLE_ESCAPE = /\\(?:u0000|ud[89a-f][0-9a-f]{2}|(\\))/g;

const MAX_FIELD_CHARACTERS = 32_000;
const STANDARD_REDACTOR = new Redactor();

/** Normalises, redacts and validates one item of a batch. Returns the event, or the reason for rejecting it. */
export function parseEvent(item: unknown, salt: string, now: number, redactor = STANDARD_REDACTOR): ParseResult {
  if (item instanceof UnreadableItem) return { reason: item.reason };
  if (typeof item !== "object" || item === null || Array.isArray(item))
    return { reason: "An event must be an object." };
  const checked = isSmallAndStorable(item) ? { clean: item as Payload, characters: 0 } : checkAsJson(item);
  if ("reason" in checked) return checked;
  const { clean, characters } = checked;
  const fields = normaliseFields(clean);
  const { eventType, id, ts: writtenTime } = typeIdAndTimeOf(clean);

  if (typeof eventType !== "string") return { reason: "eventType is missing, or is not text." };
  const ts = parseTime(writtenTime);
  if (ts === undefined) return { reason: "ts must be an ISO 8601 time or epoch milliseconds." };
  if (!isPlausibleTime(ts, now)) return { reason: "ts must be after 2019 and at most a year ahead." };
  if (typeof fields.runAtMs === "number" && fields.runAtMs > now + MAX_AHEAD_MS)
    return { reason: "runAtMs must be at most a year ahead." };

  // The plugin has already redacted its events, including with the user's patterns.
  const isFromPlugin = fields.bootId !== undefined && fields.imported !== true;
  const payload = isFromPlugin ? fields : redact(fields, salt, redactor);
  if ((isFromPlugin ? characters : JSON.stringify(payload).length) > INGEST_LIMITS.eventCharacters) {
    return { reason: `The event is over ${INGEST_LIMITS.eventCharacters / 1024} KiB.` };
  }
  // `imported` is left out of the hash, so an event has the same id whether it was sent live or imported.
  return readEvent(eventType, id ?? digest(salt, [eventType, ts, { ...fields, imported: undefined }]), ts, payload);
}

/** Checks an item against the limits, and replaces the characters that Postgres cannot store. */
function checkAsJson(item: object): { clean: Payload; characters: number } | { reason: string } {
  const { eventFields, eventNesting, eventValues } = INGEST_LIMITS;
  if (Object.keys(item).length > eventFields) return { reason: `The event has over ${eventFields} fields.` };
  const json = JSON.stringify(item);
  const exceededLimit = findExceededLimit(json, eventNesting, eventValues);
  if (exceededLimit === "depth") return { reason: `The event is nested deeper than ${eventNesting} levels.` };
  if (exceededLimit === "values") return { reason: `The event holds over ${eventValues} JSON values.` };
  const clean: Payload = json.includes("\\u")
    ? JSON.parse(json.replace(UNSTORABLE_ESCAPE, (kept, slash) => (slash ? kept : "\uFFFD")))
    : item;
  return { clean, characters: json.length };
}

export function isPlausibleTime(time: number, now: number): boolean {
  return time >= EARLIEST_TIME && time <= now + MAX_AHEAD_MS;
}

/** Validates an event against its schema. This is also used to read stored events back. */
export function readEvent(eventType: string, id: unknown, ts: number, payload: Payload): ParseResult {
  const head = compiled(HEAD_SCHEMA).safeParse({ eventType, id });
  if (!head.success) return { reason: describe(head.error) };
  const rest = compiled(REST_SCHEMA).safeParse(payload);
  if (!rest.success) return { reason: describe(rest.error) };
  const envelope: Envelope = Object.assign(rest.data, head.data);
  const event: ParsedEvent = { id: String(id), ts, envelope, body: undefined, payload };
  if (!Object.hasOwn(eventSchemas, eventType)) return { event };

  const body = compiled(eventSchemas[eventType as EventType]).safeParse(payload);
  if (!body.success) return { reason: describe(body.error) };
  const { runId, sessionId, sessionKey, jobId, runAtMs } = envelope;
  if (!TYPES_WITHOUT_RUN.test(eventType) && (runId ?? sessionId ?? sessionKey ?? (jobId && runAtMs)) === undefined) {
    return { reason: "sessionId or runId is needed, to say which run this belongs to." };
  }
  event.body = Object.assign(body.data, { eventType }) as EventBody;
  return { event };
}

/** The envelope is validated in two halves, so that the payload need not be copied. */
const HEAD_SCHEMA = envelopeSchema.pick({ eventType: true, id: true });
const REST_SCHEMA = envelopeSchema.omit({ eventType: true, id: true });
const compiledSchemas = new Map<z.ZodType, z.ZodType>();

/** A compiled schema gives the same results and errors faster. Each is compiled when it is first needed. */
function compiled<Schema extends z.ZodType>(schema: Schema): Schema {
  if (!compiledSchemas.has(schema)) compiledSchemas.set(schema, z.compile(schema));
  return compiledSchemas.get(schema) as Schema;
}

/** Scripts write null or "" for missing values. They also write ids as numbers, and numbers as strings. */
const isBlank = (value: unknown): boolean => value === null || value === "";

function typeIdAndTimeOf({ eventType, id, ts }: Payload): Payload {
  const ownId = typeof id === "number" ? String(id) : id;
  return { eventType: isBlank(eventType) ? undefined : eventType, id: isBlank(id) ? undefined : ownId, ts };
}

/**
 * Returns the normalised fields, without `eventType`, `id` and `ts`. This runs for every event, so it makes only one
 * copy and avoids an array of entries.
 */
function normaliseFields(event: Payload): Payload {
  const { eventType: _eventType, id: _id, ts: _ts, ...fields } = event;
  for (const field in fields) {
    const value = fields[field];
    if (isBlank(value)) delete fields[field];
    else if (typeof value === "number" && ID_FIELDS.includes(field)) fields[field] = String(value);
    else if (field === "durationMs" || field === "exitCode") fields[field] = asNumber(value);
  }
  const { usage, error } = fields;
  if (typeof usage === "object") {
    const present = Object.entries(usage as Payload).filter(([, value]) => !isBlank(value));
    fields.usage = Object.fromEntries(present.map(([field, value]) => [field, asNumber(value)]));
  }
  // Other OpenClaw plugins that record hooks log the error object itself.
  if (typeof error === "object") fields.error = (error as Payload).message ?? JSON.stringify(error);
  return fields;
}

function asNumber(value: unknown): unknown {
  return typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
}

function redact(fields: Payload, salt: string, redactor: Redactor): Payload {
  const isProgram =
    fields.trigger === "external" || fields.payloadKind === "command" || fields.payloadKind === "script";
  const payload: Payload = fields.args === undefined ? {} : { argsDigest: digest(salt, fields.args) };
  for (const field in fields) {
    const value = fields[field];
    if (ID_FIELDS.includes(field)) payload[field] = value;
    // A program prints its error last.
    else if (typeof value === "string" && (field === "error" || (field === "summary" && isProgram)))
      payload[field] = redactor.bothEnds(value, SIZE_CAPS.summary);
    else if (typeof value !== "object" && isHarmlessName(field, redactor))
      payload[field] = redactor.value(value, MAX_FIELD_CHARACTERS);
    else {
      const redacted = redactor.value({ [field]: value }, MAX_FIELD_CHARACTERS) as Payload;
      for (const name in redacted) setField(payload, name, redacted[name]);
    }
  }
  return payload;
}

/** Assigning to `__proto__` would change the payload's prototype instead of adding a field. */
function setField(payload: Payload, name: string, value: unknown): void {
  if (name !== "__proto__") payload[name] = value;
  else Object.defineProperty(payload, name, { value, enumerable: true, writable: true, configurable: true });
}

/** The fields of the known event types whose names are kept as they are, and do not mark their values as secret. */
const HARMLESS_NAMES = new Set(
  [envelopeSchema, ...Object.values(eventSchemas)]
    .flatMap(({ shape }) => Object.keys(shape))
    .filter((name) => STANDARD_REDACTOR.text(name, SIZE_CAPS.name) === name && !isSecretKey(name, "")),
);

/** A user's own patterns can match any name. */
function isHarmlessName(field: string, redactor: Redactor): boolean {
  return redactor === STANDARD_REDACTOR && HARMLESS_NAMES.has(field);
}

/** Returns a salted hash of a value. The order of object keys does not affect the hash. */
export function digest(salt: string, value: unknown): string {
  const sorted = JSON.stringify(value, (_key, inner: unknown) =>
    typeof inner === "object" && inner !== null && !Array.isArray(inner) ? withSortedKeys(inner as Payload) : inner,
  );
  return createHmac("sha256", salt).update(sorted).digest("base64url").slice(0, 22);
}

function withSortedKeys(object: Payload): Payload {
  // Without a prototype, `__proto__` is a key like any other.
  const sorted: Payload = Object.create(null);
  for (const key of Object.keys(object).sort()) sorted[key] = object[key];
  return sorted;
}

function describe({ issues: [issue] }: z.ZodError): string {
  return `${issue?.path.join(".")}: ${issue?.message}`;
}
