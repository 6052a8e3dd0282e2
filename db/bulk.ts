import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { getTableConfig, type PgTable } from "drizzle-orm/pg-core";
import type { Queryable } from "./client.ts";

/*
 * Statements that take any number of rows as one parameter, so that their text and planning cost stay constant.
 * They write the columns that the first row has, and every row must have the same.
 */

export function isAnyOf(column: SQLWrapper, values: Iterable<string>): SQL {
  return sql`${column} = any(${sql.param([...values])}::text[])`;
}

export async function insertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  if (rows.length > 0) await db.execute(insertion(table, rows));
}

/** Replaces the rows that have the same primary key, and leaves an unchanged one unwritten. */
export async function upsertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  if (rows.length === 0) return;
  const { columns, primaryKeys } = getTableConfig(table);
  const key = (primaryKeys[0]?.columns ?? columns.filter((column) => column.primary)).map(({ name }) => quoted(name));
  const rest = Object.keys(rows[0] ?? {})
    .map(quoted)
    .filter((name) => !key.includes(name));
  const of = (source: string): string => `row(${rest.map((name) => `${source}.${name}`).join()})`;
  const update = `set (${rest.join()}) = ${of("excluded")} where ${of("stored")} is distinct from ${of("excluded")}`;
  await db.execute(sql`${insertion(table, rows)} ${sql.raw(`on conflict (${key.join()}) do update ${update}`)}`);
}

function insertion(table: PgTable, rows: readonly Record<string, unknown>[]): SQL {
  const columns = Object.entries(getTableColumns(table)).filter(([field]) => field in (rows[0] ?? {}));
  const converted = columns.filter(([, column]) => column.columnType === "PgCustomColumn");
  const records = rows.map((row) => {
    const record = { ...row };
    for (const [field, column] of converted)
      if (row[field] != null) record[field] = column.mapToDriverValue(row[field]);
    return record;
  });
  const names = columns.map(([field]) => quoted(field)).join();
  const shape = columns.map(([field, column]) => `"${field}" ${column.getSQLType()}`).join();
  return sql`${sql.raw(`insert into "${getTableName(table)}" as stored (${names})`)}
    select * from jsonb_to_recordset(${JSON.stringify(records)}::text::jsonb) as ${sql.raw(`incoming(${shape})`)}`;
}

function quoted(field: string): string {
  return `"${toSnakeCase(field)}"`;
}
