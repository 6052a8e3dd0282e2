/*
 * Most events are far below every limit, which is quicker to establish by walking them than by serialising them. The
 * size counts each character once and each value as 40, so an item of this size has at most 800 values. A character
 * takes at most 6 in JSON, so the item's JSON is under 200 KiB.
 */

const MAX_SIZE = 32_000;
const VALUE_SIZE = 40;
const MAX_DEPTH = 16;

/** True only if the item is within `INGEST_LIMITS`, and has no NUL or lone surrogate, which Postgres cannot store. */
export function isSmallAndStorable(item: object): boolean {
  return sizeLeftAfter(item, MAX_SIZE, 0) >= 0;
}

/** Returns a negative number as soon as the value is found to be too large or not storable. */
function sizeLeftAfter(value: unknown, size: number, depth: number): number {
  let left = size - VALUE_SIZE;
  if (typeof value === "string") return isStorable(value) ? left - value.length : -1;
  if (typeof value !== "object" || value === null) return left;
  if (depth === MAX_DEPTH || (Array.isArray(value) && value.length * VALUE_SIZE > left)) return -1;
  for (const key in value) {
    if (left < 0 || !isStorable(key)) return -1;
    left = sizeLeftAfter((value as Record<string, unknown>)[key], left - key.length, depth + 1);
  }
  return left;
}

const isStorable = (text: string): boolean => !text.includes("\0") && text.isWellFormed();
