import { and, asc, eq, ne, sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { type ChannelRow, channels, deliveries } from "@/db/schema/alerts.ts";
import type { Attempt } from "./attempt.ts";

/**
 * A channel counts as failing after this long. A shorter failure, such as a restart of the service, is not worth
 * anyone's attention.
 */
export const FAILING_AFTER_MS = 3 * 60_000;
const DROP_SHOWN_MS = 24 * 3_600_000;
/**
 * A pending alert counts as stuck after this many attempts. One that has only waited its turn behind a rate limit has
 * fewer.
 */
const MIN_STUCK_ATTEMPTS = 5;

export const HEALTHY = { brokenAt: null, brokenReason: null, goneAt: null, firstFailedAt: null, lastError: null };

export interface ChannelHealth {
  channel: ChannelRow;
  /** Set while the channel delivers nothing, or keeps refusing an alert. */
  failure: { startedAt: number; error: string | null } | undefined;
  /** Nothing at all gets through. */
  isDown: boolean;
  /** An alert that could not be sent was given up in the last day. */
  hasRecentDrop: boolean;
}

/** Returns the changes to a channel after an attempt to send to it. */
export function healthAfter(
  channel: ChannelRow,
  { outcome, error, correction }: Attempt,
  now: number,
): Partial<ChannelRow> {
  const corrected = correction && { destination: { ...channel.destination, ...correction } };
  if (outcome === "sent") return { ...corrected, ...HEALTHY };
  return {
    ...corrected,
    firstFailedAt: channel.firstFailedAt ?? now,
    lastError: error,
    ...((outcome === "blocked" || outcome === "broken") && {
      brokenAt: channel.brokenAt ?? now,
      brokenReason: error,
      goneAt: outcome === "broken" ? now : null,
    }),
  };
}

export function isFailing({ brokenAt, firstFailedAt }: ChannelRow, now: number): boolean {
  return brokenAt !== null || now - (firstFailedAt ?? now) >= FAILING_AFTER_MS;
}

export async function readChannelHealth(db: Queryable, now: number): Promise<ChannelHealth[]> {
  const rows = await db
    .select({
      channel: channels,
      stuck: sql<ChannelHealth["failure"] | null>`(
        select json_build_object('startedAt', (extract(epoch from d.created_at) * 1000)::float8, 'error', d.error)
        from deliveries d
        where d.channel_id = channels.id and d.state = 'pending' and d.incident_id is not null
          and d.attempts >= ${MIN_STUCK_ATTEMPTS}
        order by d.seq limit 1)`,
    })
    .from(channels)
    .orderBy(asc(channels.createdAt));
  return rows.map(({ channel, stuck }) => {
    const { firstFailedAt, brokenAt, brokenReason, lastError, droppedAt } = channel;
    const isDown = isFailing(channel, now);
    const stuckFailure = stuck && now - stuck.startedAt >= FAILING_AFTER_MS ? stuck : undefined;
    return {
      channel,
      failure: isDown
        ? { startedAt: firstFailedAt ?? brokenAt ?? now, error: brokenReason ?? lastError }
        : stuckFailure,
      isDown,
      hasRecentDrop: droppedAt !== null && now - droppedAt < DROP_SHOWN_MS,
    };
  });
}

/** A channel with no severities receives only digests, so it is not counted. */
export function isEveryChannelFailing(health: readonly ChannelHealth[]): boolean {
  const alerting = health.filter(({ channel }) => channel.severities.length > 0);
  return alerting.length > 0 && alerting.every(({ isDown }) => isDown);
}

/** Makes the channel's deliveries that are waiting for a retry due now. */
export async function retryNow(db: Queryable, channelId: string, now: number): Promise<void> {
  await db
    .update(deliveries)
    .set({ dueAt: now })
    .where(and(eq(deliveries.channelId, channelId), eq(deliveries.state, "pending"), ne(deliveries.attempts, 0)));
}
