import { Cron } from "croner";
import { eq } from "drizzle-orm";
import { z } from "zod";
import type { Database, Queryable } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { RequestError } from "@/db/request-error.ts";
import { channels } from "@/db/schema/alerts.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { readChannel } from "./channel-store.ts";
import type { Message } from "./message.ts";
import { enqueue } from "./route.ts";

/** The settings of the digest, a summary report that is sent to one channel on a schedule. */
export const digestSchema = z.strictObject({
  /** When this is null, no digest is sent. */
  channelId: plainText.nullable(),
  /** A cron expression. */
  schedule: plainText.trim().max(100).default("0 8 * * *"),
  timeZone: plainText.trim().max(100).default("UTC"),
  skipIfEmpty: z.boolean().default(false).describe("Send the digest only when there is something to say."),
});

export type Digest = z.output<typeof digestSchema> & { nextAt: number | null };

/** `hasSomethingToReport` is false if the report has nothing to say, in which case `skipIfEmpty` keeps it from being sent. */
export type DigestContent = Pick<Message, "title" | "detail" | "url"> & { hasSomethingToReport: boolean };

async function readStored(db: Queryable): Promise<Digest & { lastSentAt?: number }> {
  const stored = (await readSetting(db, "digest")) as Partial<Digest> | undefined;
  return { ...digestSchema.parse({ channelId: null }), nextAt: null, ...stored };
}

export async function readDigest(db: Queryable): Promise<Digest> {
  const { lastSentAt: _lastSentAt, ...digest } = await readStored(db);
  return digest;
}

export async function writeDigest(db: Queryable, input: z.output<typeof digestSchema>, now: number): Promise<Digest> {
  const nextAt = nextTime(input, now);
  if (nextAt === null)
    throw new RequestError(
      "invalid_request",
      'schedule: Must be a cron expression such as "0 8 * * *", with a time zone such as "Europe/Berlin".',
    );
  if (
    input.channelId !== null &&
    ["pagerduty", "alertmanager"].includes((await readChannel(db, input.channelId)).type)
  ) {
    throw new RequestError(
      "invalid_request",
      "channelId: A digest would page someone there. Choose a chat channel or a webhook.",
    );
  }
  const digest = { ...input, nextAt: input.channelId === null ? null : nextAt };
  const { channelId, lastSentAt } = await readStored(db);
  // A new channel has not seen the earlier digests.
  await writeSetting(db, "digest", channelId === input.channelId ? { ...digest, lastSentAt } : digest);
  return digest;
}

/** Queues the digest if it is due. After downtime only one digest is sent, however many were missed. */
export async function queueDueDigest(
  db: Database,
  compose: (db: Queryable, lastSentAt: number | undefined) => Promise<DigestContent>,
  now: number,
): Promise<void> {
  if (((await readDigest(db)).nextAt ?? Number.POSITIVE_INFINITY) > now) return;
  await db.transaction(async (tx) => {
    await lock(tx, "routing");
    const digest = await readStored(tx);
    const { channelId, nextAt } = digest;
    if (channelId === null || nextAt === null || nextAt > now) return;
    if ((await tx.$count(channels, eq(channels.id, channelId))) === 0)
      return writeSetting(tx, "digest", { ...digest, channelId: null, nextAt: null });
    const { hasSomethingToReport, ...content } = await compose(tx, digest.lastSentAt);
    const isSent = hasSomethingToReport || !digest.skipIfEmpty;
    await writeSetting(tx, "digest", { ...digest, nextAt: nextTime(digest, now), ...(isSent && { lastSentAt: now }) });
    if (isSent) await enqueue(tx, [{ channelId, message: { kind: "digest", at: now, ...content } }], now);
  });
}

function nextTime({ schedule, timeZone }: z.output<typeof digestSchema>, now: number): number | null {
  try {
    const next = new Cron(schedule, { timezone: timeZone }).nextRun(new Date(now))?.getTime();
    // In the repeated hour at the end of daylight saving time, croner can return a time in the past.
    return next === undefined ? null : next > now ? next : now + 3_600_000;
  } catch {
    return null;
  }
}
