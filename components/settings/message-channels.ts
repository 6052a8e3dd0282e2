import type { Channel } from "@/alerts/channel-store.ts";

/**
 * Returns a select's options for the channels that take plain messages. PagerDuty and Alertmanager are left out,
 * because a message there would page the person on call.
 */
export function messageChannelOptions(channels: Channel[]): Record<string, string> {
  const messageChannels = channels.filter(({ type }) => type !== "pagerduty" && type !== "alertmanager");
  return { "": "Nobody", ...Object.fromEntries(messageChannels.map(({ id, name }) => [id, name])) };
}
