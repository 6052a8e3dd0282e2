import type postgres from "postgres";
import { driverOf, type Transaction } from "../client.ts";

export type Connection = postgres.TransactionSql;

/**
 * Returns the driver's connection for a transaction, because Drizzle does not support COPY. It overrides the server's
 * defaults, so that values are written at full precision in a fixed format and long statements do not time out. Calling
 * this does not take the transaction's snapshot.
 */
export async function bulkConnection(tx: Transaction): Promise<Connection> {
  const sql = driverOf(tx);
  const settings = [
    "timezone = 'UTC'",
    "datestyle = 'ISO'",
    "intervalstyle = 'postgres'",
    "extra_float_digits = 3",
    "row_security = off",
    "statement_timeout = 0",
    "lock_timeout = 0",
    "idle_in_transaction_session_timeout = 0",
  ];
  await sql.unsafe(settings.map((setting) => `set local ${setting}`).join("; "));
  return sql;
}

/** Quotes SQL identifiers and joins them with commas. */
export function quoted(...names: string[]): string {
  return names.map((name) => `"${name.replaceAll('"', '""')}"`).join(", ");
}
