import { boolean, index, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";

export const jobs = pgTable(
  "jobs",
  {
    instanceId: text().notNull(),
    id: text().notNull(),
    /** The id that the gateway knows it by. */
    sourceId: text().notNull(),
    name: text().notNull(),
    enabled: boolean().notNull(),
    removed: boolean().notNull(),
    /** Its definition or its removal is known only from an import, and may be long out of date. */
    imported: boolean().notNull().default(false),
    /** Null for a job that is known only from its runs. */
    definition: jsonb().$type<Record<string, unknown>>(),
    /** Where the latest event of each kind stands in the order of events: only a later one replaces it. */
    definitionOrder: text(),
    stateOrder: text(),
    removalOrder: text(),
    state: jsonb().$type<Record<string, unknown>>(),
    firstSeenAt: instant().notNull(),
    definedAt: instant(),
    stateAt: instant(),
    /** Null for a job that only dropped out of the list. */
    removedAt: instant(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.id] }), index("jobs_by_id").on(table.id)],
);

/** Each report of a job's definition. The plugin repeats it at every boot, so neighbours can be equal. */
export const jobVersions = pgTable(
  "job_versions",
  {
    instanceId: text().notNull(),
    jobId: text().notNull(),
    eventId: text().notNull(),
    seenAt: instant().notNull(),
    digest: text().notNull(),
    payloadDigest: text(),
    definition: jsonb().$type<Record<string, unknown>>().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId, table.eventId] })],
);

/** The secret in an external job's ping URL. */
export const pingKeys = pgTable("ping_keys", {
  jobId: text().primaryKey(),
  keyHash: text().notNull().unique("ping_keys_key_hash_unique"),
});

export type JobRow = typeof jobs.$inferSelect;
