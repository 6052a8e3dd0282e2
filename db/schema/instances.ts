import { bigint, boolean, index, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import type { AccountReport, ModelCatalogue } from "@/contract/events.ts";
import { instant, type Span } from "../columns.ts";
import type { N8nStatus } from "./n8n.ts";

export const instances = pgTable("instances", {
  id: text().primaryKey(),
  name: text().notNull().unique(),
  keyHash: text().notNull().unique("instances_key_hash_unique"),
  keyIssuedAt: instant().notNull(),
  /**
   * The key for the hashes that the server computes from unredacted input. It is disclosed only to callers who may
   * import into the instance.
   */
  salt: text().notNull(),
  createdAt: instant().notNull(),
  /** True for an instance that is not a gateway: an n8n, or the one that contains the jobs that report by pinging. */
  isExternal: boolean().notNull().default(false),
  /** Null unless the instance is an n8n. */
  n8n: jsonb("n8n").$type<N8nStatus>(),
  /** These three times use the server's clock. The times below them use the gateway's clock. */
  importedAt: instant(),
  lastContactAt: instant(),
  heartbeatReceivedAt: instant(),
  /** The server's clock minus the gateway's clock. Null until a sender has reported its time. */
  clockOffsetMs: bigint({ mode: "number" }),
  /** Every event older than this has arrived, because the plugin sends events in order. */
  completeUpTo: instant(),
  heartbeatAt: instant(),
  heartbeat: jsonb().$type<Record<string, unknown>>(),
  /** `jobList` has the gateway's own ids for all of its jobs, as last reported at `jobListAt`. */
  jobListAt: instant(),
  jobList: text().array(),
  /** The same list from the newest imported job store (the file or database in which OpenClaw keeps its jobs). */
  importedJobList: jsonb().$type<{ at: number; jobIds: string[] }>(),
  droppedEvents: bigint({ mode: "number" }).notNull().default(0),
  lastDropAt: instant(),
  /** A full spool dropped whole runs up to this time, so no earlier slot can be marked as missed. */
  lostUpTo: instant(),
  /** The interval between the last two heartbeats. It distinguishes a pause from a sender that is always slow. */
  heartbeatIntervalMs: bigint({ mode: "number" }),
  /** The latest periods in which the gateway recorded nothing, as when its host slept. Oldest first. */
  pauses: jsonb().$type<Span[]>().notNull().default([]),
});

/** One row for each process that loaded the plugin. `startedAt` is set only for gateway processes. */
export const boots = pgTable(
  "boots",
  {
    instanceId: text().notNull(),
    id: text().notNull(),
    firstEventAt: instant().notNull(),
    lastEventAt: instant().notNull(),
    startedAt: instant(),
    stoppedAt: instant(),
    /** Null if the process did not report it, and for a process that had ended before this column was added. */
    openclawVersion: text(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id] }),
    index("boots_by_end").on(table.instanceId, table.lastEventAt),
  ],
);

/** Each gateway's latest model catalogue. It is large, so it is kept out of the row that every batch reads. */
export const modelCatalogues = pgTable("model_catalogues", {
  instanceId: text().primaryKey(),
  reportedAt: instant().notNull(),
  catalogue: jsonb().$type<ModelCatalogue>().notNull(),
});

/**
 * Each gateway's latest `account_report` events, which describe its providers' quotas and sign-ins and its chat
 * channels.
 */
export const accountReports = pgTable(
  "account_reports",
  {
    instanceId: text().notNull(),
    eventId: text().notNull(),
    at: instant().notNull(),
    report: jsonb().$type<AccountReport>().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.eventId] })],
);

export type InstanceRow = typeof instances.$inferSelect;
export type BootRow = typeof boots.$inferSelect;
