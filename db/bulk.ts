import { setImmediate } from "node:timers/promises";
import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { getTableConfig, type PgTable } from "drizzle-orm/pg-core";
import type { Queryable } from "./client.ts";
import { columnArrayOf } from "./column-arrays.ts";

/*
 * These statements pass each column of any number of rows as one parameter, so that their SQL text and planning cost
 * stay constant. They write the columns of the first row, and every row must have the same columns.
 */

export function isAnyOf(column: SQLWrapper, values: Iterable<string>): SQL {
  return sql`${column} = any(${sql.param([...values])}::text[])`;
}

export async function insertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  await writeTogether(db, [insertStatement(table, rows)]);
}

/** Inserts rows, or updates those whose primary key exists. A row that has not changed is not rewritten. */
export function upsertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  return writeTogether(db, [upsertStatement(table, rows)]);
}

/** Returns the statement of `upsertRows`, or undefined if there are no rows. */
export function upsertStatement<T extends PgTable>(table: T, rows: readonly T["$inferInsert"][]): SQL | undefined {
  const key = primaryKeyOf(table);
  const rest = Object.keys(rows[0] ?? {})
    .map(quotedName)
    .filter((name) => !key.includes(name));
  const rowOf = (source: string): string => `row(${rest.map((name) => `${source}.${name}`).join()})`;
  const update = `set (${rest.join()}) = ${rowOf("excluded")} where ${rowOf("stored")} is distinct from ${rowOf("excluded")}`;
  const action = rest.length === 0 ? "nothing" : `update ${update}`;
  return insertStatement(table, rows)?.append(sql.raw(` on conflict (${key.join()}) do ${action}`));
}

/** Runs several writes as one statement. They do not see each other's changes, and must not touch the same rows. */
export async function writeTogether(db: Queryable, statements: readonly (SQL | undefined)[]): Promise<void> {
  const [main, ...others] = statements.filter((statement) => statement !== undefined);
  if (main === undefined) return;
  const named = others.map((statement, index) => sql`${sql.raw(`write_${index}`)} as (${statement})`);
  await db.execute(named.length === 0 ? main : sql`with ${sql.join(named, sql`, `)} ${main}`);
}

/**
 * Returns the result of `calculate`, which runs while Postgres works on `write`, a statement from this file. `calculate`
 * must not use the database, because some connection poolers cannot take a statement before the last is answered.
 */
export async function whileWriting<Result>(
  write: Promise<void>,
  calculate: () => Result | Promise<Result>,
): Promise<Result> {
  // The driver sends the statement only once the current task has ended.
  const calculation = setImmediate().then(calculate);
  await Promise.allSettled([write, calculation]);
  await write;
  return calculation;
}

/** Returns the statement of `insertRows`, or undefined if there are no rows. It calls the table `stored`. */
export function insertStatement<T extends PgTable>(table: T, rows: readonly T["$inferInsert"][]): SQL | undefined {
  if (rows.length === 0) return undefined;
  const columns = Object.entries(getTableColumns(table))
    .filter(([field]) => field in (rows[0] ?? {}))
    .map(([field, column]) => {
      const values = rows.map((row) => (row as Record<string, unknown>)[field]);
      return { name: quotedName(field), array: columnArrayOf(column.getSQLType(), values) };
    });
  const names = columns.map(({ name }) => name).join();
  const values = columns.map(({ name, array }) => array.read(name)).join();
  const lists = columns.flatMap(({ name, array }, index) => [
    sql.raw(`${index === 0 ? "" : ","}${array.expand}(`),
    sql.param(array.text),
    sql.raw(`::${array.type}) as ${name}`),
  ]);
  const insert = `insert into "${getTableName(table)}" as stored (${names}) select ${values}`;
  return sql`${sql.raw(insert)} from (select ${sql.join(lists)}) incoming`;
}

const primaryKeys = new Map<PgTable, string[]>();

function primaryKeyOf(table: PgTable): string[] {
  let key = primaryKeys.get(table);
  if (key === undefined) {
    const config = getTableConfig(table);
    const columns = config.primaryKeys[0]?.columns ?? config.columns.filter((column) => column.primary);
    key = columns.map(({ name }) => quotedName(name));
    primaryKeys.set(table, key);
  }
  return key;
}

const quotedNames: Record<string, string> = {};

export function quotedName(field: string): string {
  quotedNames[field] ??= `"${toSnakeCase(field)}"`;
  return quotedNames[field];
}
