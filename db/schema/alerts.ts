import { sql } from "drizzle-orm";
import { bigint, doublePrecision, index, integer, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { CHANNEL_TYPES, RULES, SEVERITIES } from "../enums.ts";
import type { Recurrence } from "../recurrence.ts";

/** These values are stored unencrypted because sending needs them. The API never returns them. */
export interface Destination {
  url: string;
  chatId?: string;
  threadId?: string;
  routingKey?: string;
  signingSecret?: string;
  /** An e-mail's sender and recipients, and the authority that signed the mail server's certificate, as PEM. */
  from?: string;
  to?: string[];
  ca?: string;
  /** Which labels an Alertmanager channel uses. Without a value, it uses the `shared` ones. */
  labels?: (typeof LABEL_SCHEMES)[number];
  /** How far an Alertmanager's clock is ahead of ours. */
  clockOffsetMs?: number;
}

/** With `shared` labels, every alert has the same `alertname`. With `distinct` labels, it names the rule and the job. */
export const LABEL_SCHEMES = ["shared", "distinct"] as const;

/** The values by which a service recognises an open alert: Alertmanager's labels, PagerDuty's key or a mail thread. */
export type AlertIdentity = Record<string, string>;

export const channels = pgTable("channels", {
  id: text().primaryKey(),
  type: text({ enum: CHANNEL_TYPES }).notNull(),
  name: text().notNull(),
  destination: jsonb().$type<Destination>().notNull(),
  severities: text({ enum: SEVERITIES }).array().notNull(),
  /** In `instanceIds`, `jobIds` and `tags`, an empty list means all. */
  instanceIds: text().array().notNull(),
  jobIds: text().array().notNull(),
  tags: text().array().notNull().default([]),
  /** If set, the channel hears only of incidents that nobody has acknowledged for this long. */
  escalateAfterMinutes: doublePrecision(),
  createdAt: instant().notNull(),
  /** When the service said that the channel cannot receive messages. */
  brokenAt: instant(),
  brokenReason: text(),
  /** When the service said that the destination no longer exists. Nothing is sent while this is set. */
  goneAt: instant(),
  /** The first failed attempt since a message was last sent, and the error of the latest one. */
  firstFailedAt: instant(),
  lastError: text(),
  /** When an alert was last given up, after it could not be sent for three days. */
  droppedAt: instant(),
  /** Set when the service has requested a pause, or to stay within its rate limit. */
  pausedUntil: instant(),
  /** A lease ensures that only one server at a time sends to a channel. It expires if that server dies. */
  leasedUntil: instant(),
});

const ownedByChannel = () =>
  text()
    .notNull()
    .references(() => channels.id, { onDelete: "cascade" });

/**
 * The last notification for each incident and channel. A row exists until the channel is notified that the incident is
 * resolved.
 */
export const notices = pgTable(
  "notices",
  {
    incidentId: text().notNull(),
    channelId: ownedByChannel(),
    severity: text({ enum: SEVERITIES }).notNull(),
    /** When the channel was last notified. */
    toldAt: instant().notNull(),
    /**
     * The incident's `signalledAt` (when it last needed an alert) and `acknowledgedAt` at the time of the notification.
     */
    signalledAt: instant().notNull(),
    acknowledgedAt: instant(),
    /** When the incident was last sent in any form, including a `refresh` message. */
    refreshedAt: instant().notNull(),
    identity: jsonb().$type<AlertIdentity>(),
  },
  (table) => [primaryKey({ columns: [table.incidentId, table.channelId] })],
);

/** When each open incident began to wait for an acknowledgement. A row exists only while the incident waits. */
export const escalationTimers = pgTable("escalation_timers", {
  incidentId: text().primaryKey(),
  startedAt: instant().notNull(),
});

/**
 * A `refresh` resends an open alert to a service that would otherwise expire it. A `digest` is the scheduled health
 * report. `channel_failing` and `channel_recovered` are about another channel. `run_undelivered` carries a result that
 * a gateway could not deliver.
 */
export const MESSAGE_KINDS = [
  "alert",
  "reminder",
  "refresh",
  "acknowledged",
  "resolved",
  "test",
  "digest",
  "channel_failing",
  "channel_recovered",
  "run_undelivered",
] as const;
export const DELIVERY_STATES = ["pending", "sent", "failed", "cancelled"] as const;

/** Pending rows are the outbox. Finished rows are the delivery log. */
export const deliveries = pgTable(
  "deliveries",
  {
    seq: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
    /** The id is the same on every attempt, so that a receiver can detect duplicates. */
    id: text().notNull(),
    channelId: ownedByChannel(),
    incidentId: text(),
    kind: text({ enum: MESSAGE_KINDS }).notNull(),
    message: jsonb().notNull(),
    state: text({ enum: DELIVERY_STATES }).notNull(),
    attempts: integer().notNull(),
    createdAt: instant().notNull(),
    dueAt: instant().notNull(),
    finishedAt: instant(),
    error: text(),
  },
  (table) => [
    index("deliveries_pending").on(table.channelId, table.seq).where(sql`state = 'pending'`),
    index("deliveries_by_channel").on(table.channelId, table.seq),
    index("deliveries_by_incident").on(table.incidentId, table.channelId, table.seq),
  ],
);

/** Each of the fields from `instanceId` to `incidentId` that is set narrows the alerts that a silence mutes. */
export const silences = pgTable("silences", {
  id: text().primaryKey(),
  instanceId: text(),
  jobId: text(),
  tag: text(),
  severity: text({ enum: SEVERITIES }),
  rule: text({ enum: RULES }),
  incidentId: text(),
  /** If set, the silence mutes only during these windows. */
  recurrence: jsonb().$type<Recurrence>(),
  reason: text(),
  createdBy: text().notNull(),
  createdAt: instant().notNull(),
  expiresAt: instant().notNull(),
});

export type ChannelRow = typeof channels.$inferSelect;
export type NoticeRow = typeof notices.$inferSelect;
export type DeliveryRow = typeof deliveries.$inferSelect;
export type SilenceRow = typeof silences.$inferSelect;
export type MessageKind = DeliveryRow["kind"];
