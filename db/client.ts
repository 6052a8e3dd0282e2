import { drizzle, type PostgresJsDatabase } from "drizzle-orm/postgres-js";
import postgres from "postgres";

export type Database = PostgresJsDatabase & { $client: postgres.Sql };
export type Transaction = Parameters<Parameters<Database["transaction"]>[0]>[0];
export type Queryable = Database | Transaction;

export function openDatabase(url: string, maxConnections = 10): Database {
  const client = postgres(url, {
    max: maxConnections,
    connect_timeout: 5,
    idle_timeout: 300,
    onnotice: () => undefined,
    connection: { application_name: "tidewatch", TimeZone: "UTC", DateStyle: "ISO" },
  });
  return drizzle(client, { casing: "snake_case" });
}

export function closeDatabase(db: Database): Promise<void> {
  return db.$client.end({ timeout: 5 });
}
