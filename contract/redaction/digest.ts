import { hash } from "node:crypto";

/** The sizes of SHA-256's input block and of its result. */
const BLOCK_BYTES = 64;
const HASH_BYTES = 32;
/** A text of up to this many characters is encoded into a buffer that is used again. */
const REUSED_CHARACTERS = 8192;
const MAX_BYTES_PER_CHARACTER = 3;

/**
 * Hashes values with a secret key, so that they can be compared even after they are redacted and truncated.
 *
 * The hash is HMAC-SHA256 (RFC 2104). `createHmac` gives the same result, but sets up a native object for each value,
 * which takes longer than hashing a tool call's arguments.
 */
export class KeyedDigest {
  /** Each of these starts with the padded key, and has room after it for what is hashed. */
  readonly #inner = Buffer.alloc(BLOCK_BYTES + REUSED_CHARACTERS * MAX_BYTES_PER_CHARACTER);
  readonly #outer = Buffer.alloc(BLOCK_BYTES + HASH_BYTES);

  constructor(key: string) {
    const bytes = Buffer.byteLength(key) > BLOCK_BYTES ? hash("sha256", key, "buffer") : Buffer.from(key);
    for (let at = 0; at < BLOCK_BYTES; at++) {
      this.#inner[at] = (bytes[at] ?? 0) ^ 0x36;
      this.#outer[at] = (bytes[at] ?? 0) ^ 0x5c;
    }
  }

  /** Hashes a text that `serialise` returned. */
  of(serialised: string): string {
    const inner =
      serialised.length <= REUSED_CHARACTERS
        ? this.#inner.subarray(0, BLOCK_BYTES + this.#inner.write(serialised, BLOCK_BYTES))
        : Buffer.concat([this.#inner.subarray(0, BLOCK_BYTES), Buffer.from(serialised)]);
    this.#outer.write(hash("sha256", inner, "binary"), BLOCK_BYTES, "binary");
    return hash("sha256", this.#outer, "base64url").slice(0, 16);
  }
}

export function serialise(value: unknown): string {
  try {
    return JSON.stringify(value) ?? "";
  } catch {
    // Cycles and BigInts cannot be serialised. A random string makes such a value differ from every other value.
    return String(Math.random());
  }
}
