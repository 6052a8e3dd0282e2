import { and, eq, inArray, isNull, or, sql } from "drizzle-orm";
import { insertRows, isAnyOf, upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable, Transaction } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { type Incident, selectIncidents } from "@/db/queries/incidents.ts";
import { readJobTags } from "@/db/queries/tags.ts";
import { newId } from "@/db/random-id.ts";
import {
  type ChannelRow,
  channels,
  deliveries,
  escalationTimers,
  type MessageKind,
  type NoticeRow,
  notices,
} from "@/db/schema/alerts.ts";
import { incidents } from "@/db/schema/health.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { SERVICES } from "./channels/index.ts";
import { updateEscalationTimers } from "./escalation.ts";
import type { Message } from "./message.ts";
import { nextNotification } from "./next-notification.ts";
import { type IncidentRepair, loadIncidentRepairs, repairLinesOf } from "./repair-lines.ts";

export interface RoutingOptions {
  baseUrl: string;
  remindAfterMs: number;
  now: number;
  /** Explains each incident, by id. It must not reject, or take long. */
  diagnose?(incidents: readonly Incident[]): Promise<ReadonlyMap<string, Explanation>>;
}

interface Explanation {
  why: string | undefined;
  /** Replaces the incident's own next step. */
  nextStep: string | undefined;
}

interface PendingNotification {
  kind: MessageKind;
  incident: Incident;
  channel: ChannelRow;
  notice: NoticeRow | undefined;
  repairs: IncidentRepair[];
  /** Set if the channel is an escalation channel. */
  unacknowledgedSince: number | undefined;
}

const MAX_JOBS_NAMED = 100;

/**
 * Queues the notifications that each channel needs. The same transaction updates `notices`, which records what was last
 * sent to each channel about each incident.
 */
export async function routeAlerts(db: Database, options: RoutingOptions): Promise<void> {
  if ((await db.$count(channels)) === 0) return;
  await db.transaction(async (tx) => {
    await lock(tx, "routing");
    const { now } = options;
    const targets = await tx.select().from(channels).for("key share");
    const noticesByKey = new Map(
      (await tx.select().from(notices)).map((notice) => [notice.incidentId + notice.channelId, notice]),
    );
    const { current, successorOf } = await loadIncidents(tx, now);
    const repairsOf = await loadIncidentRepairs(tx, current);
    const waitingSince = await updateEscalationTimers(tx, current, successorOf, now);
    const needsTags = targets.some(({ tags }) => tags.length > 0);
    const jobTags = await readJobTags(tx, needsTags ? current.flatMap(({ jobIds }) => jobIds) : []);
    const context = { ...options, jobTags, waitingSince };

    const pending: PendingNotification[] = [];
    for (const incident of current) {
      const next = successorOf(incident);
      const repairs = repairsOf(incident);
      for (const channel of targets) {
        const notice = noticesByKey.get(incident.id + channel.id);
        const isNotified =
          next !== undefined &&
          (noticesByKey.has(next.id + channel.id) ||
            nextNotification({ ...context, incident: next, channel, notice: undefined }) === "alert");
        const needed = nextNotification({
          ...context,
          incident,
          channel,
          notice,
          successor: next && { incident: next, isNotified },
        });
        // A repair that pauses a job closes its incident without a recovery (`lapsed`), and the channel must still be
        // told.
        const isClosedByRepair =
          incident.resolution === "lapsed" && repairs.some(({ state }) => state === "applied" || state === "pending");
        const kind = needed === "forget" && isClosedByRepair ? "resolved" : needed;
        if (kind === "forget" || kind === "resolved") {
          await tx.delete(notices).where(and(eq(notices.incidentId, incident.id), eq(notices.channelId, channel.id)));
        }
        if (kind !== undefined && kind !== "forget")
          pending.push({
            kind,
            incident: { ...incident, resolution: (next ?? incident).resolution },
            channel,
            notice,
            repairs,
            unacknowledgedSince: channel.escalateAfterMinutes === null ? undefined : waitingSince.get(incident.id),
          });
      }
    }
    if (pending.length > 0) await queueNotifications(tx, pending, options);
  });
}

/** Stores each message as a pending delivery, for the `Dispatcher` to send. */
export async function enqueue(
  db: Queryable,
  entries: readonly { channelId: string; message: Message }[],
  now: number,
): Promise<void> {
  const rows = entries.map(({ channelId, message }) => ({
    id: newId(),
    channelId,
    incidentId: message.incident?.id ?? null,
    kind: message.kind,
    message,
    state: "pending" as const,
    attempts: 0,
    createdAt: now,
    dueAt: now,
  }));
  await insertRows(db, deliveries, rows);
  await publishChange(db, { topic: "alerts" });
}

/**
 * Loads the open incidents, and the closed incidents that still have a notice or an escalation timer, oldest first.
 * `successorOf` follows merges to the incident that finally replaced a given incident.
 */
async function loadIncidents(
  tx: Transaction,
  now: number,
): Promise<{ current: Incident[]; successorOf(incident: Incident): Incident | undefined }> {
  const isOpen = and(incidents.isWatched.getSQL(), isNull(incidents.resolvedAt));
  const current = (
    await selectIncidents(
      tx,
      or(
        isOpen,
        inArray(incidents.id, tx.select({ id: notices.incidentId }).from(notices)),
        inArray(incidents.id, tx.select({ id: escalationTimers.incidentId }).from(escalationTimers)),
      ),
      now,
    )
  ).reverse();
  const byId = new Map(current.map((incident) => [incident.id, incident]));
  const missingSuccessorIds = (): string[] =>
    [...byId.values()].flatMap(({ mergedInto }) => (mergedInto === null || byId.has(mergedInto) ? [] : mergedInto));
  for (let ids = missingSuccessorIds(); ids.length > 0; ids = missingSuccessorIds()) {
    for (const incident of await selectIncidents(tx, isAnyOf(incidents.id, ids), now)) byId.set(incident.id, incident);
  }
  const successorOf = ({ mergedInto }: Incident): Incident | undefined => {
    const next = byId.get(mergedInto ?? "");
    return next && (successorOf(next) ?? next);
  };
  return { current, successorOf };
}

async function queueNotifications(
  tx: Transaction,
  pending: readonly PendingNotification[],
  { now, baseUrl, diagnose }: RoutingOptions,
): Promise<void> {
  const jobIds = pending.flatMap(({ incident }) => incident.jobIds.slice(0, MAX_JOBS_NAMED));
  const names = new Map(
    (await tx.select({ id: jobs.id, name: jobs.name }).from(jobs).where(isAnyOf(jobs.id, jobIds))).map(
      ({ id, name }) => [id, name],
    ),
  );
  // A newer message makes an unsent `refresh` (a periodic resend) of the same incident unnecessary, unless that refresh
  // also ends an alert that it replaces.
  for (const { incident, channel, notice } of pending) {
    if (notice === undefined) continue;
    await tx
      .delete(deliveries)
      .where(
        and(
          eq(deliveries.incidentId, incident.id),
          eq(deliveries.channelId, channel.id),
          eq(deliveries.kind, "refresh"),
          sql`${deliveries.message} -> 'replaces' is null`,
        ),
      );
  }
  const open = new Set(pending.flatMap(({ kind, incident }) => (kind === "resolved" ? [] : incident)));
  const reasons = await diagnose?.([...open]);
  const entries = pending.map((notification) => ({
    notification,
    channelId: notification.channel.id,
    message: withIdentity(
      messageFor(notification, names, reasons?.get(notification.incident.id), baseUrl, now),
      notification,
    ),
  }));
  await upsertRows(
    tx,
    notices,
    entries
      .filter(({ message }) => message.kind !== "resolved")
      .map(({ notification, message }) => ({ ...noticeAfter(notification, now), identity: message.identity ?? null })),
  );
  await enqueue(tx, entries, now);
}

/** Adds the values by which the channel's service recognises the alert, such as Alertmanager's labels. */
function withIdentity(message: Message, { channel: { type, destination }, notice }: PendingNotification): Message {
  const { identify } = SERVICES[type];
  if (identify === undefined || message.incident === undefined) return message;
  // A notice that an earlier release wrote has no identity. Its alert is open under the default one.
  const open =
    notice &&
    (notice.identity ??
      identify(
        { ...message, incident: { ...message.incident, severity: notice.severity } },
        { url: destination.url },
        undefined,
      ));
  const identity = identify(message, destination, open);
  return { ...message, identity, replaces: identity === open ? undefined : open };
}

function noticeAfter(
  { kind, incident, channel, notice }: PendingNotification,
  now: number,
): Omit<NoticeRow, "identity"> {
  const { id: incidentId, severity, signalledAt, acknowledgedAt } = incident;
  if (notice === undefined || kind === "alert" || kind === "reminder") {
    return {
      incidentId,
      channelId: channel.id,
      severity,
      toldAt: now,
      signalledAt: signalledAt ?? now,
      acknowledgedAt,
      refreshedAt: now,
    };
  }
  return { ...notice, acknowledgedAt, refreshedAt: now };
}

function messageFor(
  { kind, incident, notice, repairs, unacknowledgedSince }: PendingNotification,
  jobNames: ReadonlyMap<string, string>,
  explanation: Explanation | undefined,
  baseUrl: string,
  now: number,
): Message {
  const { id, rule, title, detail, openedAt, resolution, flapping, cause, failingStep, lastSuccessAt, nextStep } =
    incident;
  const [runId = null] = incident.runIds;
  const url = `${baseUrl}/incidents/${id}`;
  // Only an alert changes the severity. Other messages repeat the severity that the channel last received.
  const severity = kind === "alert" ? incident.severity : (notice?.severity ?? incident.severity);
  return {
    kind,
    title,
    detail,
    url: runId === null || kind === "resolved" ? url : `${baseUrl}/runs/${runId}`,
    at: now,
    incident: {
      id,
      url,
      rule,
      severity,
      previousSeverity: notice?.severity === severity ? undefined : notice?.severity,
      openedAt,
      unacknowledgedSince,
      resolution,
      flapping,
      instance: { id: incident.instanceId, name: incident.instanceName },
      jobs: incident.jobIds
        .slice(0, MAX_JOBS_NAMED)
        .map((jobId) => ({ id: jobId, name: jobNames.get(jobId) ?? jobId })),
      runId,
      cause,
      failingStep,
      lastSuccessAt,
      nextStep: explanation?.nextStep ?? nextStep,
      why: explanation?.why,
      repairs: repairLinesOf(repairs, kind),
    },
  };
}
