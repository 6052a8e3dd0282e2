import { UnreadableFile } from "./entry.ts";
import { IMPORT_LIMITS } from "./limits.ts";
import type { Line } from "./lines.ts";

export interface Statement {
  line: number;
  /** The statement without its comments. */
  text: string;
  /** The same, with each string reduced to `'` and each quoted name to `"`. */
  code: string;
  /** False if the next statement began before this one had ended. */
  isWhole: boolean;
}

const CLOSERS: Record<string, string> = { "'": "'", '"': '"', "`": "`", "[": "]", "/*": "*/" };
/** Inside a string, quotes are doubled. So a single one before a brace means that the line is not inside a string. */
const OPENS_JSON_COLUMN = /[(,]\s?'\{/;

/** Splits SQL text into statements, and recovers from a missing semicolon, quote or end of a comment. */
export class StatementReader {
  readonly #statementStart: RegExp;
  #line = 0;
  #text = "";
  #code = "";
  /** What ends the current string, quoted name or comment. */
  #closer: string | undefined;

  /**
   * `statementStart` matches the first line of the statements that matter. Such a line starts a new statement even if a
   * damaged one before it has not ended.
   */
  constructor(statementStart: RegExp) {
    this.#statementStart = statementStart;
  }

  get isInStatement(): boolean {
    return this.#text !== "" || this.#closer !== undefined;
  }

  /** Returns the statements that end on this line. */
  read({ text, number }: Line): Statement[] {
    const ended: Statement[] = [];
    if (this.isInStatement && this.#beginsStatement(text)) ended.push(this.#take(false));
    const marks = /['"`[;]|--|\/\*/g;
    for (let at = 0; at < text.length; ) {
      if (this.#closer !== undefined) {
        at = this.#readQuoted(text, at, this.#closer);
        continue;
      }
      if (this.#text === "") this.#line = number;
      marks.lastIndex = at;
      const { 0: mark = "", index = text.length } = marks.exec(text) ?? {};
      this.#append(text.slice(at, index));
      at = mark === "--" ? text.length : index + mark.length;
      this.#closer = CLOSERS[mark];
      if (mark === ";") ended.push(this.#take(true));
      else if (mark === "/*") this.#append(" ");
      else if (this.#closer !== undefined) this.#append(mark, mark === "'" ? mark : '"');
    }
    this.#append("\n", this.#closer === undefined ? "\n" : "");
    if (this.#text.length > IMPORT_LIMITS.statementBytes)
      throw new UnreadableFile(
        `The statement on line ${this.#line} is over ${IMPORT_LIMITS.statementBytes / 2 ** 20} MiB.`,
      );
    return ended;
  }

  #beginsStatement(text: string): boolean {
    // After the BEGIN of an SQL trigger, a matching line is part of the trigger's body.
    if (!this.#statementStart.test(text) || (this.#closer === undefined && /\bBEGIN\s*$/i.test(this.#code)))
      return false;
    return this.#closer === undefined || OPENS_JSON_COLUMN.test(text);
  }

  #readQuoted(text: string, from: number, closer: string): number {
    const close = text.indexOf(closer, from);
    const end = close < 0 ? text.length : close + closer.length;
    if (closer !== "*/") this.#text += text.slice(from, end);
    if (close >= 0) this.#closer = undefined;
    return end;
  }

  #append(text: string, code = text): void {
    const isFirst = this.#text === "";
    this.#text += isFirst ? text.trimStart() : text;
    this.#code += isFirst ? code.trimStart() : code;
  }

  #take(isWhole: boolean): Statement {
    const statement = { line: this.#line, text: this.#text, code: this.#code, isWhole };
    [this.#text, this.#code, this.#closer] = ["", "", undefined];
    return statement;
  }
}
