import { and, eq, lt, sql } from "drizzle-orm";
import { upsertRows } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { accountReports } from "@/db/schema/instances.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";

/**
 * Keeps the last three hours of the plugin's reports on its provider accounts, from which a quota's rate of use is
 * measured.
 */
export async function storeAccountReports(
  tx: Transaction,
  instanceId: string,
  events: readonly ParsedEvent[],
): Promise<void> {
  const rows = events.flatMap(({ id, ts, body }) => {
    if (body?.eventType !== "account_report") return [];
    const { eventType: _eventType, ...report } = body;
    return [{ instanceId, eventId: id, at: ts, report }];
  });
  if (rows.length === 0) return;
  await upsertRows(tx, accountReports, rows);
  const oldest = sql`(select max(at) from account_reports where instance_id = ${instanceId}) - interval '3 hours'`;
  await tx.delete(accountReports).where(and(eq(accountReports.instanceId, instanceId), lt(accountReports.at, oldest)));
}
