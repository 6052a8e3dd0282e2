const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;

const endsLine = (code: number): boolean => code === 0x0a || code === 0x0d;

/**
 * Scans JSON or JSON Lines once, and returns the name of the first limit that is exceeded. It stops scanning at that
 * point.
 */
export function findExceededLimit(json: string, maxDepth: number, maxValues: number): "depth" | "values" | undefined {
  if (json.length <= maxValues && countUpTo(json, "{", maxDepth) + countUpTo(json, "[", maxDepth) < maxDepth)
    return undefined;
  let [depth, values] = [0, 0];
  let inString = false;
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index);
    // A truncated line must not hide the nesting after it. So a line break ends a string, and an unmatched closing
    // bracket is ignored.
    if (inString) {
      if (code === BACKSLASH && !endsLine(json.charCodeAt(index + 1))) index++;
      else if (code === QUOTE || endsLine(code)) inString = false;
    } else if (code === QUOTE) inString = true;
    else if (code === 0x5b || code === 0x7b) {
      if (++depth > maxDepth) return "depth";
      if (++values > maxValues) return "values";
    } else if (code === COMMA) {
      if (++values > maxValues) return "values";
    } else if ((code === 0x5d || code === 0x7d) && depth > 0) depth--;
  }
  return undefined;
}

/** This is many times faster than the scan, and most events have too few brackets to be nested too deeply. */
function countUpTo(text: string, character: string, limit: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count < limit; at = text.indexOf(character, at + 1)) count++;
  return count;
}
