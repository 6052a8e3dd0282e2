import { isCardNumber, isSecretKey, REDACTED, redactKnownPatterns } from "./patterns.ts";

/** Maximum sizes, in characters. */
export const SIZE_CAPS = { name: 300, error: 2000, summary: 4000, value: 8000 } as const;

const MAX_STRING_IN_VALUE = 4000;
const MAX_DEPTH = 8;
/** The number of characters scanned beyond a cap, so that a secret that crosses the cap is still recognised. */
const LOOKAHEAD = 600;
/** The number of characters scanned before the kept end of a text. It is longer than a private key. */
const LOOKBEHIND = 16_000;
const KEY_END = /-----END [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----/;
const MIN_LITERAL_LENGTH = 6;
const ELLIPSIS = "…";

interface CharacterBudget {
  left: number;
}

/** Hides secrets and personal data, and caps size. The work done is bounded by the cap, not by the input. */
export class Redactor {
  readonly #patterns: readonly RegExp[];
  readonly #literals: readonly string[];
  readonly #lookahead: number;

  constructor(patterns: readonly RegExp[] = [], literals: readonly string[] = []) {
    this.#patterns = patterns;
    this.#literals = literals.filter((literal) => literal.length >= MIN_LITERAL_LENGTH);
    this.#lookahead = this.#literals.reduce((longest, { length }) => Math.max(longest, length), LOOKAHEAD);
  }

  /** Returns a redactor that also hides these exact strings. */
  hiding(literals: readonly string[]): Redactor {
    return literals.length === 0 ? this : new Redactor(this.#patterns, [...this.#literals, ...literals]);
  }

  /** Redacts the text, and keeps at most its first `cap` characters. An ellipsis is added if it was cut. */
  text(text: string, cap: number): string {
    const isFullyScanned = text.length <= cap + this.#lookahead;
    const clean = this.#redact(isFullyScanned ? text : text.slice(0, cap + this.#lookahead));
    if (isFullyScanned && clean.length <= cap) return clean;
    // The lookahead may end in the middle of a secret, so it is always removed, even if redaction shortened the text.
    const end = isFullyScanned ? cap : Math.min(cap, Math.max(clean.length - this.#lookahead, 0));
    return clean.slice(0, end).replace(/[\uD800-\uDBFF]$/, "") + ELLIPSIS;
  }

  /** Like `text`, but keeps the end, where a program prints its error. The result is no longer than `cap`. */
  end(text: string, cap: number): string {
    const isFullyScanned = text.length <= cap + LOOKBEHIND;
    const scanned = this.#redact(text.slice(-cap - LOOKBEHIND));
    const clean = isFullyScanned ? scanned : scanned.slice(this.#cutSecretLength(scanned));
    if (isFullyScanned && clean.length <= cap) return clean;
    return ELLIPSIS + clean.slice(1 - cap).replace(/^[\uDC00-\uDFFF]/, "");
  }

  /** Like `text`, but leaves out the middle. The result is no longer than `cap`. */
  bothEnds(text: string, cap: number): string {
    const whole = text.length <= cap + LOOKAHEAD ? this.#redact(text) : text;
    const half = Math.floor(cap / 2);
    return whole.length <= cap ? whole : `${this.text(text, half - 2)}\n${this.end(text, half)}`;
  }

  /**
   * A text that was cut may begin in the middle of a secret, which no pattern recognises. Returns how much of its start
   * to drop.
   */
  #cutSecretLength(redacted: string): number {
    const firstLine = redacted.slice(0, LOOKBEHIND).indexOf("\n") + 1 || Math.min(LOOKBEHIND, redacted.length) / 2;
    const literalEnds = this.#literals.map((literal) => {
      const at = redacted.lastIndexOf(literal.slice(-MIN_LITERAL_LENGTH), literal.length);
      return at < 0 ? 0 : at + MIN_LITERAL_LENGTH;
    });
    return Math.max(firstLine, redacted.slice(0, LOOKBEHIND).search(KEY_END), ...literalEnds);
  }

  #redact(text: string): string {
    let clean = text;
    for (const literal of this.#literals) if (clean.includes(literal)) clean = clean.replaceAll(literal, REDACTED);
    for (const pattern of this.#patterns) clean = clean.replace(pattern, (match) => match && REDACTED);
    return redactKnownPatterns(clean);
  }

  optionalText(text: unknown, cap: number): string | undefined {
    return typeof text === "string" && text !== "" ? this.text(text, cap) : undefined;
  }

  /** Returns a redacted, size-capped, JSON-safe copy of any value. */
  value(value: unknown, cap: number = SIZE_CAPS.value): unknown {
    return this.#copy(value, 0, { left: cap });
  }

  #copy(value: unknown, depth: number, budget: CharacterBudget): unknown {
    budget.left -= 4;
    if (typeof value === "string") {
      const text = this.text(value, Math.max(Math.min(budget.left, MAX_STRING_IN_VALUE), 40));
      budget.left -= text.length;
      return text;
    }
    if (typeof value === "number") return value > 1e12 && isCardNumber(String(value)) ? "[card]" : value;
    if (typeof value === "boolean" || value === null) return value;
    if (typeof value === "bigint") return this.#copy(String(value), depth, budget);
    if (typeof value !== "object") return undefined;
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if (value instanceof Date) return value.toJSON();
    if (depth >= MAX_DEPTH) return ELLIPSIS;
    return Array.isArray(value) ? this.#copyArray(value, depth, budget) : this.#copyObject(value, depth, budget);
  }

  #copyArray(items: readonly unknown[], depth: number, budget: CharacterBudget): unknown[] {
    const copy: unknown[] = [];
    let previous: unknown;
    for (const item of items) {
      if (budget.left <= 0) return [...copy, ELLIPSIS];
      // In an argv, `--token` and its value are separate items.
      const followsFlag =
        typeof previous === "string" && /^--[\w-]{1,40}$/.test(previous) && isSecretKey(previous, item);
      copy.push(this.#copy(followsFlag ? REDACTED : item, depth + 1, budget));
      previous = item;
    }
    return copy;
  }

  #copyObject(object: object, depth: number, budget: CharacterBudget): Record<string, unknown> {
    const fields = object as Record<string, unknown>;
    // Headers and variables are often written as {name, value}.
    const holdsSecret = typeof fields.name === "string" && isSecretKey(fields.name.slice(-100), fields.value);
    const copy: Record<string, unknown> = {};
    for (const key in fields) {
      if (budget.left <= 0) return { ...copy, [ELLIPSIS]: ELLIPSIS };
      const shownKey = this.text(key, 100);
      budget.left -= shownKey.length;
      const isSecret = isSecretKey(key.slice(-100), fields[key]) || (holdsSecret && key === "value");
      const value = this.#copy(isSecret ? REDACTED : fields[key], depth + 1, budget);
      // Assigning to `__proto__` would change the copy's prototype instead of adding a key.
      if (shownKey === "__proto__")
        Object.defineProperty(copy, shownKey, { value, enumerable: true, writable: true, configurable: true });
      else copy[shownKey] = value;
    }
    return copy;
  }
}
