import { and, eq, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Database, Queryable } from "@/db/client.ts";
import type { ChannelType } from "@/db/enums.ts";
import { lock } from "@/db/locks.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { hasAnyTag } from "@/db/queries/tags.ts";
import { type ChannelRow, channels, deliveries } from "@/db/schema/alerts.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { type Message, truncate } from "./message.ts";
import { enqueue } from "./route.ts";

/* When a gateway could not deliver a job's result, this sends the result to an alert channel instead. */

interface Progress {
  /** Results from before this time are not forwarded. Null while forwarding is off. */
  since: number | null;
  /** For each job, the start of its latest forwarded run. A job's runs arrive in order. */
  forwardedUpTo: Record<string, number>;
}

type UndeliveredRun = {
  id: string;
  instanceId: string;
  instanceName: string;
  jobId: string;
  jobName: string;
  startedAt: number;
  summary: string;
  deliveryError: string | null;
};

const MAX_AGE_MS = 24 * 3_600_000;
/**
 * Switching forwarding on also sends the results that failed to be delivered up to this long before, because they are
 * often the reason for switching it on.
 */
const LOOK_BACK_MS = 10 * 60_000;
/** A channel sends its messages in order, so a longer queue of results would delay its alerts. */
const MAX_PENDING = 10;
/** OpenClaw and the plugin both put an ellipsis where they cut a text: at its end, or between a command's first and last lines. */
const CUT = /…$|…\n…/;
/** Neither cuts a text that is shorter than this, so an ellipsis there is the author's own. */
const MIN_CUT_LENGTH = 1000;
const HIDDEN_VALUE = /\[(redacted|email|card)\]/;

/** A result sent to PagerDuty or Alertmanager would page someone, and nothing would resolve it. */
export const canForwardTo = (type: ChannelType): boolean => type !== "pagerduty" && type !== "alertmanager";

/** Queues each undelivered result once. `channelId` is null while forwarding is off. */
export async function forwardUndelivered(
  db: Database,
  { channelId, baseUrl, now }: { channelId: string | null; baseUrl: string; now: number },
): Promise<void> {
  if (channelId === null && (await readProgress(db)).since === null) return;
  await db.transaction(async (tx) => {
    await lock(tx, "routing");
    const progress = await readProgress(tx);
    const [channel] =
      channelId === null ? [] : await tx.select().from(channels).where(eq(channels.id, channelId)).for("key share");
    const isOn = channel !== undefined && canForwardTo(channel.type);
    const since = isOn ? (progress.since ?? now - LOOK_BACK_MS) : null;
    const found = isOn ? await loadUndelivered(tx, channel, { ...progress, since }, now) : [];
    if (found.length === 0 && since === progress.since) return;
    // The extra day allows for a gateway's clock, and for the length of a run.
    const recent = Object.entries(progress.forwardedUpTo).filter(([, at]) => at > now - 2 * MAX_AGE_MS);
    const forwardedUpTo = Object.fromEntries([...recent, ...found.map((run) => [run.jobId, run.startedAt])]);
    await writeSetting(tx, "forwarding", { since, forwardedUpTo });
    if (!isOn) return;
    const entries = found.map((run) => ({ channelId: channel.id, message: messageFor(run, baseUrl, now) }));
    await enqueue(tx, entries, now);
  });
}

async function readProgress(db: Queryable): Promise<Progress> {
  return ((await readSetting(db, "forwarding")) as Progress | undefined) ?? { since: null, forwardedUpTo: {} };
}

/** The channel's filters for instances, jobs and tags apply, because they decide who may read a job's text. */
async function loadUndelivered(
  db: Queryable,
  { id, instanceIds, jobIds, tags }: ChannelRow,
  { since, forwardedUpTo }: Progress,
  now: number,
): Promise<UndeliveredRun[]> {
  const pending = await db.$count(
    deliveries,
    and(eq(deliveries.channelId, id), sql`${deliveries.state} = 'pending'`, eq(deliveries.kind, "run_undelivered")),
  );
  if (pending >= MAX_PENDING) return [];
  return db.execute<UndeliveredRun>(sql`
    select r.id, r.instance_id as "instanceId", i.name as "instanceName", j.id as "jobId", j.name as "jobName",
      ${epoch("r.started_at")} as "startedAt", r.summary, r.delivery_error as "deliveryError"
    from runs r join jobs j on j.instance_id = r.instance_id and j.id = r.job_id join instances i on i.id = r.instance_id
    where r.cause = 'delivery' and r.started_at > ${timestamp(now - MAX_AGE_MS)} and r.delivery = 'failed' and r.due_at is null
      and ${epoch("r.ended_at")} + coalesce(i.clock_offset_ms, 0) >= ${since}::float8
      and not r.imported and not r.has_imported_outcome and not r.handed_over
      and r.summary ~ '\\S' and r.summary is distinct from r.error
      and ${epoch("r.started_at")} > coalesce((${JSON.stringify(forwardedUpTo)}::text::jsonb ->> j.id)::float8, 0)
      and ${instanceIds.length === 0 ? sql`true` : isAnyOf(sql`r.instance_id`, instanceIds)}
      and ${jobIds.length === 0 ? sql`true` : isAnyOf(sql`j.id`, jobIds)}
      and ${hasAnyTag(sql`j.id`, tags.length === 0 ? undefined : tags)}
    order by r.started_at limit ${MAX_PENDING - pending}`);
}

function messageFor(run: UndeliveredRun, baseUrl: string, now: number): Message {
  const { id, summary, deliveryError } = run;
  return {
    kind: "run_undelivered",
    title: `Undelivered result of ${truncate(run.jobName, 100)}`,
    detail: summary,
    url: `${baseUrl}/runs/${id}`,
    at: now,
    run: {
      id,
      instance: { id: run.instanceId, name: run.instanceName },
      job: { id: run.jobId, name: run.jobName },
      deliveryError,
      truncated: summary.length >= MIN_CUT_LENGTH && CUT.test(summary),
      redacted: HIDDEN_VALUE.test(summary),
    },
  };
}
