import type { Database, SQLite3Error } from "node-sqlite3-wasm";
import { type Statement, StatementReader } from "./dump-statements.ts";
import type { Entry } from "./entry.ts";
import { type Content, linesOf } from "./lines.ts";

/*
 * Loads the cron tables of a dump (the SQL text that `sqlite3 .dump` writes) into an empty database. SQLite runs on the
 * thread that serves requests, and an expression can take any amount of time and memory. So only column names and plain
 * values are taken from the dump.
 */

const CRON_STATEMENT =
  /^(CREATE TABLE(?: IF NOT EXISTS)?|INSERT INTO) ("?)(cron_jobs|cron_run_logs|task_runs)\2(?![^\s(])/;
const INSERT_START = /^INSERT INTO [\w"]+\s*(?:\([\w\s,"]*\)\s*)?VALUES/i;
/** `sqlite3` writes control characters with `replace` and `char`, or from version 3.50 with `unistr`. */
const VALUE_WORD = /\b(?:null|true|false|x|replace|char|unistr)\b|(?<=[\d.])e/gi;
const NOT_IN_A_VALUE = /[^\s\d(),.+|';-]/;
const WRITES_ROWS = /^(INSERT|CREATE|REPLACE|UPDATE)\b/i;
/** `sqlite3` nests two calls of `replace` at most, so they read each character twice. */
const MAX_REPLACE_PASSES = 2;

const DAMAGED = "The statement is damaged, or holds more than plain values.";
const HAS_QUERY = "It is not a plain dump: it fills a cron table with a query.";

/** Yields a problem for each statement that is skipped, and for a dump that is not whole. */
export async function* loadDump(db: Database, content: Content, errorType: typeof SQLite3Error): AsyncGenerator<Entry> {
  const [reader, loader] = [new StatementReader(CRON_STATEMENT), new StatementLoader(db)];
  for await (const lines of linesOf(content)) {
    for (const statement of lines.flatMap((line) => reader.read(line))) {
      let problem: string | undefined;
      try {
        problem = loader.load(statement);
      } catch (error) {
        if (!(error instanceof errorType)) throw error;
        problem = DAMAGED;
      }
      if (problem !== undefined) yield { line: statement.line, problem };
    }
  }
  if (reader.isInStatement || loader.isInTransaction)
    yield { problem: "The dump is cut short, so only the rows before that point were read." };
}

class StatementLoader {
  /** True after the dump's own BEGIN, until its COMMIT. */
  isInTransaction = false;
  readonly #db: Database;
  #replaceableCharacters = 0;

  constructor(db: Database) {
    this.#db = db;
    db.exec("begin");
    db.function("replace", (text, mark, character) => this.#replace(String(text), String(mark), String(character)));
  }

  /** Returns the reason if the statement is skipped. */
  load({ text, code, isWhole }: Statement): string | undefined {
    if (!isWhole) return DAMAGED;
    // A damaged statement can run on into the BEGIN after it.
    if (/^BEGIN\b|\bBEGIN TRANSACTION\b/i.test(code)) this.isInTransaction = true;
    else if (/^(COMMIT|END TRANSACTION|ROLLBACK)\b/i.test(code)) this.isInTransaction = false;
    if (/^ROLLBACK\b/i.test(code)) return "The dump was made from a damaged database, so rows may be missing.";
    const [, verb, , table] = CRON_STATEMENT.exec(text) ?? [];
    // A row whose first words are damaged may have been one of a cron table.
    if (table === undefined) return !WRITES_ROWS.test(code) && text.includes(`'{"`) ? DAMAGED : undefined;
    if (/\bselect\b/i.test(code)) return HAS_QUERY;
    return verb === "INSERT INTO" ? this.#insert(text, code) : this.#create(text, table);
  }

  /** The table is created a second time, without its constraints, defaults and generated columns. */
  #create(text: string, table: string): string | undefined {
    if (this.#columnsOf(table).length > 0) return undefined;
    this.#db.run(text);
    const columns = this.#columnsOf(table);
    if (columns.length === 0) return DAMAGED;
    this.#db.exec(`drop table ${table}; create table ${table} (${columns.join(", ")})`);
  }

  #columnsOf(table: string): string[] {
    return storedColumnsOf(this.#db, table).map(quoted);
  }

  #insert(text: string, code: string): string | undefined {
    const [start] = INSERT_START.exec(code) ?? [];
    if (start === undefined || NOT_IN_A_VALUE.test(code.slice(start.length).replace(VALUE_WORD, ""))) return DAMAGED;
    this.#replaceableCharacters = MAX_REPLACE_PASSES * text.length;
    this.#db.run(text);
  }

  /** SQLite's own `replace` can make a gigabyte from a short statement. SQLite reports what this throws as its error. */
  #replace(text: string, mark: string, character: string): string {
    this.#replaceableCharacters -= text.length;
    if (character.length > mark.length || this.#replaceableCharacters < 0) throw new Error(DAMAGED);
    return text.replaceAll(mark, () => character);
  }
}

/** Lists a table's columns, except the generated ones. */
export function storedColumnsOf(db: Database, table: string): string[] {
  return db.all("select name from pragma_table_info(?)", [table]).map(({ name }) => String(name));
}

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
