import { type SQL, sql } from "drizzle-orm";
import type { Database, Queryable } from "./client.ts";

/**
 * A notification that open pages and background work, on every replica, use to decide what to reload. It contains ids
 * only, not the changed data.
 */
export interface Change {
  topic: "runs" | "instances" | "incidents" | "alerts" | "telemetry" | "actions" | "audit";
  /** Set when ingest has changed that instance's runs. */
  instanceId?: string;
  /** Set when an action is pending for that instance's plugin. */
  actionFor?: string;
  /** The runs that changed. Omitted when there are too many to list. */
  runIds?: string[];
}

const CHANNEL = "tidewatch_changes";
/** A notification holds at most 8,000 bytes. */
const MAX_LISTED_RUNS = 200;

/** Publishes a change with NOTIFY. Inside a transaction, Postgres delivers it at commit. */
export async function publishChange(db: Queryable, change: Change): Promise<void> {
  await db.execute(publishStatement(change));
}

/** Returns the statement of `publishChange`. In `writeTogether` it must come first, because it writes no row. */
export function publishStatement({ runIds, ...rest }: Change): SQL {
  const change: Change = { ...rest, runIds: runIds && runIds.length <= MAX_LISTED_RUNS ? runIds : undefined };
  return sql`select pg_notify(${CHANNEL}, ${JSON.stringify(change)})`;
}

/**
 * `onConnect` also runs after every reconnection, because changes may have been missed. Resolves to a function that
 * stops listening.
 */
export async function listenForChanges(
  db: Database,
  onChange: (change: string) => void,
  onConnect: () => void,
  onLost?: () => void,
): Promise<() => Promise<void>> {
  const listener = await db.$client.listen(CHANNEL, onChange, onConnect, onLost);
  return () => listener.unlisten();
}
