import { bigint, boolean, index, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";

export const instances = pgTable("instances", {
  id: text().primaryKey(),
  name: text().notNull().unique(),
  keyHash: text().notNull().unique("instances_key_hash_unique"),
  keyIssuedAt: instant().notNull(),
  /** Keys the digests that the server makes of unredacted input. Only those who may import into it are told it. */
  salt: text().notNull(),
  createdAt: instant().notNull(),
  /** The one instance that is no gateway, and holds the jobs that report by pinging. */
  isExternal: boolean().notNull().default(false),
  /** These three are by our clock. The times after them are the gateway's. */
  importedAt: instant(),
  lastContactAt: instant(),
  heartbeatReceivedAt: instant(),
  /** Our clock less the gateway's. Null until a sender has told us its time. */
  clockOffsetMs: bigint({ mode: "number" }),
  /** The plugin sends in order, so nothing older than this is still on its way. */
  completeUpTo: instant(),
  heartbeatAt: instant(),
  heartbeat: jsonb().$type<Record<string, unknown>>(),
  jobListAt: instant(),
  jobList: text().array(),
  droppedEvents: bigint({ mode: "number" }).notNull().default(0),
  lastDropAt: instant(),
  /** A full spool dropped whole runs up to this time, so no slot before it can be called missed. */
  lostUpTo: instant(),
});

/** One row for each process that loaded the plugin. Only a gateway's has `startedAt`. */
export const boots = pgTable(
  "boots",
  {
    instanceId: text().notNull(),
    id: text().notNull(),
    firstEventAt: instant().notNull(),
    lastEventAt: instant().notNull(),
    startedAt: instant(),
    stoppedAt: instant(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id] }),
    index("boots_by_end").on(table.instanceId, table.lastEventAt),
  ],
);

export type InstanceRow = typeof instances.$inferSelect;
export type BootRow = typeof boots.$inferSelect;
