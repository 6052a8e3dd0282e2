import { createHash } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { EventRow } from "../schema/events.ts";
import { DICTIONARY } from "./dictionary.ts";

/* The stored form of a pack: one byte for the format's version, followed by a deflated JSON array of entries. */

const VERSION = 1;

/** The columns that a pack's events share. */
export type PackHeader = Pick<EventRow, "instanceId" | "partId" | "session"> & { firstAt: number };

/** An entry has no `seq`, because that column repeats a field of the payload. */
type Entry = [type: string, stepId: string | null, payload: EventRow["payload"], id: string, msAfterFirst: number];

/** Reading one event means decoding its whole pack, so a pack of several events is limited to this much JSON. */
const MAX_PACK_CHARACTERS = 2 ** 20;

/** Returns undefined if the events are too large to share a pack. */
export function encodePack(events: readonly EventRow[], firstAt: number): Buffer | undefined {
  const entries = events.map(({ type, stepId, payload, id, ts }): Entry => [type, stepId, payload, id, ts - firstAt]);
  const json = JSON.stringify(entries);
  if (events.length > 1 && json.length > MAX_PACK_CHARACTERS) return undefined;
  // The default of 16 KiB for each pack is allocated outside the heap, which makes V8 collect garbage more often.
  const chunkSize = 1024 + (json.length >> 3);
  return Buffer.concat([Buffer.of(VERSION), deflateRawSync(json, { dictionary: DICTIONARY, chunkSize })]);
}

export function decodePack(data: Buffer, { instanceId, partId, session, firstAt }: PackHeader): EventRow[] {
  return entriesOf(data).map(([type, stepId, stored, id, msAfterFirst]) => {
    const payload = inJsonbOrder(stored) as EventRow["payload"];
    const seq = Number(payload.seq ?? 0);
    return { instanceId, id, ts: firstAt + msAfterFirst, seq, type, partId, stepId, session, payload };
  });
}

export function decodeIds(data: Buffer): string[] {
  return entriesOf(data).map(([_type, _stepId, _payload, id]) => id);
}

function entriesOf(data: Buffer): Entry[] {
  if (data[0] !== VERSION) throw new Error(`This release cannot read events that are packed in format ${data[0]}.`);
  return JSON.parse(inflateRawSync(data.subarray(1), { dictionary: DICTIONARY }).toString());
}

/** Orders keys as a `jsonb` column does, so that an event reads the same whether or not it has ever been a row. */
function inJsonbOrder(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(inJsonbOrder);
  const fields = Object.entries(value).map(([key, inner]) => ({ key, bytes: Buffer.byteLength(key), inner }));
  fields.sort((a, b) => a.bytes - b.bytes || (a.key < b.key ? -1 : 1));
  return Object.fromEntries(fields.map(({ key, inner }) => [key, inJsonbOrder(inner)]));
}

/**
 * Returns the keys by which the packs with these ids are found. Most senders number their events, so ids that differ
 * only in their last two digits share a key, which keeps the index small. A pack with the key may therefore lack the id.
 * Keys are stored, so the way they are computed must never change.
 */
export function idKeysOf(instanceId: string, ids: readonly string[]): number[] {
  const prefixes = new Set(ids.map((id) => id.replace(/\d\d?$/, "")));
  return [...prefixes].map((prefix) =>
    createHash("sha256").update(`${instanceId}\0${prefix}`).digest().readUIntBE(0, 6),
  );
}
