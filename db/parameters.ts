import type postgres from "postgres";
import { arrayLiteral } from "./column-arrays.ts";

/** Postgres infers the type of a parameter that is declared as `unknown`, as it does for one that is not declared. */
const UNKNOWN_TYPE = 705;

const isScalar = (value: unknown): boolean =>
  value === null || typeof value === "string" || Number.isFinite(value as number);

/**
 * Returns a query parameter as text with a declared type. If a type is not declared, the driver asks the server for it
 * and waits for the answer before it sends the value, which makes two round trips of every statement.
 */
export function withDeclaredType({ typed }: postgres.Sql, value: unknown): unknown {
  if (isScalar(value)) return typed(value === null ? null : String(value), UNKNOWN_TYPE);
  return Array.isArray(value) && value.every(isScalar) ? typed(arrayLiteral(value), UNKNOWN_TYPE) : value;
}
