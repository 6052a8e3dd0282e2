/* Events are stored and sent as lines of JSON. */

export function linesOf(text: string): string[] {
  return text.split("\n").filter((line) => line !== "");
}

/** Joins lines into the body of an ingest request, before compression. */
export function bodyOf(lines: readonly string[]): Buffer {
  return Buffer.from(lines.join("\n"));
}

/** A process that is killed in the middle of a write leaves half a line. */
export function isCompleteLine(line: string): boolean {
  try {
    JSON.parse(line);
    return true;
  } catch {
    return false;
  }
}
