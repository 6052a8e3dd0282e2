import { setImmediate } from "node:timers/promises";
import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { getTableConfig, type PgTable } from "drizzle-orm/pg-core";
import { driverOf, type Queryable } from "./client.ts";
import { columnArrayOf } from "./column-arrays.ts";

/*
 * These statements pass each column of any number of rows as one parameter, so that their SQL text and planning cost
 * stay constant. They write the columns of the first row, and every row must have the same columns.
 */

/**
 * Postgres infers the type of a parameter that is declared as `unknown`. For one that is not declared, the driver asks
 * the server and waits for the answer before it sends the value, which would defeat `whileWriting`.
 */
const UNKNOWN_TYPE = 705;

export function isAnyOf(column: SQLWrapper, values: Iterable<string>): SQL {
  return sql`${column} = any(${sql.param([...values])}::text[])`;
}

export async function insertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  if (rows.length > 0) await db.execute(insertStatement(db, table, rows));
}

/** Inserts rows, or updates those whose primary key exists. A row that has not changed is not rewritten. */
export function upsertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  return writeTogether(db, [upsertStatement(db, table, rows)]);
}

/** Returns the statement of `upsertRows`, or undefined if there are no rows. */
export function upsertStatement<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): SQL | undefined {
  if (rows.length === 0) return undefined;
  const key = primaryKeyOf(table);
  const rest = Object.keys(rows[0] ?? {})
    .map(quoted)
    .filter((name) => !key.includes(name));
  const rowOf = (source: string): string => `row(${rest.map((name) => `${source}.${name}`).join()})`;
  const update = `set (${rest.join()}) = ${rowOf("excluded")} where ${rowOf("stored")} is distinct from ${rowOf("excluded")}`;
  const action = rest.length === 0 ? "nothing" : `update ${update}`;
  return insertStatement(db, table, rows).append(sql.raw(` on conflict (${key.join()}) do ${action}`));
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

function insertStatement(db: Queryable, table: PgTable, rows: readonly Record<string, unknown>[]): SQL {
  const { typed } = driverOf(db);
  const columns = Object.entries(getTableColumns(table))
    .filter(([field]) => field in (rows[0] ?? {}))
    .map(([field, column]) => {
      const values = rows.map((row) => row[field]);
      return { name: quoted(field), array: columnArrayOf(column.getSQLType(), values) };
    });
  const names = columns.map(({ name }) => name).join();
  const values = columns.map(({ name, array }) => array.read(name)).join();
  const lists = columns.flatMap(({ name, array }, index) => [
    sql.raw(`${index === 0 ? "" : ","}${array.expand}(`),
    sql.param(typed(array.text, UNKNOWN_TYPE)),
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
    key = columns.map(({ name }) => quoted(name));
    primaryKeys.set(table, key);
  }
  return key;
}

const quotedNames: Record<string, string> = {};

function quoted(field: string): string {
  quotedNames[field] ??= `"${toSnakeCase(field)}"`;
  return quotedNames[field];
}
