import { isDeepStrictEqual } from "node:util";
import { and, eq, sql } from "drizzle-orm";
import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { newId } from "@/db/random-id.ts";
import { type AlertIdentity, type ChannelRow, channels, deliveries } from "@/db/schema/alerts.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { type ChannelHealth, readChannelHealth } from "./channel-health.ts";
import { SERVICES } from "./channels/index.ts";
import { formatDuration, type Message } from "./message.ts";
import { enqueue } from "./route.ts";

/** A time during which a channel does not deliver, with what the other channels were told about it. */
interface Outage extends NonNullable<Message["outage"]> {
  title: string;
  detail: string;
  /**
   * For each channel that was notified, by id: when it was last sent a message, and how its service identifies the
   * alert.
   */
  told: Record<string, { at: number; identity?: AlertIdentity }>;
}

/**
 * The outages that have been announced. They are stored in a setting and not in the channels' rows, so that an outage
 * can be ended after its channel is removed.
 */
interface Announced {
  outages: Outage[];
  /** Messages that were given up until this time have been announced. */
  droppedAt: number;
}

type Entry = { channelId: string; message: Message };

const NOTHING: Announced = { outages: [], droppedAt: 0 };

/** Tells the working channels, once each, that another channel is failing, and again when it no longer is. */
export async function announceOutages(db: Database, baseUrl: string, now: number): Promise<void> {
  await db.transaction(async (tx) => {
    await lock(tx, "routing");
    await tx.select({ id: channels.id }).from(channels).for("key share");
    const before = ((await readSetting(tx, "outages")) as Announced | undefined) ?? NOTHING;
    const { announced, entries } = plan(before, await readChannelHealth(tx, now), `${baseUrl}/settings/channels`, now);
    if (isDeepStrictEqual(announced, before)) return;
    await writeSetting(tx, "outages", announced);
    for (const entry of entries) await discardOutdated(tx, entry, now);
    if (entries.length > 0) await enqueue(tx, entries, now);
    // Every open dashboard page listens to this topic, and each of them shows the failing channels.
    if (announced.outages.length !== before.outages.length) await publishChange(tx, { topic: "incidents" });
  });
}

function plan(
  before: Announced,
  health: readonly ChannelHealth[],
  url: string,
  now: number,
): { announced: Announced; entries: Entry[] } {
  const entries: Entry[] = [];
  const tell = (
    to: ChannelRow,
    outage: Outage,
    content: Pick<Message, "kind" | "title" | "detail">,
  ): Outage["told"][string] => {
    const { id, startedAt, channel, told } = outage;
    const message: Message = { ...content, url, at: now, outage: { id, startedAt, channel } };
    const identity = told[to.id]?.identity ?? SERVICES[to.type].identify?.(message, to.destination, undefined);
    entries.push({ channelId: to.id, message: { ...message, identity } });
    return { at: now, identity };
  };

  const outages = health
    .filter(({ channel, failure }) => failure !== undefined || (channel.droppedAt ?? 0) > before.droppedAt)
    .map((failing) => {
      const outage = before.outages.find(({ channel }) => channel.id === failing.channel.id) ?? newOutage(failing, now);
      const { title, detail } = outage;
      const told = { ...outage.told };
      for (const to of recipientsOf(failing.channel, health))
        told[to.id] ??= tell(to, outage, { kind: "channel_failing", title, detail });
      for (const { channel: to } of health) {
        if (now - (told[to.id]?.at ?? now) >= (SERVICES[to.type].refreshEveryMs ?? Number.POSITIVE_INFINITY))
          told[to.id] = tell(to, outage, { kind: "refresh", title, detail });
      }
      return { ...outage, told };
    });

  for (const ended of before.outages.filter(({ id }) => !outages.some((outage) => outage.id === id))) {
    const recovery = recoveryOf(ended, health.find(({ channel }) => channel.id === ended.channel.id)?.channel, now);
    for (const { channel: to } of health)
      if (to.id in ended.told) tell(to, ended, { kind: "channel_recovered", ...recovery });
  }
  const droppedAt = Math.max(before.droppedAt, ...health.map(({ channel }) => channel.droppedAt ?? 0));
  return { announced: { outages, droppedAt }, entries };
}

/** A channel for escalations or only critical alerts pages someone, so it is told only if no other channel can be. */
function recipientsOf(failing: ChannelRow, health: readonly ChannelHealth[]): ChannelRow[] {
  const working = health
    .filter(({ channel, isDown }) => !isDown && channel.id !== failing.id && channel.severities.length > 0)
    .map(({ channel }) => channel);
  const immediate = working.filter(({ escalateAfterMinutes }) => escalateAfterMinutes === null);
  const takingWarnings = immediate.filter(({ severities }) => severities.includes("warning"));
  return [takingWarnings, immediate].find((recipients) => recipients.length > 0) ?? working;
}

function newOutage({ channel: { id, name, goneAt }, failure }: ChannelHealth, now: number): Outage {
  const outlook = goneAt === null ? "Tidewatch keeps trying." : "It needs a new URL or key.";
  return {
    id: newId(),
    startedAt: Math.round(failure?.startedAt ?? now),
    channel: { id, name },
    title: failure ? `Alerts are not reaching the channel “${name}”` : `An alert never reached the channel “${name}”`,
    detail: failure ? [failure.error, outlook].filter(Boolean).join("\n") : "It was given up after three days.",
    told: {},
  };
}

function recoveryOf(
  { channel: { name }, startedAt }: Outage,
  channel: ChannelRow | undefined,
  now: number,
): Pick<Message, "title" | "detail"> {
  if (channel === undefined) return { title: `The failing channel “${name}” was removed`, detail: null };
  const loss = (channel.droppedAt ?? 0) >= startedAt ? " Alerts that were over three days old were given up." : "";
  return {
    title: `The channel “${name}” is no longer failing`,
    detail: `It failed for ${formatDuration(now - startedAt)}.${loss}`,
  };
}

/** An unsent message about an outage must not arrive after a newer one. A refresh replaces only other refreshes. */
async function discardOutdated(tx: Transaction, { channelId, message }: Entry, now: number): Promise<void> {
  const isUnsent = and(
    eq(deliveries.channelId, channelId),
    eq(deliveries.state, "pending"),
    sql`${deliveries.message} -> 'outage' ->> 'id' = ${message.outage?.id}`,
  );
  await tx.delete(deliveries).where(and(isUnsent, eq(deliveries.kind, "refresh")));
  if (message.kind === "channel_recovered")
    await tx
      .update(deliveries)
      .set({ state: "cancelled", finishedAt: now, error: "The failure ended first." })
      .where(isUnsent);
}
