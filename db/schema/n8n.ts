import { integer, jsonb, pgTable, text } from "drizzle-orm/pg-core";
import { instant, type Span } from "../columns.ts";

/** What the health check and the pages know about an n8n. It is stored in its instance's row. */
export interface N8nStatus {
  url: string;
  /** False once the n8n has been disconnected. Its instance and runs are kept. */
  isConnected: boolean;
  /** Why the latest poll failed. */
  problem: { kind: "unreachable" | "rejected"; message: string } | null;
  /** When a schedule last started an execution. */
  lastExecutedAt: number | null;
  /**
   * The unfinished runs that have paused in a Wait node (n8n's step that waits for a time or a webhook), and so may
   * last for any time.
   */
  waitingRunIds: string[];
  /** The latest periods in which the n8n was down or executed nothing, oldest first. No slot in them counts as missed. */
  outages: Span[];
}

/** An execution whose end has not been read yet. `runId` is the one in its events. */
export interface OpenExecution {
  runId: string;
  workflowId: string;
  hasStarted: boolean;
  /** True once it has been seen paused in a Wait node. */
  hasWaited: boolean;
  /** Set if the execution failed and its error could not be fetched from n8n: the time of the first try. */
  unreadSince?: number;
}

/** What one poll passes on to the next. */
export interface N8nProgress {
  polledAt: number;
  /** The highest execution id that has been read. */
  lastId: number;
  open: Record<string, OpenExecution>;
  /** The hash of each workflow's definition, as last stored. */
  digests: Record<string, string>;
  /**
   * Whether the n8n saves successful executions by default, and its default time zone. The API gives neither, so both
   * are learned from its executions.
   */
  savesSuccesses: boolean;
  defaultZone: { name: string | null; checkedAt: number } | null;
}

export const n8nConnections = pgTable("n8n_connections", {
  instanceId: text().primaryKey(),
  url: text().notNull().unique("n8n_connections_url_unique"),
  apiKey: text().notNull(),
  /** The zone of the workflows that set none, if an admin gave it. */
  timeZone: text(),
  pollSeconds: integer().notNull(),
  /** While a server polls, this is the end of its lease. */
  nextPollAt: instant().notNull(),
  /** Null until the first poll, which imports the history. */
  progress: jsonb().$type<N8nProgress>(),
});

export type N8nConnectionRow = typeof n8nConnections.$inferSelect;
