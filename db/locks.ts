import { sql } from "drizzle-orm";
import type { Transaction } from "./client.ts";

/** Advisory locks, each held to the end of a transaction. The numbers are shared with other releases: never reuse one. */
const LOCKS = { migrations: 1, partitions: 2, accounts: 3, uptime: 4 } as const;
const NAMESPACE = 0x74696465;

export async function lock(tx: Transaction, name: keyof typeof LOCKS): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(${NAMESPACE}::int, ${LOCKS[name]}::int)`);
}
