import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

/** The prefix tells a person, and the redactor, what kind of secret it is. */
export function newSecret(prefix: "twi" | "twt" | "tws"): string {
  return `${prefix}_${randomBytes(24).toString("hex")}`;
}

/** A secret of 192 random bits needs no slow hash. */
export function hashSecret(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(hashSecret(a)), Buffer.from(hashSecret(b)));
}
