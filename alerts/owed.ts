import type { Incident } from "@/db/queries/incidents.ts";
import type { ChannelRow, MessageKind, NoticeRow } from "@/db/schema/alerts.ts";
import { SERVICES } from "./channels/index.ts";

export interface Situation {
  incident: Incident;
  channel: ChannelRow;
  /** What the channel has been told of it. */
  notice: NoticeRow | undefined;
  /** For a merged incident: the one in which it goes on, and whether the channel has been told of that. */
  successor?: { incident: Incident; isTold: boolean };
  now: number;
  /** Zero for no reminders. */
  remindAfterMs: number;
}

/** `forget` ends what the channel was told with no message. */
export type Owed = MessageKind | "forget" | undefined;

/** What a channel is owed about an incident. It follows from their state alone, so a crash can lose nothing. */
export function owed({ incident, channel, notice, successor, now, remindAfterMs }: Situation): Owed {
  const service = SERVICES[channel.type];
  if (incident.resolvedAt !== null) {
    if (notice === undefined) return undefined;
    // People have heard what it became, and will hear when that is over.
    if (successor?.isTold && !service.keepsState) return "forget";
    if (successor?.incident.resolvedAt === null) return refreshOwed(service.refreshEveryMs, notice, now);
    return service.keepsState || (successor?.incident ?? incident).resolution === "recovered" ? "resolved" : "forget";
  }
  const { signalledAt, acknowledgedAt, severity } = incident;
  if (signalledAt === null || channel.brokenAt !== null) return undefined;
  const mayNotify = incident.silenceEndsAt === null && acknowledgedAt === null && isRoutedTo(channel, incident);
  // A new channel is not told of what was news before it was made.
  if (notice === undefined) return mayNotify && signalledAt >= channel.createdAt ? "alert" : undefined;
  if (mayNotify && signalledAt > notice.signalledAt) return "alert";
  if (service.takesAcknowledgements && acknowledgedAt !== null && acknowledgedAt !== notice.acknowledgedAt)
    return "acknowledged";
  // PagerDuty and Alertmanager remind by their own rules.
  const reminds = (channel.type === "webhook" || !service.keepsState) && !incident.looksWell;
  if (reminds && mayNotify && severity === "critical" && remindAfterMs > 0 && now - notice.toldAt >= remindAfterMs)
    return "reminder";
  return refreshOwed(service.refreshEveryMs, notice, now);
}

function refreshOwed(everyMs: number | undefined, notice: NoticeRow, now: number): Owed {
  return everyMs !== undefined && now - notice.refreshedAt >= everyMs ? "refresh" : undefined;
}

/** A channel that is narrowed to some jobs does not hear of the instance as a whole. */
function isRoutedTo({ severities, instanceIds, jobIds }: ChannelRow, incident: Incident): boolean {
  return (
    severities.includes(incident.severity) &&
    (instanceIds.length === 0 || instanceIds.includes(incident.instanceId)) &&
    (jobIds.length === 0 || incident.jobIds.some((id) => jobIds.includes(id)))
  );
}
