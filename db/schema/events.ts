import { sql } from "drizzle-orm";
import { bigint, customType, index, integer, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";

/**
 * The events that are not yet packed. The table is partitioned by the month of `ts`. Drizzle cannot declare that, so the
 * first migration does.
 */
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

const bytes = customType<{ data: Buffer }>({ dataType: () => "bytea" });

/**
 * A pack is a group of events that are compressed together. They have the same month, and belong to the same part
 * or to none. An event is either in one pack or in `events`.
 */
export const eventPacks = pgTable(
  "event_packs",
  {
    firstAt: instant().notNull(),
    lastAt: instant().notNull(),
    eventCount: integer().notNull(),
    instanceId: text().notNull(),
    partId: text(),
    session: text(),
    /** The lookup keys of the events' ids. `db/packs/format.ts` defines these and `data`. */
    idKeys: bigint({ mode: "number" }).array().notNull(),
    data: bytes().notNull(),
  },
  (table) => [
    // A part's id is a hash that includes its instance.
    index("event_packs_by_part").on(table.partId).where(sql`part_id is not null`),
    index("event_packs_by_session").on(table.instanceId, table.session, table.lastAt).where(sql`session is not null`),
    index("event_packs_by_end").on(table.lastAt),
    // Ingest searches this index for every batch, and each search would have to read a list of pending entries.
    index("event_packs_by_id").using("gin", table.idKeys).with({ fastupdate: false }),
  ],
);

/**
 * The start and end events that carry no run id, once they have been packed or retention has deleted (pruned) them.
 * They are kept here because they still determine which run the session's other events belong to.
 */
export const sessionBounds = pgTable(
  "pruned_bounds",
  {
    instanceId: text().notNull(),
    session: text().notNull(),
    ts: instant().notNull(),
    id: text().notNull(),
    type: text().notNull(),
    partId: text().notNull(),
    /** Null once the event is pruned. */
    agent: text(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.session, table.ts, table.id] }),
    index("pruned_bounds_by_part").on(table.instanceId, table.partId),
  ],
);

/**
 * The SQL condition that an event's `session` and `id` fit in the primary key of `pruned_bounds`. Postgres refuses an
 * index entry of over 2,704 bytes, which two long names that are not ASCII can exceed.
 */
export const FITS_SESSION_BOUNDS = sql`octet_length(session) + octet_length(id) <= 2500`;

export type EventRow = typeof events.$inferSelect;
