import JSON5 from "json5";
import { INGEST_LIMITS } from "../parsing/limits.ts";
import { findExceededLimit } from "../parsing/nesting.ts";
import type { Entry } from "./entry.ts";
import { IMPORT_LIMITS } from "./limits.ts";
import { type Line, tooLong } from "./lines.ts";

/** Matches the start of an object or an array, but not the bracket of a log message such as "[plugins] loaded". */
const OPENS_VALUE = /^(\{|\[\s*($|[{\]]|\/[/*]))/;
const IGNORED_LINE = /^(,?$|\/\/|#|```)/;
/** Whether a line looks like the end of a record whose beginning is missing. */
const isRecordEnd = (text: string): boolean => text.endsWith("}") && text.includes('":');

const BROKEN_LINE = "The line is cut short, or is not valid JSON.";
const BROKEN_DOCUMENT = "The JSON that begins here is cut short, or lacks a closing bracket or quote.";
const IN_COMMENT = "It is inside a comment that a stray /* opens.";
const MISENCODED = "It is not valid UTF-8. Convert the file first, for example with iconv.";

const { bodyNesting } = INGEST_LIMITS;
const { recordValues } = IMPORT_LIMITS;
const LIMIT_MESSAGES = {
  depth: `It is nested deeper than ${bodyNesting} levels.`,
  values: `It holds over ${recordValues} JSON values. Write one record to a line, as "jq -c '.[]'" does.`,
} as const;

/**
 * Finds the JSON values in a text. A value may take one line or many, and other command output may come before the
 * first value.
 */
export class JsonValueReader {
  /** The lines read so far of the current value. */
  #buffered: Line[] = [];
  #bufferedLength = 0;
  #brackets = new BracketTracker();
  #hasFoundAny = false;
  #hasSkippedText = false;
  #isInComment = false;
  /** The lines of the current comment that look like records. */
  readonly #commentedRecords: number[] = [];

  *read(line: Line): Generator<Entry> {
    // An unindented "{" can only continue a value inside an array. Anywhere else it means that the current value was
    // truncated.
    while (this.#buffered.length > 0 && line.text.startsWith("{") && !this.#brackets.expectsItem)
      yield* this.#reportTruncated();
    const unread = this.#buffered.length > 0 ? yield* this.#appendLine(line) : line.text;
    // A crash can leave NUL bytes in place of a line.
    let rest = (unread.includes("\0") ? unread.replaceAll("\0", "") : unread).trim();
    if (rest === "" && unread.includes("\0")) this.#hasSkippedText = true;
    if (!this.#isInComment && rest.startsWith("{") && rest.endsWith("}")) {
      this.#hasFoundAny = true;
      const isWithinLimits =
        rest.length <= 2 * bodyNesting || findExceededLimit(rest, bodyNesting, recordValues) === undefined;
      const whole = isWithinLimits ? parse(rest, JSON, line) : undefined;
      if (whole && "value" in whole) return yield whole;
    }
    while (rest !== "") rest = yield* this.#begin({ ...line, text: rest.replace(/^\s*(,\s*)?/, "") });
  }

  *end(): Generator<Entry> {
    while (this.#buffered.length > 0) yield* this.#reportTruncated();
    if (this.#isInComment) yield { problem: "A comment is never closed, so everything after its /* was skipped." };
    if (this.#hasSkippedText && !this.#hasFoundAny)
      yield { problem: "It holds no JSON, and is not an SQLite database." };
  }

  /** Starts reading a value or a comment. Like `#appendLine`, it returns the rest of the line. */
  *#begin(line: Line): Generator<Entry, string> {
    const { text } = line;
    if (this.#isInComment || text.startsWith("/*")) {
      const close = text.indexOf("*/", this.#isInComment ? 0 : 2);
      const isRecord = this.#isInComment && text.startsWith("{") && isRecordEnd(text);
      if (isRecord) this.#commentedRecords.push(line.number);
      this.#isInComment = close < 0;
      if (close < 0) return "";
      const commented = this.#commentedRecords.splice(0);
      if (!isRecord) return text.slice(close + 2);
      // If the comment ends in the middle of a record, for example at the `*/` of a cron expression, it is not a real
      // comment: damage to the file opened it.
      for (const number of commented) yield { line: number, problem: IN_COMMENT };
      return "";
    }
    if (OPENS_VALUE.test(text)) {
      this.#hasFoundAny = true;
      return yield* this.#appendLine(line);
    }
    if (IGNORED_LINE.test(text)) return "";
    if (this.#hasFoundAny || isRecordEnd(text)) yield { line: line.number, problem: BROKEN_LINE };
    else this.#hasSkippedText = true;
    return "";
  }

  *#appendLine(line: Line): Generator<Entry, string> {
    const end = this.#brackets.scan(line);
    this.#buffered.push(end === undefined ? line : { ...line, text: line.text.slice(0, end) });
    this.#bufferedLength += line.text.length + 1;
    const { number } = this.#buffered[0] ?? line;
    if (this.#bufferedLength > IMPORT_LIMITS.recordBytes) throw tooLong(number);
    if (end === undefined) return "";

    const { itemLines, exceededLimit } = this.#brackets;
    const lines = this.#takeBuffered();
    const text = lines.map((each) => each.text).join("\n");
    const place = lines.find(({ isMisencoded }) => isMisencoded) ?? { number, isMisencoded: false };
    const strict = exceededLimit ? { line: number, problem: LIMIT_MESSAGES[exceededLimit] } : parse(text, JSON, place);
    yield { ...(exceededLimit || "value" in strict ? strict : parse(text, JSON5, place)), itemLines };
    return line.text.slice(end);
  }

  /**
   * Reports the current value as truncated. If it was cut off inside an array, the values after it were buffered as
   * part of it. They start with an unindented "{", and are read again here.
   */
  *#reportTruncated(): Generator<Entry> {
    const buffered = this.#takeBuffered();
    const next = buffered.findIndex(({ text }, index) => index > 0 && text.startsWith("{"));
    const others = next < 0 ? [] : buffered.splice(next);
    const isDocument = buffered.filter(({ text }) => text.trim() !== "").length > 1;
    yield { line: buffered[0]?.number, problem: isDocument ? BROKEN_DOCUMENT : BROKEN_LINE };
    for (const line of others) {
      if (this.#buffered.length > 0 && line.text.startsWith("{")) yield* this.#reportTruncated();
      yield* this.read(line);
    }
  }

  #takeBuffered(): Line[] {
    this.#brackets = new BracketTracker();
    this.#bufferedLength = 0;
    return this.#buffered.splice(0);
  }
}

/** The error gives only the line number, because the parser's own message can quote a secret. */
function parse(
  text: string,
  parser: { parse(text: string): unknown },
  { number, isMisencoded }: Omit<Line, "text">,
): Entry {
  if (isMisencoded) return { line: number, problem: MISENCODED };
  try {
    return { line: number, value: parser.parse(text) };
  } catch (error) {
    const { lineNumber = 1 } = error as { lineNumber?: number };
    const problem = text.includes("\n") ? "The JSON is invalid at this line, so none of it was read." : BROKEN_LINE;
    return { line: number + lineNumber - 1, problem };
  }
}

/** Tracks the nesting of JSON5 text across lines. */
class BracketTracker {
  readonly itemLines: number[] = [];
  /** The first limit that the value exceeded. */
  exceededLimit: keyof typeof LIMIT_MESSAGES | undefined;
  /** The two outermost open brackets. */
  readonly #open: string[] = [];
  #depth = 0;
  #values = 0;
  #isInComment = false;
  #last = "";

  get expectsItem(): boolean {
    return this.#last === "[" || this.#last === ",";
  }

  /** Returns the index at which the value ends, or undefined if it does not end on this line. */
  scan({ text, number }: Line): number | undefined {
    let quote: string | undefined;
    for (let index = 0; index < text.length; index++) {
      const character = text.charAt(index);
      if (quote !== undefined) {
        if (character === "\\") index++;
        else if (character === quote) quote = undefined;
      } else if (this.#isInComment || (character === "/" && text[index + 1] === "*")) {
        const close = text.indexOf("*/", this.#isInComment ? index : index + 2);
        this.#isInComment = close < 0;
        index = close < 0 ? text.length : close + 1;
      } else if (character === "/" && text[index + 1] === "/") break;
      else if (character > " ") {
        this.#last = character;
        if (character === '"' || character === "'") quote = character;
        else if (character === "{" || character === "[") this.#enter(character, number);
        else if (character === ",") this.#countValue();
        else if ((character === "}" || character === "]") && this.#depth > 0 && --this.#depth === 0) return index + 1;
      }
    }
    return undefined;
  }

  #enter(bracket: string, line: number): void {
    this.#countValue();
    if (bracket === "{" && this.#depth > 0 && this.#open[this.#depth - 1] === "[" && !this.exceededLimit)
      this.itemLines.push(line);
    if (this.#depth < 2) this.#open[this.#depth] = bracket;
    if (++this.#depth > bodyNesting) this.exceededLimit ??= "depth";
  }

  #countValue(): void {
    if (++this.#values > recordValues) this.exceededLimit ??= "values";
  }
}
