import { and, asc, desc, eq, inArray, isNull, lt, lte, or, type SQL, sql } from "drizzle-orm";
import { publishChange } from "@/db/changes.ts";
import type { Database } from "@/db/client.ts";
import { newId } from "@/db/random-id.ts";
import { type ChannelRow, channels, type DeliveryRow, deliveries } from "@/db/schema/alerts.ts";
import { REQUEST_TIMEOUT_MS } from "@/outbound/http.ts";
import { type Attempt, attempt } from "./attempt.ts";
import { healthAfter, isFailing, retryNow } from "./channel-health.ts";
import { SERVICES } from "./channels/index.ts";
import type { Message } from "./message.ts";

const LEASE_MS = REQUEST_TIMEOUT_MS + 3000;
const MAX_BACKOFF_MS = 5 * 60_000;
const DEFERRAL_MS = 10_000;
const MAX_PAUSE_MS = 24 * 3_600_000;
const GIVE_UP_MS = 3 * 24 * 3_600_000;

/**
 * Sends pending deliveries (messages queued for a channel). Each channel has at most one request in progress, and
 * channels do not block each other.
 */
export class Dispatcher {
  readonly #db: Database;
  readonly #onError: (error: unknown) => void;
  readonly #stop = new AbortController();
  readonly #draining = new Map<string, Promise<void>>();

  constructor(db: Database, onError: (error: unknown) => void) {
    this.#db = db;
    this.#onError = onError;
  }

  /** Starts sending on every channel that has a delivery due, without waiting for the sends to finish. */
  async wake(): Promise<void> {
    const now = Date.now();
    const channelsWithDueDeliveries = this.#db
      .selectDistinct({ id: deliveries.channelId })
      .from(deliveries)
      .where(isDue(now));
    for (const { id } of await this.#db
      .select({ id: channels.id })
      .from(channels)
      .where(and(isChannelAvailable(now), inArray(channels.id, channelsWithDueDeliveries)))) {
      if (this.#draining.has(id) || this.#stop.signal.aborted) continue;
      this.#draining.set(
        id,
        this.#drain(id)
          .catch(this.#onError)
          .finally(() => this.#draining.delete(id)),
      );
    }
  }

  async idle(): Promise<void> {
    await Promise.all(this.#draining.values());
  }

  /** Aborts the requests in progress. Their messages stay pending and are sent by the next server to run. */
  stop(): Promise<void> {
    this.#stop.abort();
    return this.idle();
  }

  /** Sends a channel's due deliveries one at a time. The lease keeps other servers from sending on the same channel. */
  async #drain(channelId: string): Promise<void> {
    const db = this.#db;
    while (!this.#stop.signal.aborted) {
      const now = Date.now();
      const [channel] = await db
        .update(channels)
        .set({ leasedUntil: now + LEASE_MS })
        .where(and(eq(channels.id, channelId), isChannelAvailable(now)))
        .returning();
      if (channel === undefined) return;
      const [delivery] = await db
        .select()
        .from(deliveries)
        .where(and(eq(deliveries.channelId, channelId), isDue(now)))
        .orderBy(asc(deliveries.seq))
        .limit(1);
      const change = delivery && (await this.#deliver(channel, delivery));
      // The change is dropped if someone edited the destination during the request, because it describes the old one.
      if (change && Object.keys(change).length > 0)
        await db
          .update(channels)
          .set(change)
          .where(and(eq(channels.id, channelId), eq(channels.destination, channel.destination)));
      await db.update(channels).set({ leasedUntil: null }).where(eq(channels.id, channelId));
      if (delivery === undefined) return;
      if (delivery.kind !== "refresh") await publishChange(db, { topic: "alerts" });
    }
  }

  /**
   * Sends one delivery and returns the changes to make to its channel. The result is recorded only after the response
   * arrives, so a crash in between causes a duplicate message instead of a lost one.
   */
  async #deliver(channel: ChannelRow, delivery: DeliveryRow): Promise<Partial<ChannelRow>> {
    const isThisDelivery = eq(deliveries.seq, delivery.seq);
    const message = withCurrentRecipients(delivery.message as Message, channel);
    const notSent = await this.#reasonNotToSend(channel, delivery, message);
    if (notSent) {
      await this.#db
        .update(deliveries)
        .set({ ...notSent, finishedAt: Date.now() })
        .where(isThisDelivery);
      const isDropped = notSent.state === "failed" && delivery.incidentId !== null && delivery.kind !== "refresh";
      return isDropped ? { droppedAt: Date.now() } : {};
    }
    const result = await attempt(channel, message, delivery.id, this.#stop.signal);
    const now = Date.now();
    if (this.#stop.signal.aborted && result.outcome === "retry") return {};
    if (result.deferred) await this.#queueCopy(delivery, { ...message, recipients: result.deferred }, now);
    if (delivery.kind === "refresh" && result.outcome === "sent")
      await this.#db.delete(deliveries).where(isThisDelivery);
    else
      await this.#db
        .update(deliveries)
        .set(afterAttempt(delivery, result, now))
        .where(isThisDelivery);
    // One recipient's full mailbox says nothing about the channel.
    if (message.recipients) return {};
    if (result.outcome === "sent" && isFailing(channel, now)) await retryNow(this.#db, channel.id, now);
    return {
      ...healthAfter(channel, result, now),
      ...(result.pauseMs !== undefined && { pausedUntil: now + Math.ceil(Math.min(result.pauseMs, MAX_PAUSE_MS)) }),
    };
  }

  /**
   * Queues a copy of an e-mail for the recipients that the mail server deferred (asked to try later). The copy belongs
   * to no incident, so that it does not hold back the incident's later messages to everyone else.
   */
  async #queueCopy({ channelId, kind, createdAt }: DeliveryRow, message: Message, now: number): Promise<void> {
    const dueAt = now + DEFERRAL_MS;
    await this.#db
      .insert(deliveries)
      .values({ id: newId(), channelId, kind, message, state: "pending", attempts: 0, createdAt, dueAt });
  }

  async #reasonNotToSend(
    { type }: ChannelRow,
    { kind, seq, incidentId, channelId, createdAt, error }: DeliveryRow,
    { recipients }: Message,
  ): Promise<Pick<DeliveryRow, "state" | "error"> | undefined> {
    if (recipients?.length === 0) return { state: "cancelled", error: "Its recipients were taken off the channel." };
    if (Date.now() - createdAt > GIVE_UP_MS)
      return { state: "failed", error: `Given up after three days. ${error ?? ""}`.trim() };
    if (incidentId === null || (kind !== "resolved" && kind !== "acknowledged")) return undefined;
    // A periodic resend (`refresh`) also opens the alert at the service, and its row is deleted once it is sent. For
    // such a service, the log therefore cannot show that the alert was never sent.
    if (SERVICES[type].refreshEveryMs !== undefined) return undefined;
    const [lastSent] = await this.#db
      .select({ kind: deliveries.kind })
      .from(deliveries)
      .where(
        and(
          eq(deliveries.incidentId, incidentId),
          eq(deliveries.channelId, channelId),
          lt(deliveries.seq, seq),
          eq(deliveries.state, "sent"),
        ),
      )
      .orderBy(desc(deliveries.seq))
      .limit(1);
    return lastSent === undefined || lastSent.kind === "resolved"
      ? { state: "cancelled", error: "The alert itself was never sent." }
      : undefined;
  }
}

export async function hasPendingDeliveries(db: Database): Promise<boolean> {
  return (await db.$count(deliveries, sql`${deliveries.state} = 'pending'`)) > 0;
}

/** A copy for deferred recipients can wait for days, and must not reach anyone who was removed meanwhile. */
function withCurrentRecipients(message: Message, { destination: { to } }: ChannelRow): Message {
  return { ...message, recipients: message.recipients?.filter((address) => to?.includes(address)) };
}

/**
 * Returns the changes to a delivery after an attempt. Whatever the failure, the delivery stays pending, unless it is
 * a copy for deferred recipients who are now refused for good.
 */
function afterAttempt(
  { attempts, message }: DeliveryRow,
  { outcome, error, pauseMs }: Attempt,
  now: number,
): Partial<DeliveryRow> {
  const attempted = { attempts: attempts + 1, error };
  if (outcome === "sent") return { ...attempted, state: "sent", finishedAt: now };
  if (outcome !== "retry" && (message as Message).recipients) return { ...attempted, state: "failed", finishedAt: now };
  const backoffMs = Math.min(1000 * 2 ** attempts, MAX_BACKOFF_MS) * (0.75 + Math.random() / 4);
  return { ...attempted, dueAt: now + (pauseMs === undefined ? Math.round(backoffMs) : 0) };
}

function isChannelAvailable(now: number): SQL | undefined {
  return and(
    isNull(channels.goneAt),
    or(isNull(channels.leasedUntil), lte(channels.leasedUntil, now)),
    or(isNull(channels.pausedUntil), lte(channels.pausedUntil, now)),
  );
}

/**
 * The messages of one incident are sent in order. A message that keeps failing delays only the later messages of the
 * same incident.
 */
function isDue(now: number): SQL | undefined {
  return and(
    sql`${deliveries.state} = 'pending'`,
    lte(deliveries.dueAt, now),
    sql`not exists (select from deliveries earlier where earlier.incident_id = deliveries.incident_id
      and earlier.channel_id = deliveries.channel_id and earlier.seq < deliveries.seq and earlier.state = 'pending')`,
  );
}
