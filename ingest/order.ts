import type { ParsedEvent } from "./parsing/parse-event.ts";

/** This prefix sorts before every digit. */
const IMPORTED = "-";

/**
 * Returns a unique sort key for an event. Imported events sort before live events, then by time, then by the sender's
 * sequence number.
 */
export function sortKeyOf({ ts, envelope, id }: ParsedEvent): string {
  return `${envelope.imported ? IMPORTED : ""}${base36(ts, 9)}${base36(envelope.seq ?? 0, 8)}${id}`;
}

const FIVE_DIGITS = 36 ** 5;

/** V8 converts small integers several times faster than large ones, so the number is converted in two halves. */
function base36(whole: number, length: number): string {
  const [high, low] = [Math.floor(whole / FIVE_DIGITS), whole % FIVE_DIGITS];
  return high.toString(36).padStart(length - 5, "0") + low.toString(36).padStart(5, "0");
}

export const isImportedSortKey = (order: string | null): boolean => order?.startsWith(IMPORTED) === true;

type Maybe<T> = T | null | undefined;

export function least<T extends number | string>(a: Maybe<T>, b: Maybe<T>): T | null {
  return a == null ? (b ?? null) : b == null || a <= b ? a : b;
}

export function greatest<T extends number | string>(a: Maybe<T>, b: Maybe<T>): T | null {
  return a == null ? (b ?? null) : b == null || a >= b ? a : b;
}
