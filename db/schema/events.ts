import { sql } from "drizzle-orm";
import { bigint, index, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";

/** The table is partitioned by the month of `ts`. Drizzle cannot declare that, so the first migration does. */
export const events = pgTable(
  "events",
  {
    instanceId: text().notNull(),
    id: text().notNull(),
    ts: instant().notNull(),
    seq: bigint({ mode: "number" }).notNull(),
    type: text().notNull(),
    partId: text(),
    stepId: text(),
    /** Set only on an event that is assigned to a run by its session (OpenClaw conversation) and time. */
    session: text(),
    /** Every field but `eventType`, `id` and `ts`. */
    payload: jsonb().$type<Record<string, unknown>>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id, table.ts] }),
    index("events_by_part").on(table.instanceId, table.partId, table.ts).where(sql`part_id is not null`),
    index("events_by_session").on(table.instanceId, table.session, table.ts).where(sql`session is not null`),
    index("events_compactions").on(table.instanceId, table.ts).where(sql`type = 'compaction'`),
    index("events_session_bounds")
      .on(table.instanceId, table.session, table.ts)
      .where(sql`session is not null and type in ('before_agent_start', 'agent_end')`),
  ],
);

/**
 * The start and end events of runs whose events retention has deleted (pruned), for those events that carry no run id.
 * They are kept because they still determine which run the session's other events belong to.
 */
export const prunedBounds = pgTable(
  "pruned_bounds",
  {
    instanceId: text().notNull(),
    session: text().notNull(),
    ts: instant().notNull(),
    id: text().notNull(),
    type: text().notNull(),
    partId: text().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.session, table.ts, table.id] }),
    index("pruned_bounds_by_part").on(table.instanceId, table.partId),
  ],
);

export type EventRow = typeof events.$inferSelect;
