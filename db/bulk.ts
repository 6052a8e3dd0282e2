import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { getTableConfig, type PgTable } from "drizzle-orm/pg-core";
import type { Queryable } from "./client.ts";

/*
 * These statements pass any number of rows as one parameter, so that their SQL text and planning cost stay constant.
 * They write the columns of the first row, and every row must have the same columns.
 */

export function isAnyOf(column: SQLWrapper, values: Iterable<string>): SQL {
  return sql`${column} = any(${sql.param([...values])}::text[])`;
}

export async function insertRows<T extends PgTable>(
  db: Queryable,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  if (rows.length > 0) await db.execute(insertStatement(table, rows));
}

/** Inserts rows, or updates those whose primary key exists. A row that has not changed is not rewritten. */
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
  const rowOf = (source: string): string => `row(${rest.map((name) => `${source}.${name}`).join()})`;
  const update = `set (${rest.join()}) = ${rowOf("excluded")} where ${rowOf("stored")} is distinct from ${rowOf("excluded")}`;
  const action = rest.length === 0 ? "nothing" : `update ${update}`;
  await db.execute(sql`${insertStatement(table, rows)} ${sql.raw(`on conflict (${key.join()}) do ${action}`)}`);
}

/**
 * Times and time ranges are sent as numbers and converted in SQL, so that rows can be serialised without being copied
 * first.
 */
const CONVERSIONS: Readonly<Record<string, [sentAs: string, read: (field: string) => string]>> = {
  "timestamptz(3)": ["float8", (field) => `to_timestamp(trunc(${field}) / 1000)`],
  int8range: ["int8[]", (field) => `case when ${field} is not null then int8range(${field}[1], ${field}[2], '[]') end`],
};

function insertStatement(table: PgTable, rows: readonly Record<string, unknown>[]): SQL {
  const columns = Object.entries(getTableColumns(table))
    .filter(([field]) => field in (rows[0] ?? {}))
    .map(([field, column]) => {
      const [sentAs, read] = CONVERSIONS[column.getSQLType()] ?? [column.getSQLType(), String];
      return { name: quoted(field), value: read(`"${field}"`), shape: `"${field}" ${sentAs}` };
    });
  const list = (part: "name" | "value" | "shape"): string => columns.map((column) => column[part]).join();
  return sql`${sql.raw(`insert into "${getTableName(table)}" as stored (${list("name")}) select ${list("value")}`)}
    from jsonb_to_recordset(${JSON.stringify(rows)}::text::jsonb) as ${sql.raw(`incoming(${list("shape")})`)}`;
}

const quotedNames: Record<string, string> = {};

function quoted(field: string): string {
  quotedNames[field] ??= `"${toSnakeCase(field)}"`;
  return quotedNames[field];
}
