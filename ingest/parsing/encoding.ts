const SAMPLE_BYTES = 64;

/**
 * Detects the encoding from the byte-order mark, or from a zero byte in the first character. UTF-16 is supported
 * because PowerShell writes it.
 */
export function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // A zero byte with no other near it is damage to a UTF-8 file.
  const hasMoreZeros = bytes.length <= 2 || bytes.subarray(2, SAMPLE_BYTES).includes(0);
  if (!hasMoreZeros || (first === 0) === (second === 0)) return "utf-8";
  return first === 0 ? "utf-16be" : "utf-16le";
}
