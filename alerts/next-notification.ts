import type { Incident } from "@/db/queries/incidents.ts";
import type { ChannelRow, MessageKind, NoticeRow } from "@/db/schema/alerts.ts";
import { SERVICES } from "./channels/index.ts";

export interface NotificationInput {
  incident: Incident;
  channel: ChannelRow;
  /** The record of what was last sent to this channel about the incident, if anything was. */
  notice: NoticeRow | undefined;
  /**
   * If the incident was merged, the incident that replaced it and whether this channel is notified of that incident.
   */
  successor?: { incident: Incident; isNotified: boolean };
  /** The tags of the incident's jobs, by job id. */
  jobTags: ReadonlyMap<string, string[]>;
  /** For each unacknowledged incident, by id, the time at which its escalation timer started. */
  waitingSince: ReadonlyMap<string, number>;
  now: number;
  /** Zero turns reminders off. */
  remindAfterMs: number;
}

/** `forget` means that the notice is deleted and no message is sent. Undefined means that there is nothing to do. */
export type NextNotification = MessageKind | "forget" | undefined;

/**
 * Returns the next notification to send to a channel about an incident. The result depends only on stored state, so a
 * crash cannot lose a notification.
 */
export function nextNotification(input: NotificationInput): NextNotification {
  const { incident, channel, notice, successor, now, remindAfterMs } = input;
  const service = SERVICES[channel.type];
  if (incident.resolvedAt !== null) {
    if (notice === undefined) return undefined;
    // The channel was notified of the incident that replaced this one, and will be notified of its recovery.
    if (successor?.isNotified && !service.tracksOpenAlerts) return "forget";
    if (successor?.incident.resolvedAt === null) return refreshIfDue(service.refreshEveryMs, notice, now);
    return service.tracksOpenAlerts || (successor?.incident ?? incident).resolution === "recovered"
      ? "resolved"
      : "forget";
  }
  const { signalledAt: alertNeededAt, looksWell: isProblemAbsent, acknowledgedAt, severity } = incident;
  if (alertNeededAt === null || channel.goneAt !== null) return undefined;
  const mayNotify =
    incident.silenceEndsAt === null && acknowledgedAt === null && isRoutedTo(input) && hasWaitedEnough(input);
  // A new channel does not get the alerts that became due before it was created.
  const isDueSinceChannelCreated = alertNeededAt + escalationDelayOf(channel) >= channel.createdAt;
  // An alert that was held back is not sent while the problem of a flapping incident is absent.
  if (notice === undefined) return mayNotify && isDueSinceChannelCreated && !isProblemAbsent ? "alert" : undefined;
  if (mayNotify && !isProblemAbsent && alertNeededAt > notice.signalledAt) return "alert";
  if (service.supportsAcknowledgements && acknowledgedAt !== null && acknowledgedAt !== notice.acknowledgedAt)
    return "acknowledged";
  // PagerDuty and Alertmanager send their own reminders.
  const needsReminders = (channel.type === "webhook" || !service.tracksOpenAlerts) && !isProblemAbsent;
  if (
    needsReminders &&
    mayNotify &&
    severity === "critical" &&
    remindAfterMs > 0 &&
    now - notice.toldAt >= remindAfterMs
  )
    return "reminder";
  return refreshIfDue(service.refreshEveryMs, notice, now);
}

function refreshIfDue(everyMs: number | undefined, notice: NoticeRow, now: number): NextNotification {
  return everyMs !== undefined && now - notice.refreshedAt >= everyMs ? "refresh" : undefined;
}

function escalationDelayOf({ escalateAfterMinutes }: ChannelRow): number {
  return (escalateAfterMinutes ?? 0) * 60_000;
}

function hasWaitedEnough({ incident, channel, waitingSince, now }: NotificationInput): boolean {
  const delay = escalationDelayOf(channel);
  return delay === 0 || now - (waitingSince.get(incident.id) ?? now) >= delay;
}

/** A channel that is limited to certain jobs or tags receives no incidents about the instance as a whole. */
function isRoutedTo({ channel, incident, jobTags }: NotificationInput): boolean {
  const { severities, instanceIds, jobIds, tags } = channel;
  const isWanted = (id: string): boolean =>
    (jobIds.length === 0 || jobIds.includes(id)) &&
    (tags.length === 0 || tags.some((tag) => jobTags.get(id)?.includes(tag)));
  return (
    severities.includes(incident.severity) &&
    (instanceIds.length === 0 || instanceIds.includes(incident.instanceId)) &&
    (jobIds.length + tags.length === 0 || incident.jobIds.some(isWanted))
  );
}
