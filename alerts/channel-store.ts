import { desc, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { publishChange } from "@/db/changes.ts";
import type { Queryable } from "@/db/client.ts";
import { CHANNEL_TYPES, SEVERITIES } from "@/db/enums.ts";
import { nameSchema } from "@/db/names.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { tagListSchema } from "@/db/queries/tags.ts";
import { newId } from "@/db/random-id.ts";
import { RequestError } from "@/db/request-error.ts";
import { type ChannelRow, channels, type Destination, deliveries, LABEL_SCHEMES, notices } from "@/db/schema/alerts.ts";
import { attempt } from "./attempt.ts";
import { HEALTHY, healthAfter, retryNow } from "./channel-health.ts";
import { PAGERDUTY_URL } from "./channels/pagerduty.ts";
import { newSigningSecret } from "./channels/webhook.ts";
import { destinationOf, mailFields } from "./destination.ts";
import type { Message } from "./message.ts";

/** A channel without its secrets. */
export type Channel = Omit<ChannelRow, "destination" | "pausedUntil" | "leasedUntil"> & {
  host: string;
  /** Null unless the channel is an Alertmanager. */
  labels: NonNullable<Destination["labels"]> | null;
  status: "ok" | "retrying" | "broken";
  pending: number;
  lastSentAt: number | null;
};

const MAX_ESCALATION_MINUTES = 7 * 24 * 60;

const ids = z.array(plainText.max(100)).max(1000);
const stringOrNumber = (pattern: RegExp, message: string): z.ZodType<string> =>
  z.union([z.string().trim(), z.number().transform(String)]).pipe(z.string().regex(pattern, message));

export const channelChangeSchema = z
  .strictObject({
    name: nameSchema,
    url: z.string().trim().max(2000),
    ...mailFields,
    chatId: stringOrNumber(/^(-?\d{1,20}|@\w{1,64})$/, "Must be a chat's number, or a channel's @name"),
    threadId: stringOrNumber(/^\d{1,20}$/, "Must be a number"),
    routingKey: z
      .string()
      .trim()
      .regex(/^\w{32}$/, "Must be the 32 characters of an integration key"),
    labels: z.enum(LABEL_SCHEMES),
    severities: z.array(z.enum(SEVERITIES)),
    instanceIds: ids,
    jobIds: ids,
    tags: tagListSchema,
    escalateAfterMinutes: z.number().positive().max(MAX_ESCALATION_MINUTES).nullable(),
  })
  .partial();

export const newChannelSchema = channelChangeSchema.extend({ type: z.enum(CHANNEL_TYPES), name: nameSchema });

type ChannelChange = z.output<typeof channelChangeSchema>;

export async function listChannels(db: Queryable, id?: string): Promise<Channel[]> {
  const fromChannelDeliveries = sql`from deliveries d where d.channel_id = channels.id`;
  const rows = await db
    .select({
      channel: channels,
      pending: sql<number>`(select count(*)::int ${fromChannelDeliveries} and d.state = 'pending')`,
      isRetrying: sql<boolean>`exists (select ${fromChannelDeliveries} and d.state = 'pending' and d.error is not null)`,
      lastSentAt: sql<
        number | null
      >`(select (extract(epoch from d.finished_at) * 1000)::float8 ${fromChannelDeliveries} and d.state = 'sent' order by d.seq desc limit 1)`,
    })
    .from(channels)
    .where(id === undefined ? undefined : eq(channels.id, id))
    .orderBy(desc(channels.createdAt));
  return rows.map(
    ({
      channel: { destination, pausedUntil: _pausedUntil, leasedUntil: _leasedUntil, ...channel },
      pending,
      isRetrying,
      lastSentAt,
    }) => ({
      ...channel,
      host: new URL(destination.url).host,
      labels: channel.type === "alertmanager" ? (destination.labels ?? "shared") : null,
      status: channel.brokenAt !== null ? "broken" : isRetrying || channel.firstFailedAt !== null ? "retrying" : "ok",
      pending,
      lastSentAt,
    }),
  );
}

export async function readChannel(db: Queryable, id: string): Promise<Channel> {
  return (await listChannels(db, id))[0] ?? throwNotFound();
}

/** A webhook's signing `secret` is returned only here, and cannot be read later. */
export async function createChannel(
  db: Queryable,
  input: z.output<typeof newChannelSchema>,
  now: number,
): Promise<Channel & { secret?: string }> {
  const { type, name, severities = [...SEVERITIES], instanceIds = [], jobIds = [], tags, escalateAfterMinutes } = input;
  const secret = type === "webhook" ? newSigningSecret() : undefined;
  const destination = destinationOf(type, input, {
    url: type === "pagerduty" ? PAGERDUTY_URL : "",
    signingSecret: secret,
    labels: type === "alertmanager" ? "distinct" : undefined,
  });
  const id = newId();
  await db.insert(channels).values({
    id,
    type,
    name,
    destination,
    severities,
    instanceIds,
    jobIds,
    tags,
    escalateAfterMinutes,
    createdAt: now,
  });
  return { ...(await readChannel(db, id)), secret };
}

/** Changing the destination clears a channel's broken state, so that its pending messages are retried. */
export async function changeChannel(db: Queryable, id: string, change: ChannelChange, now: number): Promise<Channel> {
  const { type, destination: before } = await loadChannel(db, id);
  const { name, severities, instanceIds, jobIds, tags, escalateAfterMinutes, labels, ...destinationChange } = change;
  await db
    .update(channels)
    .set({
      name,
      severities,
      instanceIds,
      jobIds,
      tags,
      escalateAfterMinutes,
      destination: destinationOf(type, change, before),
    })
    .where(eq(channels.id, id));
  if (Object.keys(destinationChange).length > 0) await reactivateChannel(db, id, now);
  // An open alert moves to the new labels when it is next resent (a `refresh` message), so those are made due now.
  if (labels !== undefined) await db.update(notices).set({ refreshedAt: 0 }).where(eq(notices.channelId, id));
  await publishChange(db, { topic: "alerts" });
  return readChannel(db, id);
}

export async function deleteChannel(db: Queryable, id: string): Promise<void> {
  if ((await db.delete(channels).where(eq(channels.id, id)).returning({ id: channels.id })).length === 0)
    throwNotFound();
}

/** Sends a test message immediately, bypassing the queue, and records the result in the delivery log. */
export async function testChannel(
  db: Queryable,
  id: string,
  baseUrl: string,
  now: number,
): Promise<{ ok: boolean; error: string | null }> {
  const channel = await loadChannel(db, id);
  const message: Message = {
    kind: "test",
    title: "Test from Tidewatch",
    detail: `The channel “${channel.name}” works. Nothing is wrong.`,
    url: `${baseUrl}/incidents`,
    at: now,
  };
  const deliveryId = newId();
  const result = await attempt(channel, message, deliveryId);
  const { outcome, error } = result;
  const ok = outcome === "sent";
  await db.insert(deliveries).values({
    id: deliveryId,
    channelId: id,
    kind: "test",
    message,
    state: ok ? "sent" : "failed",
    attempts: 1,
    createdAt: now,
    dueAt: now,
    finishedAt: now,
    error,
  });
  // A test is not retried, so a failure that may pass by itself is not held against the channel.
  if (outcome !== "retry" && outcome !== "rejected")
    await db
      .update(channels)
      .set(healthAfter(channel, result, now))
      .where(eq(channels.id, id));
  if (ok) await reactivateChannel(db, id, now);
  await publishChange(db, { topic: "alerts" });
  return { ok, error };
}

async function reactivateChannel(db: Queryable, id: string, now: number): Promise<void> {
  await db
    .update(channels)
    .set({ ...HEALTHY, droppedAt: null })
    .where(eq(channels.id, id));
  await retryNow(db, id, now);
}

async function loadChannel(db: Queryable, id: string): Promise<ChannelRow> {
  return (await db.select().from(channels).where(eq(channels.id, id)))[0] ?? throwNotFound();
}

function throwNotFound(): never {
  throw new RequestError("not_found", "There is no such channel.");
}
