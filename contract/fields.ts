import type { Usage } from "./events.ts";

/*
 * Type-checked readers for data from OpenClaw, whose shapes differ between versions. A field of the wrong type is
 * treated as absent, because sending it would make the server reject the whole event.
 */

export type Fields = Readonly<Record<string, unknown>>;

const NO_FIELDS: Fields = Object.freeze({});
const MAX_NAME_LENGTH = 500;

export function fieldsOf(value: unknown): Fields {
  return typeof value === "object" && value !== null ? (value as Fields) : NO_FIELDS;
}

export function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

/** Reads a short string, such as an id or a status, and truncates it to the length that the server accepts. */
export function nameOf(value: unknown): string | undefined {
  return textOf(value)?.slice(0, MAX_NAME_LENGTH);
}

export function countOf(value: unknown): number | undefined {
  return typeof value === "number" && Number.isFinite(value) && value >= 0 ? Math.round(value) : undefined;
}

/** Reads usage from a hook or a run log. Returns undefined if nothing was used, as after a rejected model request. */
export function usageOf(value: unknown): Usage | undefined {
  const raw = fieldsOf(value);
  const cost = fieldsOf(raw.cost).total;
  const usage: Usage = {
    input: countOf(raw.input ?? raw.input_tokens),
    output: countOf(raw.output ?? raw.output_tokens),
    cacheRead: countOf(raw.cacheRead ?? raw.cache_read_tokens),
    cacheWrite: countOf(raw.cacheWrite ?? raw.cache_write_tokens),
    costUsd: typeof cost === "number" && cost >= 0 ? cost : undefined,
  };
  return Object.values(usage).some(Boolean) ? usage : undefined;
}

export function messageOf(error: unknown): string {
  return textOf(fieldsOf(fieldsOf(error).cause).code) ?? textOf(fieldsOf(error).message) ?? "unknown error";
}
