import { type SQL, sql } from "drizzle-orm";
import type { Queryable } from "./client.ts";

/**
 * Returns the SQL for a text that changes whenever any of these rows is written. `xmin` is the transaction that wrote a
 * row, and `ctid`, its place on disk, tells two writes by one transaction apart. A row may be missing from a left join.
 * A run is written whenever its steps are, because it counts their events, so its version covers them too.
 */
export function versionOf(...aliases: string[]): SQL {
  return sql.raw(`concat(${aliases.map((alias) => `${alias}.xmin, ${alias}.ctid`).join(", '/', ")})`);
}

/** An aggregate that changes when one of its rows is added, updated or deleted. */
export const VERSION_OF_ALL = sql`count(*) || ':' || coalesce(sum(xmin::text::bigint), 0)`;

export interface Versioned<Value> {
  id: string;
  version: string;
  value: Value;
}

const GENERATION_MS = 3_600_000;

/**
 * Keeps rows that background passes load again and again. Every load asks the database which rows are wanted and what
 * their versions are, so the result is never stale, whichever server or transaction changed them. Only new and changed
 * rows are read in full. Callers share the values, and must not modify them.
 *
 * A generation ends after an hour, or once it has `generationSize` rows. A row that a whole generation did not use is
 * forgotten.
 */
export class RowCache<Value> {
  readonly #generationSize: number;
  #startedAt = performance.now();
  #current = new Map<string, Versioned<Value>>();
  #previous = new Map<string, Versioned<Value>>();

  constructor(generationSize: number) {
    this.#generationSize = generationSize;
  }

  /**
   * `listing` selects the `id` and `version` of each wanted row, neither of which may contain a space. `read` loads the
   * given rows, and may leave out one that has since been deleted. Returns one value for each id, in listed order.
   */
  async load(db: Queryable, listing: SQL, read: (ids: string[]) => Promise<Versioned<Value>[]>): Promise<Value[]> {
    // The driver reads one long text many times faster than a row for each id.
    const [listed] = await db.execute<{ words: string | null }>(
      sql`select string_agg(id || ' ' || version, ' ') as words from (${listing}) listing`,
    );
    const words = listed?.words?.split(" ") ?? [];
    const rows = new Map<string, Versioned<Value> | undefined>();
    const outdatedIds: string[] = [];
    for (let index = 0; index < words.length; index += 2) {
      const id = words[index] as string;
      const row = this.#current.get(id) ?? this.#previous.get(id);
      const isCurrent = row?.version === words[index + 1];
      if (!isCurrent) outdatedIds.push(id);
      rows.set(id, isCurrent ? row : undefined);
    }
    if (outdatedIds.length > 0) for (const row of await read(outdatedIds)) rows.set(row.id, row);

    if (this.#current.size >= this.#generationSize || performance.now() - this.#startedAt > GENERATION_MS)
      [this.#previous, this.#current, this.#startedAt] = [this.#current, new Map(), performance.now()];
    const values: Value[] = [];
    for (const row of rows.values()) {
      if (row === undefined) continue;
      this.#current.set(row.id, row);
      values.push(row.value);
    }
    return values;
  }
}
