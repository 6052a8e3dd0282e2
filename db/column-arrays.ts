import type { Span } from "./columns.ts";

/**
 * One column of many rows, as a query parameter. Postgres reads arrays much faster than rows in JSON, for which it must
 * sort and search each row's keys, and convert each number twice.
 */
export interface ColumnArray {
  text: string;
  /** The SQL type of `text`. */
  type: string;
  /** The SQL function that returns the elements. */
  expand: "unnest" | "jsonb_array_elements";
  /** Returns the SQL that converts an element to the column's type. */
  read(element: string): string;
}

export function columnArrayOf(columnType: string, values: readonly unknown[]): ColumnArray {
  if (columnType === "jsonb") {
    const read = (element: string): string => `nullif(${element}, 'null')`;
    return { text: JSON.stringify(values), type: "jsonb", expand: "jsonb_array_elements", read };
  }
  if (columnType === "timestamptz(3)")
    return arrayOf("float8", values, (element) => `to_timestamp(trunc(${element}) / 1000)`);
  if (columnType === "bytea") {
    const encoded = (values as (Buffer | null)[]).map((bytes) => bytes?.toString("base64") ?? null);
    return arrayOf("text", encoded, (element) => `decode(${element}, 'base64')`);
  }
  if (columnType === "int8range") {
    const ranges = (values as (Span | null)[]).map((span) => span && `[${span[0]},${span[1]}]`);
    return arrayOf(columnType, ranges);
  }
  // Postgres has no arrays of arrays that differ in length.
  if (columnType.endsWith("[]")) {
    const literals = (values as (unknown[] | null)[]).map((array) => array && arrayLiteral(array));
    return arrayOf("text", literals, (element) => `${element}::${columnType}`);
  }
  return arrayOf(columnType, values);
}

function arrayOf(type: string, values: readonly unknown[], read: ColumnArray["read"] = String): ColumnArray {
  return { text: arrayLiteral(values), type: `${type}[]`, expand: "unnest", read };
}

/** Without escapes, an array is written as in JSON, but between braces. */
export function arrayLiteral(values: readonly unknown[]): string {
  const json = JSON.stringify(values);
  return `{${json.includes("\\") ? values.map(elementLiteral).join() : json.slice(1, -1)}}`;
}

function elementLiteral(value: unknown): string {
  return typeof value === "string" ? `"${value.replace(/["\\]/g, "\\$&")}"` : JSON.stringify(value ?? null);
}
