import { getTableColumns, getTableName, type InferColumnsDataTypes, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { quotedName } from "./bulk.ts";
import type { Queryable } from "./client.ts";

/** A query that has not been sent yet, so that it can share a statement with others. */
export interface Read<Result> {
  /** Gives one JSON value. Undefined if the result is known without asking the database. */
  query: SQL | undefined;
  resultOf(json: unknown): Result;
}

/** Sends the reads as one statement, which costs little more than one of them alone. */
export async function readTogether<Results extends unknown[]>(
  db: Queryable,
  ...reads: { [Index in keyof Results]: Read<Results[Index]> }
): Promise<Results> {
  const queries = reads.map(({ query }) => query ?? sql`null`);
  const [row] = reads.some(({ query }) => query !== undefined)
    ? await db.execute<{ values: unknown[] }>(sql`select json_build_array(${sql.join(queries, sql`, `)}) as values`)
    : [];
  return reads.map(({ resultOf }, index) => resultOf(row?.values[index] ?? null)) as Results;
}

/** Reads the rows that meet `condition`. Without a condition it reads none. */
export function rowsOf<Table extends PgTable>(table: Table, condition: SQL | undefined): Read<Table["$inferSelect"][]> {
  return columnsOf(table, getTableColumns(table), condition) as Read<Table["$inferSelect"][]>;
}

/** Like `rowsOf`, for some of a table's columns. Each must be listed under its own field name. */
export function columnsOf<Columns extends Record<string, PgColumn>>(
  table: PgTable,
  columns: Columns,
  condition: SQL | undefined,
): Read<InferColumnsDataTypes<Columns>[]> {
  const entries = Object.entries(columns);
  const select = `select json_agg(json_build_array(${Object.keys(columns).map(quotedName).join()})) from "${getTableName(table)}"`;
  const rowOf = (values: unknown[]): unknown => {
    const row: Record<string, unknown> = {};
    for (const [index, [field, column]] of entries.entries())
      row[field] = values[index] === null ? null : column.mapFromDriverValue(values[index]);
    return row;
  };
  return {
    query: condition && sql`(${sql.raw(select)} where ${condition})`,
    resultOf: (json) => ((json ?? []) as unknown[][]).map(rowOf) as InferColumnsDataTypes<Columns>[],
  };
}

export function mapRead<From, To>({ query, resultOf }: Read<From>, convert: (result: From) => To): Read<To> {
  return { query, resultOf: (json) => convert(resultOf(json)) };
}
